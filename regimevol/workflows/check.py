"""The `check` command."""

import os
from typing import Any, overload

import numpy as np

from regimevol.batches.jobs import Several
from regimevol.batches.summary import BatchResult, run_batch
from regimevol.batches.work import Work
from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.data.profile import profile, spacing
from regimevol.data.quality import examine
from regimevol.data.reader import read_columns
from regimevol.data.regimes import learn_rule
from regimevol.data.rolls import rolled_rows
from regimevol.data.series import Series, span_covered, stamp
from regimevol.data.sources import Sources, load_sources, read_source, unused_source
from regimevol.data.units import settled, typical_price
from regimevol.documents.check import CheckDocument, CheckedRegime, CheckedSeries
from regimevol.documents.common import header
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.preparation import one_model, prepare
from regimevol.models import build_model
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Model
from regimevol.results.kinds import CheckResult
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.parts import needed_series
from regimevol.spec.regimes import Bands, Random
from regimevol.spec.series import SeriesSpec

_STEPS = ("where", "roll", "drop", "lead", "resample", "times", "per", "transform", "unit", "scale", "lag", "outliers")


@overload
def check(spec: SpecSource, data: Any = None, *, overrides: Overrides | None = None, jobs: int = 1) -> CheckResult: ...
@overload
def check(
    spec: Several, data: None = None, *, overrides: Overrides | None = None, jobs: int = 1
) -> BatchResult[CheckResult]: ...
def check(
    spec: Any, data: Any = None, *, overrides: Overrides | None = None, jobs: int = 1
) -> CheckResult | BatchResult[CheckResult]:
    """Does all that `fit` does before it estimates, says how each file was read, and writes nothing.

    A list of specs, a folder or a spec with `for_each` gives a batch, whose `results` are by name.
    """
    in_memory = as_mapping(data)
    if not (isinstance(spec, list | tuple) or (isinstance(spec, str | os.PathLike) and os.path.isdir(spec))):
        loaded = load_spec(spec, overrides, in_memory)
        if in_memory or not loaded.for_each:
            return _check_one(one_model(loaded), in_memory)
    return run_batch(checking(), spec, overrides, jobs)


def checking() -> Work:
    return Work("check", check)


def _check_one(spec: Spec, in_memory: InMemory) -> CheckResult:
    sources, notices = _all_sources(spec, in_memory)
    used = {name: sources[name] for name in (*spec.targets, *spec.companions)} if sources else {}
    needed = needed_series(spec)
    notices += [notice for name, series in sources.items() if name not in needed for notice in series.notices]
    searched = isinstance(spec.regimes, Bands) and not (spec.regimes.edges or spec.regimes.count)
    # Where `select` is to find the edges, all that can be checked is one band.
    modelled = load_spec(spec, {"regimes.count": 1}, in_memory) if searched else spec
    data = prepare(modelled, used) if used else None
    model = build_model(modelled, data)
    notices += [*data.notices, *examine(spec, data)] if data else []
    if data and not isinstance(spec.regimes, Random) and spec.distribution.has_likelihood:
        notices += model.check(data)
    elif len(model.table.free):
        names = ", ".join(model.table.names[position] for position in model.table.free)
        remedy = "Give their values." if data else "Give their values, or `data` to estimate them on."
        raise spec.error("parameters", f"these cannot be estimated here: {names}. {remedy}")
    notices += _other_inputs(spec, model)
    document: CheckDocument = {
        **header("check"),
        "name": spec.name,
        "model": model.title,
        "parameters": {"estimated": len(model.table.free), "fixed": len(model.table.names) - len(model.table.free)},
        "series": {name: _described(spec, series, name in needed, data) for name, series in sources.items()},
        "sample": span_covered(data.index) if data else None,
        "regimes": [] if searched else _regimes(model, data),
    }
    return CheckResult(document, notices, ignored=spec.ignore_warnings)


def _all_sources(spec: Spec, in_memory: InMemory) -> tuple[Sources, list[Notice]]:
    """Every file's fault is reported, not only the first. One in a series that `fit` would not read only warns."""
    used, faults, unused = (*spec.targets, *spec.companions), {}, {}
    for name in spec.data:
        try:
            if name in used:
                read_source(spec, name, in_memory)
            else:
                unused[name] = unused_source(spec, name, in_memory)
        except (DataError, SpecError) as error:
            if name in used and isinstance(error, SpecError):
                raise
            faults[name] = str(error)
    if faults.keys() & used:
        raise DataError("\n".join(dict.fromkeys(faults.values())))
    found = unused | (load_sources(spec, in_memory) if spec.data else {})
    notices = [Notice("unusable_input", f"unused series `{name}`: {fault}") for name, fault in faults.items()]
    return {name: found[name] for name in spec.data if name in found}, notices


def _other_inputs(spec: Spec, model: Model) -> list[Notice]:
    """Files that only later commands need may be written by an earlier step of the night, so they only warn."""
    start, notices = spec.estimation.start, []
    if isinstance(start, str) and not os.path.exists(start):
        notices.append(Notice("unusable_input", f"`estimation.start` names {start}, and there is no such file."))
    elif isinstance(start, dict):
        try:
            model.table.resolve(start, "estimation.start")
        except ParameterError as error:
            raise spec.error(error.key, error.cause) from None
    for name, scenario in spec.forecast.scenarios.items():
        try:
            _ = scenario.file and read_columns(name, SeriesSpec(file=scenario.file))
        except DataError as error:
            notices.append(Notice("unusable_input", f"scenario `{name}`: {error}"))
    return notices


def _described(spec: Spec, series: Series, used: bool, data: Dataset | None) -> CheckedSeries:
    keys, before = spec.data[series.name], series.untransformed or series
    if keys.unit == "auto":
        keys = keys.with_unit(
            (data.learned.get("units", {}) if data else {}).get(series.name) or typical_price(series.values)
        )
        series = settled(series, keys, keys.price_unit)
    steps = keys.model_dump(mode="json", exclude_defaults=True)
    steps |= {"resample": keys.resample.model_dump(mode="json", exclude_none=True)} if keys.resample else {}
    described: CheckedSeries = {
        **profile(series),
        **spacing(before.index),
        "zeros": int(np.count_nonzero(series.values == 0)) if series.labels is None else None,
        "used": used,
        "steps": {key: steps[key] for key in _STEPS if key in steps},
        "untransformed": profile(before) if series.untransformed else None,
        **series.source,
    }
    if keys.formula:
        described["formula"] = keys.formula
    if owners := [name for name, other in spec.data.items() if series.name in other.parts]:
        described["part_of"] = owners
    if before.contracts is not None:
        described["rolls"] = [stamp(date) for date in before.index[rolled_rows(before)]]
    return described


def _regimes(model: Model, data: Dataset | None) -> list[CheckedRegime]:
    spec = model.spec
    labels = (data.rule if data else learn_rule(spec)).labels
    if data is None or not model.traits.regimes_known or isinstance(spec.regimes, Random):
        return [{"label": label, "n": None, "frequency": None} for label in labels]
    counts = zip(labels, data.regime_counts, strict=True)
    return [{"label": label, "n": count, "frequency": count / len(data)} for label, count in counts]
