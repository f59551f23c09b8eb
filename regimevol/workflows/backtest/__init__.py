"""The `backtest` command."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from regimevol.analysis.backtest.coverage import hits_of
from regimevol.analysis.backtest.origins import MEAN, VARIANCE, price_rows, tail_rows
from regimevol.analysis.backtest.scored import ScoredQuantity
from regimevol.analysis.backtest.scores import Realised, all_losses, score
from regimevol.arrays import Floats
from regimevol.batches.jobs import as_list, expand
from regimevol.batches.rivals import Rounds, rounds_of
from regimevol.batches.summary import run_batch, unbatched
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.data.pace import step_name
from regimevol.data.series import span_covered, stamp
from regimevol.documents.backtest import BacktestDocument, BacktestSettings, FailedRefit, RefitCounts
from regimevol.documents.common import header
from regimevol.errors import Notice, SpecError
from regimevol.fitting.guards import check_warnings
from regimevol.fitting.naming import AVERAGE, named_notices
from regimevol.fitting.preparation import one_model
from regimevol.models.traits import Traits
from regimevol.parallel.workers import Workers, workers
from regimevol.results.kinds import BacktestResult
from regimevol.results.record import Result
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.flags import with_flags
from regimevol.workflows.backtest.markets import MarketWork
from regimevol.workflows.backtest.outcomes import day_values, scored_values
from regimevol.workflows.backtest.walk_forward import (
    Breakdowns,
    ForecastDays,
    Forecasts,
    Runner,
    WindowFit,
    forecast_stretch,
    refit_chain,
)
from regimevol.workflows.backtest.windows import BacktestWindows, plan_backtest

# A task covers this many days, however many workers there are, so that results do not depend on them.
DAYS_PER_TASK = 100
FEW_DAYS = 100
STAND_INS = 3


def backtest(
    specs: SpecSource | Sequence[SpecSource],
    data: Any = None,
    *,
    horizon: int | None = None,
    paths: int | None = None,
    levels: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    combine: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BacktestResult:
    """Forecasts the newest observations from their past alone, and judges the models by the outcome.

    `combine` adds the models' equal-weight mixture, named `average`. With `out`, backtest.json and
    backtest.csv, which has a row for each model and day, are written there. Specs with `for_each` give a batch of
    backtests, one for each column or hour, whose `results` are by the first spec's names.
    """
    overrides = with_flags("backtest", overrides, horizon=horizon, paths=paths, levels=levels, seed=seed)
    specs, in_memory = unbatched(specs), as_mapping(data)
    if not in_memory and (rounds := backtest_rounds(specs, overrides, out, combine, jobs, scheduler)):
        return cast(BacktestResult, run_batch(rounds.work, [rounds.spec], None))
    loaded = [one_model(spec) for source in as_list(specs) for spec in _loaded(source, overrides, in_memory)]
    if len(loaded) < 1 + combine:
        raise SpecError("`--combine` needs two specs or more. Add one." if combine else "No spec was given. Name one.")
    plan = plan_backtest(loaded, in_memory, taken=[AVERAGE] * combine)
    keys, notices = plan.keys, list(plan.notices)
    with workers(jobs, scheduler) as pool:
        refits = _refits(plan, pool)
        forecasts, units, broken = _forecasts(plan, refits, combine, pool)
    names = [runner.name for runner in plan.runners] + [AVERAGE] * combine
    currency = next((spec.currency for spec in loaded if spec.currency), None)
    subject = ScoredQuantity(
        keys.horizon, keys.cumulative, bool(plan.books), currency, step_name(plan.runners[0].index)
    )
    realised = _realised(plan, units, combine)
    scores = score(names, realised, forecasts, keys, subject, loaded[0].seed)
    for model, runner, own in zip(scores["models"], plan.runners, refits, strict=False):
        model.update(_refit_record(runner, own, broken, notices))
    if keys.last < FEW_DAYS * keys.horizon**0.5:
        message = (
            f"{keys.last} days at a horizon of {keys.horizon} are few, so the tests are rough. Raise `backtest.last`."
        )
        notices.append(Notice("short_backtest", message))
    series = Traits(plan.runners[0].spec).series
    document: BacktestDocument = {
        **header("backtest"),
        "sample": span_covered(plan.days),
        "settings": cast(BacktestSettings, keys.model_dump(mode="json")),
        "weights": dict(zip(series, plan.runners[0].weights, strict=True)) if series else None,
        "known": _known(loaded),
        "scored": subject.scored,
        "step": subject.step,
        **scores,
    }
    if plan.books:
        document["positions"] = {each.name: each.units for each in plan.books[0].positions}
        document["currency"] = currency
    table = {"backtest.csv": lambda: _rows(plan, names, forecasts, units, realised)}
    result = BacktestResult(document, notices, table, [code for spec in loaded for code in spec.ignore_warnings])
    check_warnings(loaded, result)
    if out is not None:
        store(result, out)
    return result


def backtest_rounds(
    specs: Any, overrides: Overrides | None, out: Out | None, combine: bool, jobs: int, scheduler: str | None
) -> Rounds | None:
    return rounds_of(
        "backtest",
        partial(backtest, combine=combine, jobs=jobs, scheduler=scheduler),
        specs,
        overrides,
        out,
        MarketWork,
    )


def _loaded(source: Any, overrides: Overrides | None, in_memory: InMemory) -> list[Spec]:
    if isinstance(source, str) and os.path.isdir(source):
        return [job.spec() for job in expand(source, overrides)]
    if isinstance(source, Result) or (isinstance(source, str) and source.endswith("fit.json")):
        name = source.name if isinstance(source, Result) else source
        raise SpecError(f"{name}: a fit has already seen the days that `backtest` forecasts. Name its spec instead.")
    return [load_spec(source, overrides, in_memory)]


def _refits(plan: BacktestWindows, pool: Workers) -> list[list[WindowFit]]:
    length = max(DAYS_PER_TASK // (plan.keys.refit_every or DAYS_PER_TASK), 1)
    tasks = [
        (runner, windows[first : first + length])
        for runner in plan.runners
        for windows in [plan.windows(runner)]
        for first in range(0, len(windows), length)
    ]
    refits: dict[str, list[WindowFit]] = {runner.name: [] for runner in plan.runners}
    for (runner, _), chain in zip(tasks, pool.map(refit_chain, tasks, "refits"), strict=True):
        refits[runner.name] += chain
        if error := (first := refits[runner.name][0]).error:
            raise runner.problem(error, f"in the first window, up to {stamp(runner.index[first.window.stop - 1])}")
    return list(refits.values())


def _forecasts(plan: BacktestWindows, refits: list[list[WindowFit]], combine: bool, pool: Workers) -> Forecasts:
    keys, origins = plan.keys, []
    for runner, own in zip(plan.runners, refits, strict=True):
        in_force = own[:1]
        for refit in own[1:]:
            earlier = replace(in_force[-1], earlier=()), *in_force[-1].earlier[: STAND_INS - 1]
            in_force.append(in_force[-1] if refit.error else replace(refit, earlier=earlier))
        every = keys.refit_every or keys.last
        origins.append([(seen, in_force[day // every]) for day, seen in enumerate(plan.origins(runner))])
    tasks = [
        ForecastDays(
            plan.runners, [own[day : day + DAYS_PER_TASK] for own in origins], keys.horizon, keys.levels, combine
        )
        for day in range(0, keys.last, DAYS_PER_TASK)
    ]
    figures, units, broken = zip(*pool.map(forecast_stretch, tasks, "forecasts"), strict=True)
    causes = {key: cause for each in reversed(broken) for key, cause in each.items()}
    return Forecasts(
        np.concatenate(figures, axis=-1), [np.concatenate(own) for own in zip(*units, strict=True)], causes
    )


def _realised(plan: BacktestWindows, units: list[Floats], combine: bool) -> Realised:
    values = [scored_values(runner, plan.keys, own) for runner, own in zip(plan.runners, units, strict=True)]
    realised = Realised([stamp(day) for day in plan.days], np.array(values + values[:combine]), plan.gains, plan.prices)
    if not realised.alike and (combine or plan.prices is None):
        effect = "`--combine` cannot mix them" if combine else "their losses cannot be compared"
        raise SpecError(
            f"The models forecast different values, so {effect}. "
            "Give them one `transform` and `scale`, and under `asinh` one `unit`, as a number."
        )
    return realised


def _refit_record(runner: Runner, refits: list[WindowFit], broken: Breakdowns, notices: list[Notice]) -> RefitCounts:
    """Of each kind of warning, only the first fit's that had it is passed on."""
    firsts = {notice.code: (refit, notice) for refit in reversed(refits) for notice in refit.notices}
    # A window's targets are cut short on purpose. Only the whole sample can tell that a file lags.
    said = {"at_bound", "lagging_series", *(e.code for e in notices if e.message.startswith(f"{runner.name}:"))}
    for code, (refit, notice) in firsts.items():
        if code not in said:
            ended = stamp(runner.index[refit.window.stop - 1])
            notices += named_notices(f"{runner.name}, in the window up to {ended}", [notice])
    failures: list[FailedRefit] = [
        {"origin": stamp(runner.index[refit.window.stop - 1]), "cause": str(cause)}
        for refit in refits
        if (cause := refit.error or broken.get((runner.name, refit.window)))
    ]
    if failures:
        message = (
            f"{runner.name}: {len(failures)} of {len(refits)} fits failed, and the last parameters were kept. "
            f"The first, up to {failures[0]['origin']}: {failures[0]['cause']}"
        )
        notices.append(Notice("refits_failed", message))
    return {"fits": len(refits), "failed_fits": len(failures), "failures": failures}


def _known(specs: list[Spec]) -> list[str]:
    """The series whose real values over the horizon the forecasts use."""
    models = [each for spec in specs for each in spec.members or [spec]]
    names = (
        name
        for own in models
        for name in (
            own.driver,
            *own.transition_by,
            *own.mean.regressors,
            *own.variance_regressors,
            *own.variance.factor_series,
        )
    )
    return list(dict.fromkeys(name for name in names if name))


def _rows(
    plan: BacktestWindows, names: list[str], forecasts: Floats, units: list[Floats], realised: Realised
) -> Iterator[Columns]:
    keys, happened = plan.keys, dict[str, Floats]()
    origins = plan.runners[0].index[np.array(plan.origins(plan.runners[0])) - 1]
    if realised.gains is not None:
        happened["gain"] = realised.gains
        for held in zip(*(book.positions for book in plan.books), strict=True):
            happened[f"origin_price.{held[0].name}"] = np.array([each.rule.last_price for each in held])
    daily = all_losses(realised, forecasts, keys)
    for at, (name, own) in enumerate(zip(names, forecasts, strict=True)):
        # The mixture has the first model's values.
        runner, unit = plan.runners[at % len(units)], units[at % len(units)]
        errors = realised.values[at] - own[MEAN]
        columns = {"model": [name] * keys.last, "date": plan.days, "origin": origins}
        columns |= {
            "value": day_values(runner, keys, unit),
            **({"sum": realised.values[at]} if keys.cumulative else {}),
        }
        columns |= happened
        columns |= {
            "mean": own[MEAN],
            "variance": own[VARIANCE],
            "error": errors,
            "mse": daily["mse"][at],
            "qlike": daily["qlike"][at],
        }
        for position, level in enumerate(keys.levels):
            quantiles, shortfalls = own[list(tail_rows(position))]
            hits = hits_of(realised.at_risk(at), quantiles, level).astype(int)
            columns |= {f"VaR.{level}": quantiles, f"ES.{level}": shortfalls, f"hit.{level}": hits}
        columns |= {loss: daily[loss][at] for loss in daily if loss not in columns}
        if realised.prices is not None:
            quantiles, columns["price"] = own[price_rows(len(keys.levels))], realised.prices
            columns |= {f"price.{level}": row for level, row in zip(keys.levels, quantiles, strict=True)}
        for series in dict.fromkeys(series for each in plan.runners for series in each.settling):
            settles = series in runner.settling
            columns[f"unit.{series}"] = (
                unit[:, runner.settling.index(series)] if settles else np.full(keys.last, np.nan)
            )
        yield columns
