"""From models at their origin to forecast.json and its warnings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.analysis.backtest.published import Outcomes
from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.portfolio import portfolio_weights
from regimevol.analysis.forecast.scenario_forecast import forecast_scenario
from regimevol.analysis.forecast.scenarios import Outlook
from regimevol.analysis.forecast.term_structure import Annualiser
from regimevol.data.pace import step_name
from regimevol.data.series import stamp
from regimevol.documents.common import header
from regimevol.documents.forecast import Delivery, ForecastDocument, Modelled, RegimeShares, ScenarioEntry
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.fitted import Fitted
from regimevol.results.forecast import ForecastResult
from regimevol.spec import Spec
from regimevol.workflows.forecast.doubts import doubts_about_figures, doubts_at_origin
from regimevol.workflows.forecast.origin import ForecastOrigin, MemberOrigin, equally_likely
from regimevol.workflows.forecast.table import forecast_rows


def forecast_from(name: str, plans: Sequence[ForecastOrigin]) -> ForecastResult:
    """The first plan's spec gives the levels, the paths and the seed."""
    first, spec = plans[0], plans[0].fitted.spec
    keys, weights, series = spec.forecast, portfolio_weights(spec), first.fitted.model.traits.series
    prices, seed = first.fitted.prices, np.random.SeedSequence(spec.seed, spawn_key=(0,))
    notices = [notice for plan in plans for notice in doubts_at_origin(plan)]
    book, annualiser = Book.of(spec, first.fitted.data), Annualiser.of(spec, first.fitted.data)
    scenarios: dict[str, ScenarioEntry] = {}
    members, paths = equally_likely(plans), math.ceil(keys.paths / max(plan.fitted.sharing for plan in plans))
    for scenario in dict.fromkeys(name for _, each in members for name in each.outlooks):
        # A model that nothing outside it moves has one forecast, whatever the scenario.
        own = [scenario if scenario in each.outlooks or _is_driven(each.fitted.spec) else "base" for _, each in members]
        found = [each.outlooks.get(key) for key, (_, each) in zip(own, members, strict=True)]
        outlooks = [each for each in found if each]
        if len(outlooks) < len(members) or any(each.shock != outlooks[0].shock for each in outlooks):
            if len(plans) > 1:
                notices.append(Notice("scenario_not_shared", f"Not every model has the scenario `{scenario}`."))
            continue
        components = [each.components[key] for key, (_, each) in zip(own, members, strict=True)]
        shares: RegimeShares = _regime_shares(first.fitted, outlooks[0]) if len(plans) == 1 else {}
        scenarios[scenario] = {
            "source": "; ".join(dict.fromkeys(part for outlook in outlooks for part in outlook.source.split("; "))),
            "members": max(outlook.members for outlook in outlooks),
            "date": [stamp(date) for date in first.dates],
            **shares,
            **forecast_scenario(components, weights, keys.levels, paths, seed, prices, series, book),
        }
        if inputs := next((each.inputs for each in outlooks if each.inputs), None):
            scenarios[scenario]["inputs"] = inputs
        if delivery := _delivery(first, members, own, paths, seed, notices):
            scenarios[scenario]["delivery"] = delivery
        if annualiser:
            annualiser.add_to(scenarios[scenario], weights)
    notices += doubts_about_figures(scenarios, first.fitted)
    document: ForecastDocument = {
        **header("forecast"),
        "name": name,
        "model": first.fitted.model.title if len(plans) == 1 else "the equal-weight mixture",
        "models": [plan.fitted.spec.name for plan in plans],
        **first.fitted.provenance,
        "targets": list(spec.targets),
        "weights": dict(zip(spec.targets, weights, strict=True)),
        "transforms": _transforms(first.fitted),
        "currency": spec.currency,
        "origin": first.origin,
        "last_price": prices.last_price if prices else None,
        "extreme_moves": first.moves,
        "horizon": keys.horizon,
        "levels": keys.levels,
        "paths": keys.paths,
        "shocks": " and ".join(dict.fromkeys(each.shocks for _, each in members)),
        "seed": spec.seed,
        "scenarios": scenarios,
    }
    if len(plans) == 1:
        del document["models"]
    else:
        del document["extreme_moves"]
    if first.fitted.kept is not None:
        document["posterior_draws"] = first.fitted.sharing
    if not series:
        del document["weights"]
    if first.fitted.data:
        document["step"] = step_name(first.fitted.data.index)
    if delivered := [
        each["delivery"]
        for _, each in sorted(scenarios.items(), key=lambda item: item[0] != "base")
        if "delivery" in each
    ]:
        document["delivery"] = delivered[0]
    if spec.price_limits:
        document["price_limits"] = spec.price_limits
    if book:
        document["positions"] = book.holdings()
    if annualiser:
        document["observations_per_year"], document["volatility_unit"] = annualiser.per_year, annualiser.unit
    result = ForecastResult(
        document, notices, {"forecast.csv": lambda: forecast_rows(document, first.dates)}, spec.ignore_warnings
    )
    result._outcomes = first.fitted.data and Outcomes.of(spec, first.fitted.data)
    return result


def _delivery(
    first: ForecastOrigin,
    members: Sequence[tuple[Spec, MemberOrigin]],
    scenarios: list[str],
    paths: int,
    seed: np.random.SeedSequence,
    notices: list[Notice],
) -> Delivery | None:
    """It has paths of its own, since it may end after the horizon."""
    period, rule, keys = first.delivery, first.fitted.prices, first.fitted.spec.forecast
    if not (period and rule):
        return None
    components, steps = [], period.ahead.stop
    for (whole, plan), name in zip(members, scenarios, strict=True) if steps else ():
        own = plan.components[name]
        try:
            outlook = plan.fitted.planner(own.process, steps, whole).outlook(name)
        except (SpecError, DataError) as error:
            if name == "base" and name not in keys.scenarios:
                raise
            message = f"The scenario `{name}` has no `delivery`, which ends {steps:,} steps ahead. {error}"
            notices.append(Notice("delivery_left_out", message))
            return None
        notices += outlook.notices
        components.append(replace(own, future=outlook.future))
    if not steps:
        message = f"Delivery ended on {period.days.end}, so its average is no forecast. Move `forecast.delivery`."
        notices.append(Notice("delivery_over", message))
    return period.forecast(components, rule, keys.levels, paths, seed)


def _transforms(fitted: Fitted) -> dict[str, Modelled]:
    spec, found = fitted.spec, dict[str, Modelled]()
    for name in [name for name in spec.targets if name in spec.data]:
        keys = fitted.data.keys_of(spec, name) if fitted.data else spec.data[name]
        found[name] = {"transform": keys.transform, "scale": keys.scale}
        if keys.transform == "asinh" and keys.unit != "auto":
            found[name]["unit"] = keys.unit
    return found


def _is_driven(spec: Spec) -> bool:
    regressors = (*spec.mean.regressors, *spec.variance_regressors, *spec.variance.factor_series)
    return bool(spec.driver or spec.transition_by or regressors)


def _regime_shares(fitted: Fitted, outlook: Outlook) -> RegimeShares:
    count = fitted.model.table.regime_count
    if count == 1 or not fitted.model.traits.regimes_known:
        return {}
    shares = np.column_stack([(outlook.future.regimes == j).mean(axis=1) for j in range(count)])
    return {"regime_probabilities": shares.tolist()}
