"""The `forecast` command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, overload

import numpy as np

from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.portfolio import portfolio_weights
from regimevol.analysis.forecast.scenario_forecast import forecast_scenario
from regimevol.analysis.forecast.scenarios import Outlook, Planner
from regimevol.arrays import Floats, Index
from regimevol.batches.jobs import Several, as_list, expand
from regimevol.batches.runner import compute_jobs
from regimevol.batches.summary import BatchResult, run_batch
from regimevol.batches.work import Work
from regimevol.data.calendar import NAMES, occurring
from regimevol.data.future import next_dates
from regimevol.data.series import stamp
from regimevol.documents.common import Number, header
from regimevol.documents.forecast import ForecastDocument, RegimeShares, ScenarioEntry
from regimevol.errors import Notice, SpecError
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_age, check_stable
from regimevol.fitting.naming import AVERAGE
from regimevol.parallel.workers import workers
from regimevol.results.record import Columns, Result
from regimevol.results.store import Out, store
from regimevol.spec import Overrides, Spec

# With fewer paths than this beyond a level, its simulated VaR and ES are rough.
FEW_TAIL_PATHS = 10


@overload
def forecast(
    model: ModelSource,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result[ForecastDocument]: ...
@overload
def forecast(
    model: Several,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: Literal[True],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result[ForecastDocument]: ...
@overload
def forecast(
    model: Several,
    data: None = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: Literal[False] = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BatchResult[Result[ForecastDocument]]: ...
@overload
def forecast(
    model: Several,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result[ForecastDocument] | BatchResult[Result[ForecastDocument]]: ...
def forecast(
    model: Any,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result[ForecastDocument] | BatchResult[Result[ForecastDocument]]:
    """Forecasts the mean, the variance, VaR, ES and the price, per scenario, and returns a Result.

    `model` is a spec, a fit.json or a FitResult. A list of them gives a batch, whose `results` are by name; or with
    `combine` the Result of their equal-weight mixture, named `average`.
    """
    if combine:
        return combined(model, data, out, overrides, jobs, scheduler)[-1]
    if isinstance(model, list | tuple):
        if data is not None:
            raise SpecError("`data=` goes with one model, or with `combine`. Call `forecast` for each.")
        return run_batch(forecasting(out, keep_tables=True), model, overrides, jobs, scheduler, models=True)
    result = forecast_one(model, overrides, data)
    if out is not None:
        store(result, out)
    return result


def forecasting(out: Out | None, keep_tables: bool = False) -> Work:
    return Work("forecast", forecast_one, out, keep_tables)


def forecast_one(model: ModelSource, overrides: Overrides | None = None, data: Any = None) -> Result[ForecastDocument]:
    fitted = _checked(model, data, overrides)
    return _forecast(fitted.spec.name, [ForecastOrigin.of(fitted)])


def _checked(model: ModelSource, data: Any = None, overrides: Overrides | None = None) -> Fitted:
    """A spec that is fitted here must pass `checks.stable`, as under `fit`."""
    fitted = resolve(model, data, overrides)
    if fitted.result is None or fitted.result is model or not fitted.spec.checks.stable:
        return fitted
    check_stable(fitted.result)
    return replace(fitted, notices=tuple(fitted.result.warnings))


def combined(
    models: Any, data: Any, out: Out | None, overrides: Overrides | None, jobs: int, scheduler: str | None
) -> list[Result[ForecastDocument]]:
    """Each model's forecast, and last their mixture's. Nothing is stored unless all can be made."""
    if data is None:
        with workers(jobs, scheduler) as pool:
            fits = compute_jobs(_checked, expand(models, overrides, models=True), pool, "fit")
    elif scheduler:
        raise SpecError("`data=` cannot go to a cluster. Name the files in each spec, or remove `scheduler`.")
    else:
        fits = [_checked(model, data, overrides) for model in as_list(models)]
    names = [*(fitted.spec.name for fitted in fits), AVERAGE]
    if out is not None and len(set(names)) < len(names):
        raise SpecError(f"Two of the results would have one name: {', '.join(names)}. Give each its own `name`.")
    plans = [ForecastOrigin.of(fitted) for fitted in fits]
    _require_alike(plans)
    results = [_forecast(name, own) for name, own in zip(names, [*([plan] for plan in plans), plans], strict=True)]
    if out is not None:
        for result in results:
            store(result, out)
    return results


@dataclass(frozen=True)
class ForecastOrigin:
    """One model at its origin, under each of its scenarios."""

    fitted: Fitted
    shocks: str
    dates: Index
    outlooks: dict[str, Outlook]
    components: dict[str, Component]

    @classmethod
    def of(cls, fitted: Fitted) -> "ForecastOrigin":
        spec, data, keys = fitted.spec, fitted.data, fitted.spec.forecast
        shocks = fitted.shocks(keys.shocks)
        process = fitted.process(shocks, "forecast.shocks")
        if data is None:
            dates, state = np.arange(1, keys.horizon + 1), process.resting_state(fitted.frequencies)
        else:
            check_age(spec, data.index)
            dates = next_dates(data.index, keys.horizon, keys.holidays)
            state = process.state_after(data, fitted.filtered, len(data))
        outlooks = Planner(spec, data, dates, process.regressors).outlooks()
        components = {name: Component(process, state, outlook.future) for name, outlook in outlooks.items()}
        return cls(fitted, shocks, dates, outlooks, components)

    @property
    def origin(self) -> int | str:
        return stamp(self.fitted.data.index[-1]) if self.fitted.data else 0


def _require_alike(plans: Sequence[ForecastOrigin]) -> None:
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


def _recent(fitted: Fitted) -> Floats:
    """Each target's last value that is not zero, since a day without a move is zero in any unit."""
    recent = np.zeros(len(fitted.spec.targets))
    if fitted.data is not None:
        for position, name in enumerate(fitted.spec.targets):
            series = fitted.data.sources[name]
            recent[position] = series.values[(series.index <= fitted.data.index[-1]) & (series.values != 0)][-1:].sum()
    return recent


def _forecast(name: str, plans: Sequence[ForecastOrigin]) -> Result[ForecastDocument]:
    """The first plan's spec gives the levels, the paths and the seed."""
    first, spec = plans[0], plans[0].fitted.spec
    keys, weights, series = spec.forecast, portfolio_weights(spec), first.fitted.model.traits.series
    prices, seed = first.fitted.prices, np.random.SeedSequence(spec.seed, spawn_key=(0,))
    notices = [notice for plan in plans for notice in (*plan.fitted.notices, *_doubts(plan))]
    scenarios: dict[str, ScenarioEntry] = {}
    for scenario in dict.fromkeys(each for plan in plans for each in plan.outlooks):
        # A model that nothing outside it moves has one forecast, whatever the scenario.
        own = [scenario if scenario in plan.outlooks or _is_driven(plan.fitted.spec) else "base" for plan in plans]
        if any(key not in plan.outlooks for key, plan in zip(own, plans, strict=True)):
            notices.append(Notice("scenario_not_shared", f"Not every model has the scenario `{scenario}`."))
            continue
        outlooks = [plan.outlooks[key] for key, plan in zip(own, plans, strict=True)]
        components = [plan.components[key] for key, plan in zip(own, plans, strict=True)]
        shares: RegimeShares = _regime_shares(first.fitted, outlooks[0]) if len(plans) == 1 else {}
        scenarios[scenario] = {
            "source": "; ".join(dict.fromkeys(outlook.source for outlook in outlooks)),
            "members": max(outlook.members for outlook in outlooks),
            "date": [stamp(date) for date in first.dates],
            **shares,
            **forecast_scenario(components, weights, keys.levels, keys.paths, seed, prices, series),
        }
    document: ForecastDocument = {
        **header("forecast"),
        "name": name,
        "model": first.fitted.model.title if len(plans) == 1 else "the equal-weight mixture",
        "models": [plan.fitted.spec.name for plan in plans],
        **first.fitted.provenance,
        "targets": list(spec.targets),
        "weights": dict(zip(spec.targets, weights, strict=True)),
        "origin": first.origin,
        "last_price": prices.last_price if prices else None,
        "horizon": keys.horizon,
        "levels": keys.levels,
        "paths": keys.paths,
        "shocks": " and ".join(dict.fromkeys(plan.shocks for plan in plans)),
        "seed": spec.seed,
        "scenarios": scenarios,
    }
    if len(plans) == 1:
        del document["models"]
    if not series:
        del document["weights"]
    return Result(document, notices, {"forecast.csv": lambda: _rows(document, first.dates)}, spec.ignore_warnings)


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


def _rows(document: ForecastDocument, dates: Index) -> Iterator[Columns]:
    horizon = document["horizon"]
    for name, scenario in document["scenarios"].items():
        figures: dict[str, list[Number]] = {key: scenario[key] for key in ("mean", "variance", "cumulative_variance")}
        for key in ("VaR", "ES", "cumulative_VaR", "cumulative_ES", "price"):
            if key in scenario:
                figures |= {f"{key}.{level}": values for level, values in scenario[key].items()}
        names = list(scenario.get("series", ()))
        for i, series in enumerate(names):
            figures |= {f"{key}.{series}": scenario["series"][series][key] for key in ("mean", "variance")}
            for j, other in enumerate(names[:i]):
                figures[f"covariance.{other}.{series}"] = [matrix[j][i] for matrix in scenario["covariance"]]
        yield {
            "scenario": [name] * horizon,
            "origin": [document["origin"]] * horizon,
            "step": np.arange(horizon) + 1,
            "date": dates,
            **{key: np.array(values) for key, values in figures.items()},
        }
