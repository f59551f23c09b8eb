"""Cuts the target to the sample, and reads the other series at its dates."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.series import DAY, SECOND, Series, is_dated, is_intraday, row_keys, span_of, stamp
from regimevol.errors import DataError, Notice
from regimevol.spec.model import Sample
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import seconds_in


def sample_rows(target: Series, others: list[Series], sample: Sample, notices: list[Notice]) -> slice:
    """The target's rows within `sample` and within the span that every other series covers."""
    index = target.index
    first, stop = 0, len(index)
    if sample.start is not None:
        first = int(np.searchsorted(index, span_of(sample.start, index, "sample.start")[0]))
    if sample.end is not None:
        stop = int(np.searchsorted(index, span_of(sample.end, index, "sample.end")[1], side="right"))
    if first >= stop:
        raise DataError(f"{target.place} runs {_span(index)}, and has no row within `sample`. Widen the sample.")
    wanted, lagging = index[first:stop], None
    for other in others:
        comparable = _like(index, other, target)
        covered = int(np.searchsorted(comparable, other.index[-1], side="right"))
        first = max(first, int(np.searchsorted(comparable, other.index[0])))
        if covered < stop:
            stop, lagging = covered, other
        if first >= stop:
            raise DataError(
                f"{other.place} runs {_span(other.index)}, and does not overlap the sample of "
                f"`{target.name}`, {_span(wanted)}. Use files that cover the same dates, or change `sample`."
            )
    if lagging:
        message = (
            f"{lagging.place} ends on {stamp(lagging.index[-1])}, so the newest "
            f"{int((wanted > index[stop - 1]).sum())} rows of `{target.name}` are not used. Update that file."
        )
        notices.append(Notice("lagging_series", message))
    if sample.last and stop - first < sample.last:
        notices.append(Notice("short_sample", f"`sample.last` is {sample.last}, but there are {stop - first} rows."))
    return slice(max(first, stop - sample.last) if sample.last else first, stop)


def values_at(series: Series, spec: SeriesSpec, target: Series, notices: list[Notice]) -> Floats:
    """The series at the target's dates, which its span covers. Its last value stands in as `fill` allows."""
    index = _like(target.index, series, target)
    rows = latest_rows(series, index)
    age = index - series.index[rows]
    if age.any() and not isinstance(spec.lag, str):
        limit: Any = np.timedelta64(seconds_in(spec.fill), "s") if is_dated(index) else seconds_in(spec.fill) // 86400
        if (too_old := np.flatnonzero(age > limit)).size:
            before = rows[too_old[0]]
            raise DataError(
                f"{series.place} has no value between {stamp(series.index[before])} and "
                f"{stamp(series.index[before + 1])}, a gap longer than `fill: {spec.fill}`. "
                "Mend the file, raise `fill`, or choose a `sample` without the gap."
            )
        filled = np.flatnonzero(age)
        message = (
            f"{series.place} has no value on {len(filled)} of the sample's dates, first on "
            f"{stamp(index[filled[0]])}. Its last value stands in."
        )
        notices.append(Notice("filled", message))
    return series.values[rows]


def latest_rows(series: Series, index: Index) -> Any:
    """For each date, the series' last row on or before it; -1 where there is none."""
    if not is_intraday(series.index):
        return np.searchsorted(series.index, index.astype(series.index.dtype), side="right") - 1
    keys = row_keys(series.index)
    order = np.argsort(keys, kind="stable")
    found = np.searchsorted(keys[order], row_keys(index.astype(SECOND)), side="right") - 1
    return np.where(found < 0, -1, order[found])


def _like(index: Index, other: Series, target: Series) -> Index:
    """The target's dates at the other series' resolution: a day's value holds for all its hours."""
    if index.dtype == other.index.dtype:
        return index
    if is_intraday(index) and is_dated(other.index):
        return index.astype(DAY)
    if is_dated(index) and is_dated(other.index):
        raise DataError(f"{other.place} has times of day, and `{target.name}` has days. Add `resample` to it.")
    raise DataError(f"Only one of {other.place} and {target.place} has dates. Give both dates, or neither.")


def _span(index: Index) -> str:
    return f"from {stamp(index[0])} to {stamp(index[-1])}"
