"""From models at their origin to forecast.json and its warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.backtest.published import Outcomes
from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.plausibility import Yardstick, implausible
from regimevol.analysis.forecast.portfolio import portfolio_weights
from regimevol.analysis.forecast.scenario_forecast import forecast_scenario
from regimevol.analysis.forecast.scenarios import Outlook
from regimevol.analysis.forecast.term_structure import Annualiser
from regimevol.analysis.vecm.system import level_column
from regimevol.arrays import Floats, Index
from regimevol.data.calendar import NAMES, occurring
from regimevol.data.pace import step_name
from regimevol.data.prices import PriceRule
from regimevol.data.series import stamp
from regimevol.documents.common import ExtremeMove, header
from regimevol.documents.forecast import ForecastDocument, Modelled, RegimeShares, ScenarioEntry
from regimevol.errors import Notice, SpecError
from regimevol.fitting.fitted import Fitted
from regimevol.fitting.guards import check_age, quote_dates
from regimevol.fitting.moves import extreme_moves, move_notices, recent_rows
from regimevol.results.record import Result
from regimevol.spec import Spec
from regimevol.workflows.forecast.table import forecast_rows

# With fewer paths than this beyond a level, its simulated VaR and ES are rough.
FEW_TAIL_PATHS = 10
# So is an ES of money whose Monte Carlo error is above this share of it.
ROUGH = 0.1


@dataclass(frozen=True)
class ForecastOrigin:
    """One model at its origin, under each of its scenarios."""

    fitted: Fitted
    shocks: str
    dates: Index
    outlooks: dict[str, Outlook]
    components: dict[str, Component]
    moves: list[ExtremeMove]

    @classmethod
    def of(cls, fitted: Fitted) -> "ForecastOrigin":
        keys = fitted.spec.forecast
        shocks = fitted.shocks(keys.shocks)
        process = fitted.process(shocks, "forecast.shocks")
        if fitted.data is not None:
            check_age(fitted.spec, quote_dates(fitted.spec, fitted.data))
        planner, state = fitted.planner(process, keys.horizon), fitted.last_state(process)
        outlooks = planner.outlooks()
        components = {name: Component(process, state, each.future, each.shock) for name, each in outlooks.items()}
        return cls(fitted, shocks, planner.dates, outlooks, components, _moves(fitted))

    @property
    def origin(self) -> int | str:
        return stamp(self.fitted.data.index[-1]) if self.fitted.data else 0


def _moves(fitted: Fitted) -> list[ExtremeMove]:
    """A fit from an earlier run has answered for its own sample, unless that has been revised."""
    if (data := fitted.data) is None:
        return []
    unanswered = fitted.result is not None or any(notice.code == "data_changed" for notice in fitted.notices)
    first = recent_rows(data.index).start if unanswered else len(data) - 1
    return extreme_moves(fitted, range(min(first, fitted.fitted_rows), len(data)))


def _yardsticks(fitted: Fitted) -> dict[str, Yardstick]:
    if (data := fitted.data) is None:
        return {}
    spec, filtered, yardsticks = fitted.spec, fitted.filtered_sample, {}
    known = fitted.model.traits.regimes_known
    driven = bool(spec.mean.regressors or spec.mean.seasonal or spec.prefilter or (spec.regimes and known))
    regimes = filtered.regimes if known else np.zeros_like(filtered.regimes)
    for name, residuals in zip(spec.targets, fitted.filtered.residuals, strict=True):
        values = data.columns[level_column(name)] if spec.prefilter else data.targets[name]
        yardsticks[name] = Yardstick.of(values, fitted.fitted_rows, residuals, regimes, driven)
    return yardsticks


def require_alike(plans: Sequence[ForecastOrigin]) -> None:
    if len(plans) < 2:
        raise SpecError("`--combine` needs two models or more. Add one.")
    first = plans[0].fitted
    for plan in plans[1:]:
        pair = f"`{first.spec.name}` and `{plan.fitted.spec.name}` cannot be combined"
        if plan.origin != plans[0].origin or not np.array_equal(plan.dates, plans[0].dates):
            raise SpecError(
                f"{pair}: they forecast {len(plans[0].dates)} steps from {plans[0].origin} and {len(plan.dates)} from "
                f"{plan.origin}. Give them one `sample.end`, `forecast.horizon` and `forecast.holidays`."
            )
        ours, theirs = _recent(first), _recent(plan.fitted)
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, atol=0):
            raise SpecError(f"{pair}: their targets differ. Give them the same series, in one order, and transform.")
        if _units(plan.fitted.spec) != _units(first.spec):
            raise SpecError(f"{pair}: their `positions` differ. Give them the same.")


def _units(spec: Spec) -> list[float]:
    return [spec.positions.get(name, 0) for name in spec.targets]


def _recent(fitted: Fitted) -> Floats:
    """Each target's last value that is not zero, since a day without a move is zero in any unit."""
    recent = np.zeros(len(fitted.spec.targets))
    if fitted.data is not None:
        for position, name in enumerate(fitted.spec.targets):
            series = fitted.data.sources[name]
            recent[position] = series.values[(series.index <= fitted.data.index[-1]) & (series.values != 0)][-1:].sum()
    return recent


def forecast_from(name: str, plans: Sequence[ForecastOrigin]) -> Result[ForecastDocument]:
    """The first plan's spec gives the levels, the paths and the seed."""
    first, spec = plans[0], plans[0].fitted.spec
    keys, weights, series = spec.forecast, portfolio_weights(spec), first.fitted.model.traits.series
    prices, seed = first.fitted.prices, np.random.SeedSequence(spec.seed, spawn_key=(0,))
    notices = [notice for plan in plans for notice in _doubts(plan)]
    book, annualiser = Book.of(spec, first.fitted.data), Annualiser.of(spec, first.fitted.data)
    scenarios: dict[str, ScenarioEntry] = {}
    for scenario in dict.fromkeys(each for plan in plans for each in plan.outlooks):
        # A model that nothing outside it moves has one forecast, whatever the scenario.
        own = [scenario if scenario in plan.outlooks or _is_driven(plan.fitted.spec) else "base" for plan in plans]
        found = [plan.outlooks.get(key) for key, plan in zip(own, plans, strict=True)]
        outlooks = [each for each in found if each]
        if len(outlooks) < len(plans) or any(each.shock != outlooks[0].shock for each in outlooks):
            notices.append(Notice("scenario_not_shared", f"Not every model has the scenario `{scenario}`."))
            continue
        components = [plan.components[key] for key, plan in zip(own, plans, strict=True)]
        shares: RegimeShares = _regime_shares(first.fitted, outlooks[0]) if len(plans) == 1 else {}
        scenarios[scenario] = {
            "source": "; ".join(dict.fromkeys(outlook.source for outlook in outlooks)),
            "members": max(outlook.members for outlook in outlooks),
            "date": [stamp(date) for date in first.dates],
            **shares,
            **forecast_scenario(components, weights, keys.levels, keys.paths, seed, prices, series, book),
        }
        if inputs := next((each.inputs for each in outlooks if each.inputs), None):
            scenarios[scenario]["inputs"] = inputs
        if annualiser:
            annualiser.add_to(scenarios[scenario], weights)
    notices += [*implausible(scenarios, _yardsticks(first.fitted)), *_ruin(scenarios, prices), *_rough_loss(scenarios)]
    document: ForecastDocument = {
        **header("forecast"),
        "name": name,
        "model": first.fitted.model.title if len(plans) == 1 else "the equal-weight mixture",
        "models": [plan.fitted.spec.name for plan in plans],
        **first.fitted.provenance,
        "targets": list(spec.targets),
        "weights": dict(zip(spec.targets, weights, strict=True)),
        "transforms": _transforms(spec),
        "currency": spec.currency,
        "origin": first.origin,
        "last_price": prices.last_price if prices else None,
        "extreme_moves": first.moves,
        "horizon": keys.horizon,
        "levels": keys.levels,
        "paths": keys.paths,
        "shocks": " and ".join(dict.fromkeys(plan.shocks for plan in plans)),
        "seed": spec.seed,
        "scenarios": scenarios,
    }
    if len(plans) == 1:
        del document["models"]
    else:
        del document["extreme_moves"]
    if not series:
        del document["weights"]
    if first.fitted.data:
        document["step"] = step_name(first.fitted.data.index)
    if book:
        document["positions"] = book.holdings()
    if annualiser:
        document["observations_per_year"], document["volatility_unit"] = annualiser.per_year, annualiser.unit
    result = Result(
        document, notices, {"forecast.csv": lambda: forecast_rows(document, first.dates)}, spec.ignore_warnings
    )
    result._outcomes = first.fitted.data and Outcomes.of(spec, first.fitted.data)
    return result


def _transforms(spec: Spec) -> dict[str, Modelled]:
    series = {name: spec.data[name] for name in spec.targets if name in spec.data}
    return {name: {"transform": keys.transform, "scale": keys.scale} for name, keys in series.items()}


def _is_driven(spec: Spec) -> bool:
    return bool(spec.driver or spec.mean.regressors or spec.variance.regressors)


def _regime_shares(fitted: Fitted, outlook: Outlook) -> RegimeShares:
    count = fitted.model.table.regime_count
    if count == 1 or not fitted.model.traits.regimes_known:
        return {}
    shares = np.column_stack([(outlook.future.regimes == j).mean(axis=1) for j in range(count)])
    return {"regime_probabilities": shares.tolist()}


def _doubts(plan: ForecastOrigin) -> Iterator[Notice]:
    spec, keys = plan.fitted.spec, plan.fitted.spec.forecast
    # The fit's own warning is about the row that was newest then.
    yield from (notice for notice in plan.fitted.notices if notice.code != "extreme_move")
    yield from move_notices(spec, [move for move in plan.moves if move["date"] == plan.origin])
    yield from dict.fromkeys(notice for outlook in plan.outlooks.values() for notice in outlook.notices)
    if spec.data and plan.fitted.data is None:
        message = "Under `random` regimes `data` is not read, and the forecast starts from the long-run state."
        yield Notice("data_unused", message)
    if (part := spec.mean.seasonal) and (
        unseen := sorted(set(occurring(plan.dates, part)) - set(occurring(plan.fitted.sample.index, part)))
    ):
        names = ", ".join(NAMES[part][value] for value in unseen)
        message = f"The fit saw no {names}, so those steps get no seasonal term. Refit on a longer sample."
        yield Notice("unseen_season", message)
    rarest = min(min(level, 1 - level) for level in keys.levels)
    if keys.horizon > 1 and rarest * keys.paths < FEW_TAIL_PATHS:
        message = f"Few of {keys.paths} paths lie beyond a tail of {rarest:g}. Raise `forecast.paths`."
        yield Notice("few_tail_paths", message)
    if plan.shocks == "empirical" and rarest * plan.fitted.fitted_rows < 3:
        message = f"The fit has too few residuals for a tail of {rarest:g}. Use `forecast.shocks: model` with a t."
        yield Notice("few_tail_residuals", message)
    if (cause := plan.fitted.model.traits.no_variance_ahead) and plan.shocks == "model" and keys.horizon > 1:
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


def _rough_loss(scenarios: dict[str, ScenarioEntry]) -> Iterator[Notice]:
    """A short position's loss has no bound, so a few paths can decide its ES."""
    for name, scenario in scenarios.items():
        for level, shortfalls in scenario["pnl"]["ES"].items() if "pnl" in scenario else ():
            shortfall, error = shortfalls[-1] or 0, scenario["std_error"]["pnl"]["ES"][level][-1] or 0
            if float(level) < 0.5 and shortfall < 0 and error > ROUGH * -shortfall:
                message = (
                    f"In the scenario `{name}`, the ES of money at {100 * float(level):g}% has a Monte Carlo error of "
                    f"{error / -shortfall:.0%} at the last step. Raise `forecast.paths`."
                )
                yield Notice("few_tail_paths", message)
                return
