"""The warnings of a forecast."""

from collections.abc import Iterator

import numpy as np

from regimevol.analysis.forecast.levels import level_name
from regimevol.analysis.forecast.plausibility import Yardstick, beyond_history, implausible
from regimevol.analysis.vecm.system import level_column
from regimevol.data.prices import PriceRule, quoted
from regimevol.data.quality import frozen_feeds
from regimevol.data.seasonal import unseen_values
from regimevol.documents.forecast import ScenarioEntry
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted
from regimevol.fitting.moves import move_notices
from regimevol.spec import Spec
from regimevol.workflows.forecast.origin import ForecastOrigin

# With fewer paths than this beyond a level, its simulated VaR and ES are rough.
FEW_TAIL_PATHS = 10
# So is an ES of money whose Monte Carlo error is above this share of it.
ROUGH = 0.1


def doubts_about_figures(scenarios: dict[str, ScenarioEntry], fitted: Fitted) -> Iterator[Notice]:
    yield from implausible(scenarios, _yardsticks(fitted), _remedy_for_growth(fitted))
    if data := fitted.data:
        prices = {name: quoted(data, name) for name in fitted.spec.targets}
        seen = {name: own.values[own.index <= data.index[-1]] for name, own in prices.items()}
        yield from beyond_history(scenarios, seen, fitted.spec)
    yield from _ruin(scenarios, fitted.prices)
    yield from _rough_loss(scenarios, fitted.spec)


def _remedy_for_growth(fitted: Fitted) -> str:
    samples = [each.data for each in fitted.members if each.data and each.data.factors]
    if any(each.learned["factors"]["paths"] for each in samples):
        return "list `variance.factors` without the path factors, which feed large moves back"
    return "refit with `estimation.stationary: true`"


def _yardsticks(fitted: Fitted) -> dict[str, Yardstick]:
    if (data := fitted.data) is None:
        return {}
    spec, filtered, yardsticks = fitted.spec, fitted.filtered_sample, {}
    known = fitted.model.traits.regimes_known
    driven = bool(spec.mean.regressors or spec.mean.seasonal or spec.prefilter or (spec.regimes and known))
    driven = driven or any(each.mean.regressors or each.mean.seasonal for each in spec.members)
    regimes = filtered.regimes if known else np.zeros_like(filtered.regimes)
    for name, residuals in zip(spec.targets, fitted.filtered.residuals, strict=True):
        values = data.columns[level_column(name)] if spec.prefilter else data.targets[name]
        yardsticks[name] = Yardstick.of(values, fitted.fitted_rows, residuals, regimes, driven)
    return yardsticks


def doubts_at_origin(plan: ForecastOrigin) -> Iterator[Notice]:
    spec, keys = plan.fitted.spec, plan.fitted.spec.forecast
    # The fit's own warning is about the row that was newest then.
    yield from (notice for notice in plan.fitted.notices if notice.code not in ("extreme_move", "unchanged_prices"))
    yield from frozen_feeds(plan.fitted.data) if plan.fitted.data else ()
    yield from move_notices(spec, [move for move in plan.moves if move["date"] == plan.origin])
    outlooks = [outlook for member in plan.members for outlook in member.outlooks.values()]
    yield from dict.fromkeys(notice for outlook in outlooks for notice in outlook.notices)
    if spec.data and plan.fitted.data is None:
        message = "Under `random` regimes `data` is not read, and the forecast starts from the long-run state."
        yield Notice("data_unused", message)
    if spec.mean.seasonal and (names := ", ".join(unseen_values(spec, plan.fitted.sample.index, plan.dates))):
        message = f"The fit saw no {names}, so those steps get no seasonal term. Refit on a longer sample."
        yield Notice("unseen_season", message)
    rarest = min(min(level, 1 - level) for level in keys.levels)
    if keys.horizon > 1 and rarest * keys.paths < FEW_TAIL_PATHS:
        message = f"Few of {keys.paths} paths lie beyond a tail of {rarest:g}. Raise `forecast.paths`."
        yield Notice("few_tail_paths", message)
    if any(each.shocks == "empirical" for each in plan.members) and rarest * plan.fitted.fitted_rows < 3:
        message = f"The fit has too few residuals for a tail of {rarest:g}. Use `forecast.shocks: model` with a t."
        yield Notice("few_tail_residuals", message)
    causes = (each.fitted.model.traits.no_variance_ahead for each in plan.members if each.shocks == "model")
    if keys.horizon > 1 and (cause := next(filter(None, causes), None)):
        yield Notice("infinite_variance", f"{cause}. Trust its VaR, not its variance or ES.")


def _ruin(scenarios: dict[str, ScenarioEntry], prices: PriceRule | None) -> list[Notice]:
    quantiles = (own for scenario in scenarios.values() for own in scenario.get("price", {}).values())
    if not (prices and prices.can_be_ruined and any(0 in own for own in quantiles)):
        return []
    message = (
        "The model draws simple returns below -100% so often that a quantile of the price is 0. "
        "Use `transform: log_return`, under which a price stays positive."
    )
    return [Notice("price_reaches_zero", message)]


def _rough_loss(scenarios: dict[str, ScenarioEntry], spec: Spec) -> Iterator[Notice]:
    """A short position's loss has no bound, so a few paths can decide its ES."""
    remedy = "Raise `forecast.paths`."
    held = {name: spec.data[name] for name in spec.targets if name in spec.data}
    if free := [name for name, keys in held.items() if keys.transform == "asinh" and not keys.price_limits]:
        remedy = f"More paths will not settle it while a price has no limit. Set `data.{free[0]}.price_limits`."
    for name, scenario in scenarios.items():
        for level, shortfalls in scenario["pnl"]["ES"].items() if "pnl" in scenario else ():
            shortfall, error = shortfalls[-1] or 0, scenario["std_error"]["pnl"]["ES"][level][-1] or 0
            if float(level) < 0.5 and shortfall < 0 and error > ROUGH * -shortfall:
                message = (
                    f"In the scenario `{name}`, the ES of money at {level_name(level)} has a Monte Carlo error of "
                    f"{error / -shortfall:.0%} at the last step. {remedy}"
                )
                yield Notice("few_tail_paths", message)
                return
