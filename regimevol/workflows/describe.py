"""The `describe` command."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.analysis.correlogram import correlogram
from regimevol.analysis.delay import DEFAULT_LAGS, delay_profile
from regimevol.analysis.description import SHORTEST, is_constant, series_tests, summary
from regimevol.analysis.vecm.system import level_column
from regimevol.arrays import Floats
from regimevol.data.alignment import sample_rows
from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.data.outliers import replace_outliers
from regimevol.data.series import Series, span_covered, stamp
from regimevol.data.sources import load_sources
from regimevol.data.transforms import untransformable
from regimevol.data.units import settled
from regimevol.documents.common import header
from regimevol.documents.describe import DescribeDocument, DescribedRegime, DescribedSeries, LabelCounts, TargetDelay
from regimevol.errors import DataError, Notice, suggestion
from regimevol.fitting.guards import check_warnings
from regimevol.fitting.preparation import one_model, prepare
from regimevol.results.kinds import DescribeResult
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.model import Sample
from regimevol.spec.regimes import Bands, Markov, Random

NO_CORRELOGRAM: Columns = {"series": [], "lag": [], "acf": [], "pacf": []}


def describe(
    spec: SpecSource, data: Any = None, *, out: Out | None = None, overrides: Overrides | None = None
) -> DescribeResult:
    """Statistics, tests and correlograms of every series under a spec's `data`, before any model."""
    in_memory = as_mapping(data)
    loaded = one_model(load_spec(spec, overrides, in_memory))
    result = _describe(_observable(loaded), in_memory)
    check_warnings([loaded], result)
    if out is not None:
        store(result, out)
    return result


def _observable(spec: Spec) -> Spec:
    """Without regimes that only a model or a search can give."""
    keys = spec.regimes
    unknown = isinstance(keys, Markov | Random) or (isinstance(keys, Bands) and not (keys.edges or keys.count))
    return spec.model_copy(update={"regimes": None}) if unknown else spec


def _describe(spec: Spec, in_memory: InMemory) -> DescribeResult:
    keys, sources = spec.describe, load_sources(spec, in_memory, spec.data)
    data = prepare(spec, sources)
    notices = list(data.notices)
    described = {name: _within_sample(spec, series, data, notices) for name, series in data.sources.items()}
    if spec.prefilter:
        described[_residual_name(spec)] = Series(_residual_name(spec), data.index, data.y)
    entries: dict[str, DescribedSeries | LabelCounts] = {}
    correlograms: dict[str, Columns] = {}
    for name, series in described.items():
        x = series.values
        if series.labels is not None:
            entries[name] = _label_counts(series)
            continue
        entry: DescribedSeries = {**summary(x, series.index, keys.outlier_threshold), "tests": {}}
        entries[name] = entry
        if doubt := _untestable(series):
            notices.append(doubt)
            continue
        columns = correlogram(x, keys.lags)
        correlograms[name] = {str(key): column for key, column in columns.items()}
        entry["tests"] = series_tests(x, keys.test_lags)
        entry["correlogram"] = {key: column.tolist() for key, column in columns.items()}
    document: DescribeDocument = {
        **header("describe"),
        "name": spec.name,
        "targets": [_residual_name(spec)] if spec.prefilter else list(spec.targets),
        "sample": span_covered(data.index),
        "outlier_threshold": keys.outlier_threshold,
        "series": entries,
        "regimes": list(_regimes(spec, data)) if spec.regimes else [],
    }
    if spec.prefilter:
        document["prefilter"] = data.learned["prefilter"]
    if keys.delay:
        document["delay"] = _delay(spec, in_memory, data)

    def rows() -> list[Columns]:
        named = [{"series": [name] * len(columns["lag"]), **columns} for name, columns in correlograms.items()]
        return [*named] or [NO_CORRELOGRAM]

    return DescribeResult(document, notices, {"acf.csv": rows}, spec.ignore_warnings)


def _residual_name(spec: Spec) -> str:
    return f"{spec.targets[0]}.residual"


def _within_sample(spec: Spec, series: Series, data: Dataset, notices: list[Notice]) -> Series:
    """On its own dates. `sample.last` counts the target's rows, so it stands for the span that those cover."""
    keys, sample = spec.data[series.name], spec.sample
    if sample.last:
        start, end = data.learned["start"], stamp(data.index[-1])
        coarser = series.index.dtype != data.index.dtype
        sample = Sample(start=start[:10] if coarser and isinstance(start, str) else start, end=end)
    within = series.rows(sample_rows(series, [], sample, notices))
    if (unusable := np.isnan(within.values)).any():
        error = untransformable(series, keys, within.index[unusable][0])
        if unusable.all():
            raise error
        notices.append(Notice("values_left_out", f"{int(unusable.sum())} values are not described. {error}"))
        within = within.rows(~unusable)
    if keys.outliers:
        limits = data.learned.get("outliers", {}).get(series.name)
        values, _ = replace_outliers(series.name, within.index, within.values, keys.outliers, limits, notices)
        within = replace(within, values=values)
    return within


def _untestable(series: Series) -> Notice | None:
    if len(series.values) < SHORTEST:
        message = f"{series.place} is too short to test: {len(series.values)} values, where {SHORTEST} are needed."
        return Notice("too_short", message)
    if is_constant(series.values):
        return Notice("constant_series", f"{series.place} is constant at {series.values[0]:g}, so it is not tested.")
    return None


def _label_counts(series: Series) -> LabelCounts:
    labels = series.labels or ()
    counts = np.bincount(series.values.astype(int), minlength=len(labels)).tolist()
    return {**span_covered(series.index), "labels": dict(zip(labels, counts, strict=True))}


def _aligned(spec: Spec, data: Dataset) -> dict[str, Floats]:
    """The targets and the numbers that the model reads, on the model's dates."""
    targets = {spec.targets[0]: data.columns[level_column(spec.targets[0])]} if spec.prefilter else data.targets
    return {**targets, **{name: data.columns[name] for name in spec.companions if data.sources[name].labels is None}}


def _regimes(spec: Spec, data: Dataset) -> Iterator[DescribedRegime]:
    aligned = _aligned(spec, data) | ({_residual_name(spec): data.y} if spec.prefilter else {})
    for number, label in enumerate(data.rule.labels):
        rows, threshold = np.flatnonzero(data.regimes == number), spec.describe.outlier_threshold
        series = {name: summary(x[rows], data.index[rows], threshold) for name, x in aligned.items() if len(rows)}
        yield {"label": label, "n": len(rows), "frequency": len(rows) / len(data), "series": series}


def _delay(spec: Spec, in_memory: InMemory, data: Dataset) -> TargetDelay:
    keys, target = spec.describe.delay, spec.targets[0]
    assert keys is not None
    leader = _leader(spec, keys.series, in_memory, data)
    system, aligned = spec.prefilter.series if spec.prefilter else [], _aligned(spec, data)
    names = [target, *(name for name in system if name not in (target, keys.series))]
    lags = data.learned["prefilter"]["lags"] if spec.prefilter else DEFAULT_LAGS
    delays = range(keys.days[0], keys.days[1] + 1, keys.step)
    levels = np.column_stack([aligned[name] for name in names])
    return {"target": target, **delay_profile(data.index, levels, leader, delays, lags, keys.series in system)}


def _leader(spec: Spec, name: str, in_memory: InMemory, data: Dataset) -> Series:
    """The series without its own `lag`, and without the values that its transform cannot give."""
    if name not in spec.data or name == spec.targets[0]:
        others = [each for each in spec.data if each != spec.targets[0]]
        raise spec.error(
            "describe.delay.series", f"`{name}` is no other series under `data`. {suggestion(name, others)}"
        )
    unlagged = {**spec.data, name: spec.data[name].model_copy(update={"lag": 0})}
    sources = load_sources(spec.model_copy(update={"data": unlagged, "target": name}), in_memory, [name])
    own, unit = sources[name], data.learned.get("units", {}).get(name)
    leader = (own if unit is None else settled(own, spec.data[name], unit)).rows(~np.isnan(own.values))
    if leader.labels is not None or is_constant(leader.values):
        raise DataError(f"{leader.place} is constant or holds labels, so it has no delay. Name another series.")
    return leader
