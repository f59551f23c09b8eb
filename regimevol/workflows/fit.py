"""The `fit` command."""

import os
from typing import Any

from regimevol.data.provided import Provided, as_mapping
from regimevol.data.sources import load_sources
from regimevol.errors import SpecError
from regimevol.results.fit import FitResult
from regimevol.results.store import Out
from regimevol.spec import Overrides, Spec, load_spec
from regimevol.workflows.batch import Job, as_list, likely_name, one_model
from regimevol.workflows.checks import check_age, check_stable
from regimevol.workflows.estimating import estimate
from regimevol.workflows.preparation import prepare
from regimevol.workflows.refit import Refit
from regimevol.workflows.running import run_alone
from regimevol.workflows.summary import run_batch


def fit(
    spec: Any,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    accept: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Any:
    """Estimates a model, and returns a FitResult.

    `spec` is a YAML file or a mapping of the same keys. `data` gives series from Python, by name, in place of
    files. `overrides` sets dotted keys, as `--set` does. With `out`, results are written to `out/NAME/`, and
    `accept` stores one although `checks.max_shift` fails.

    A list of specs, a folder or a spec with `for_each` gives a batch, whose `results` are by name. It runs on `jobs`
    local workers, or on the Dask cluster at `scheduler`.
    """
    provided = as_mapping(data)
    many = isinstance(spec, list | tuple) or (isinstance(spec, str | os.PathLike) and os.path.isdir(spec))
    if not many:
        try:
            loaded = load_spec(spec, overrides, provided)
        except SpecError as error:
            [source] = as_list([spec])
            fitting(out).note_unrun(Job(likely_name(source, overrides), source, error=error), error)
            raise
        if provided or not (loaded.for_each or scheduler):
            return _fit_one(one_model(loaded), provided, out, accept)
    if provided:
        raise SpecError("`data=` goes with one spec. For several, name the files in each spec, or call `fit` for each.")
    work = fitting(out, accept, keep_tables=True)
    if many or loaded.for_each:
        return run_batch(work, spec, overrides, jobs, scheduler)
    return run_alone(work, Job(loaded.name, loaded), scheduler)


def fitting(out: Out | None, accept: bool = False, keep_tables: bool = False) -> Refit:
    return Refit("fit", estimate_spec, out, keep_tables, accept)


def estimate_spec(spec: Spec, provided: Provided | None = None) -> FitResult:
    """The part of a fit that needs neither the result folder nor the clock."""
    result = estimate(spec, prepare(spec, load_sources(spec, provided or {})))
    if spec.checks.stable:
        check_stable(result)
    return result


def _fit_one(spec: Spec, provided: Provided, out: Out | None, accept: bool) -> Any:
    if out is not None:
        return fitting(out, accept).conclude(Job(spec.name, spec), lambda: estimate_spec(spec, provided))
    result = estimate_spec(spec, provided)
    check_age(spec, result._data.index, result)
    return result
