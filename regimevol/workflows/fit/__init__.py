"""The `fit` command."""

import os
from typing import Any, overload

from regimevol.batches.jobs import Job, Several, as_list, likely_name
from regimevol.batches.runner import run_alone
from regimevol.batches.summary import BatchResult, run_batch
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.data.quality import frozen_feeds
from regimevol.data.sources import load_sources
from regimevol.errors import Notice, SpecError
from regimevol.fitting.estimate import estimate
from regimevol.fitting.fitted import Fitted
from regimevol.fitting.guards import check_stable
from regimevol.fitting.moves import extreme_moves, move_notices
from regimevol.fitting.preparation import one_model, prepare
from regimevol.results.fit import FitResult
from regimevol.results.store import Out
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.flags import with_flags
from regimevol.workflows.fit.storing import FitWork


@overload
def fit(
    spec: SpecSource,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> FitResult: ...
@overload
def fit(
    spec: Several,
    data: None = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BatchResult[FitResult]: ...
def fit(
    spec: Any,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Any:
    """Estimates a model, and returns a FitResult.

    `spec` is a YAML file or a mapping of the same keys. `data` gives series from Python, by name, in place of
    files. `overrides` sets dotted keys, as `--set` does. With `out`, results are written to `out/NAME/`, and
    `accept` stores one although `checks.max_shift` or `checks.max_move` fails.

    A list of specs, a folder or a spec with `for_each` gives a batch, whose `results` are by name. It runs on `jobs`
    local workers, or on the Dask cluster at `scheduler`. A type checker takes any one path for one model, so
    put a folder or a spec with `for_each` in a list.
    """
    overrides = with_flags("fit", overrides, seed=seed)
    in_memory = as_mapping(data)
    many = isinstance(spec, list | tuple) or (isinstance(spec, str | os.PathLike) and os.path.isdir(spec))
    if not many:
        try:
            loaded = load_spec(spec, overrides, in_memory)
        except SpecError as error:
            [source] = as_list([spec])
            fitting(out).note_unrun(Job(likely_name(source, overrides), source, error=error), error)
            raise
        if in_memory or not (loaded.for_each or scheduler):
            return _fit_one(one_model(loaded), in_memory, out, accept)
    if in_memory:
        raise SpecError("`data=` goes with one spec. For several, name the files in each spec, or call `fit` for each.")
    work = fitting(out, accept, keep_tables=True)
    if many or loaded.for_each:
        return run_batch(work, spec, overrides, jobs, scheduler)
    return run_alone(work, Job(loaded.name, loaded), scheduler)


def fitting(out: Out | None, accept: bool = False, keep_tables: bool = False) -> FitWork:
    return FitWork("fit", estimate_spec, out, keep_tables, accept)


def estimate_spec(spec: Spec, in_memory: InMemory | None = None, lazy: bool = False) -> FitResult:
    """The part of a fit that needs neither the result folder nor the clock. With `lazy`, no check waits for it."""
    result = estimate(spec, prepare(spec, load_sources(spec, in_memory or {})))
    if lazy:
        result._warn_when_asked(_doubts_about_newest)
        return result
    result.warnings += _doubts_about_newest(result)
    if spec.checks.stable:
        check_stable(result)
    return result


def _doubts_about_newest(result: FitResult) -> list[Notice]:
    data, found = result._data, result._estimate
    fitted = Fitted(result._model, found.values, found, data, len(data), result=result)
    result._moves = extreme_moves(fitted, [len(data) - 1])
    return move_notices(fitted.spec, result._moves) + frozen_feeds(data)


def _fit_one(spec: Spec, in_memory: InMemory, out: Out | None, accept: bool) -> FitResult:
    if out is None and not spec.checks.model_fields_set:
        return estimate_spec(spec, in_memory, lazy=True)
    return fitting(out, accept).conclude(Job(spec.name, spec), lambda: estimate_spec(spec, in_memory))
