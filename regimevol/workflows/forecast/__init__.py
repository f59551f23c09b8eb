"""The `forecast` command."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

from regimevol.batches.jobs import Several, as_list, expand
from regimevol.batches.runner import compute_jobs
from regimevol.batches.summary import BatchResult, run_batch, unbatched
from regimevol.batches.work import Work
from regimevol.data.in_memory import as_mapping
from regimevol.errors import SpecError
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_stable, check_warnings
from regimevol.fitting.naming import AVERAGE
from regimevol.parallel.workers import workers
from regimevol.results.fit import FitResult
from regimevol.results.forecast import ForecastResult
from regimevol.results.store import Out
from regimevol.spec import Overrides
from regimevol.spec.flags import with_flags
from regimevol.workflows.forecast.document import forecast_from
from regimevol.workflows.forecast.origin import ForecastOrigin, require_alike
from regimevol.workflows.forecast.storing import ForecastWork, publish, stored_fit, vet


@overload
def forecast(
    model: Several | BatchResult[FitResult],
    data: Any = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: Literal[True],
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ForecastResult: ...
@overload
def forecast(
    model: Several | BatchResult[FitResult],
    data: None = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: Literal[False] = False,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BatchResult[ForecastResult]: ...
@overload
def forecast(
    model: Several | BatchResult[FitResult],
    data: Any = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ForecastResult | BatchResult[ForecastResult]: ...
@overload
def forecast(
    model: ModelSource,
    data: Any = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool = False,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ForecastResult: ...
def forecast(
    model: Any,
    data: Any = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool = False,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ForecastResult | BatchResult[ForecastResult]:
    """Forecasts the mean, the variance, VaR, ES and the price, per scenario, and returns a Result.

    `model` is a spec, a fit.json or a FitResult. A list of them, or a batch of fits, gives a batch whose `results` are
    by name. With `combine` it gives the Result of their equal-weight mixture, named `average`. `accept` goes on
    although `checks.max_move` fails.
    """
    overrides = with_flags("forecast", overrides, horizon=horizon, paths=paths, levels=levels, seed=seed)
    model = unbatched(model)
    if combine:
        return combined(model, data, out, overrides, jobs, scheduler, accept)[-1]
    if isinstance(model, list | tuple):
        if data is not None:
            raise SpecError("`data=` goes with one model, or with `combine`. Call `forecast` for each.")
        return run_batch(forecasting(out, accept, keep_tables=True), model, overrides, jobs, scheduler, models=True)
    fitted = _checked(model, data, overrides)
    result = forecast_from(fitted.spec.name, [ForecastOrigin.of(fitted)])
    stored = stored_fit(model, overrides, as_mapping(data))
    publish(result, vet(result, fitted.spec, stored, overrides, out, accept), out)
    return result


def forecasting(out: Out | None, accept: bool = False, keep_tables: bool = False) -> Work:
    return ForecastWork("forecast", forecast_one, out, keep_tables, accept)


def forecast_one(model: ModelSource, overrides: Overrides | None = None, data: Any = None) -> ForecastResult:
    """The part of a forecast that needs no result folder."""
    fitted = _checked(model, data, overrides)
    return forecast_from(fitted.spec.name, [ForecastOrigin.of(fitted)])


def _checked(model: ModelSource, data: Any = None, overrides: Overrides | None = None) -> Fitted:
    """A spec that is fitted here must pass `checks.stable`, as under `fit`."""
    fitted = resolve(model, data, overrides)
    if fitted.result is None or fitted.result is model or not fitted.spec.checks.stable:
        return fitted
    check_stable(fitted.result)
    return replace(fitted, notices=tuple(fitted.result.warnings))


def combined(
    models: Any, data: Any, out: Out | None, overrides: Overrides | None, jobs: int, scheduler: str | None, accept: bool
) -> list[ForecastResult]:
    """Each model's forecast, and last their mixture's. Nothing is stored unless all can be made."""
    if data is None:
        expanded = expand(models, overrides, models=True)
        models = [job.source for job in expanded]
        with workers(jobs, scheduler) as pool:
            fits = compute_jobs(_checked, expanded, pool, "fit")
    elif scheduler:
        raise SpecError("`data=` cannot go to a cluster. Name the files in each spec, or remove `scheduler`.")
    else:
        fits = [_checked(model, data, overrides) for model in as_list(models)]
    names = [*(fitted.spec.name for fitted in fits), AVERAGE]
    if out is not None and len(set(names)) < len(names):
        raise SpecError(f"Two of the results would have one name: {', '.join(names)}. Give each its own `name`.")
    plans = [ForecastOrigin.of(fitted) for fitted in fits]
    require_alike(plans)
    results = [forecast_from(name, own) for name, own in zip(names, [*([plan] for plan in plans), plans], strict=True)]
    notices = [
        vet(result, fitted.spec, stored_fit(model, overrides, as_mapping(data)), overrides, out, accept)
        for result, fitted, model in zip(results, fits, as_list(models), strict=False)
    ]
    check_warnings([fitted.spec for fitted in fits], results[-1])
    for result, own in zip(results, [*notices, []], strict=True):
        publish(result, own, out)
    return results
