"""Cuts the target to the sample, and reads the other series at its dates."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.calendar import calendar_values
from regimevol.data.series import DAY, SECOND, Series, is_dated, is_intraday, row_keys, span_of, stamp
from regimevol.errors import DataError, Notice
from regimevol.spec.model import Sample
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import seconds_in


def on_common_dates(group: Sequence[Series], what: str) -> tuple[list[Series], list[Notice]]:
    """Each series on the dates that all have. `what` is how messages call the group."""
    if len({series.index.dtype for series in group}) > 1:
        kinds = ", ".join(f"`{series.name}` {_kind(series.index)}" for series in group)
        raise DataError(
            f"{what} are not all daily, all intraday or all undated: {kinds}. Use `resample` to match them."
        )
    if all(np.array_equal(series.index, group[0].index) for series in group[1:]):
        return list(group), []
    keys = [row_keys(series.index) for series in group]
    common = reduce(np.intersect1d, keys)
    if not len(common):
        raise DataError(f"{what} ({', '.join(series.name for series in group)}) share no date. Check their files.")
    cut = [series.rows(np.isin(own, common)) for series, own in zip(group, keys, strict=True)]
    losses = [f"{each.name} {len(each.index) - len(common)}" for each in group if len(each.index) > len(common)]
    message = (
        f"{what[0].upper()}{what[1:]} were cut to their {len(common)} common dates. Rows lost: {', '.join(losses)}."
    )
    notices = [Notice("common_dates", message)] if losses else []
    # Rows are lost every week where the series trade on different days, so a file that is stale needs its own warning.
    newest = max(group, key=lambda series: series.index[-1])
    others = [series for series in group if series is not newest]
    if is_dated(newest.index):
        # Only the weekdays that all have.
        own, shared = (calendar_values(index, "weekday") for index in (newest.index, cut[0].index))
        newest = newest.rows(np.isin(own, shared))
    sample_rows(newest, others, Sample(), notices)
    return cut, notices


def sample_rows(
    target: Series, others: list[Series], sample: Sample, notices: list[Notice], in_sample: bool = True
) -> slice:
    """The target's rows within `sample` and within the span that every other series covers.

    Without `in_sample`, this happens before the spec's sample is cut, so no message offers that as a remedy.
    """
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
                f"{other.place} runs {_span(other.index)}, and does not overlap {'the sample of ' * in_sample}"
                f"`{target.name}`, {_span(wanted)}. "
                f"Use files that cover the same dates{', or change `sample`' * in_sample}."
            )
    if lagging:
        lost = int((wanted > index[stop - 1]).sum())
        rows, verb = (f"{lost} rows", "are") if lost > 1 else ("row", "is")
        message = (
            f"{lagging.place} ends on {stamp(lagging.index[-1])}, so the newest {rows} of `{target.name}` {verb} "
            "not used. Update that file."
        )
        notices.append(Notice("lagging_series", message))
    if sample.last and stop - first < sample.last:
        notices.append(Notice("short_sample", f"`sample.last` is {sample.last}, but there are {stop - first} rows."))
    return slice(max(first, stop - sample.last) if sample.last else first, stop)


def values_at(series: Series, spec: SeriesSpec, target: Series, notices: list[Notice]) -> Floats:
    """The series at the target's dates, which its span covers. Its last value stands in as `fill` allows."""
    fill = None if isinstance(spec.lag, str) else spec.fill
    return series.values[standing_rows(series, fill, target, notices)]


def standing_rows(
    series: Series, fill: str | None, target: Series, notices: list[Notice], in_sample: bool = True
) -> Any:
    """The series' row for each of the target's dates. Without `fill`, a row stands for any length of time."""
    index = _like(target.index, series, target)
    rows = latest_rows(series, index)
    age = index - series.index[rows]
    if age.any() and fill is not None:
        limit: Any = np.timedelta64(seconds_in(fill), "s") if is_dated(index) else seconds_in(fill) // 86400
        if (too_old := np.flatnonzero(age > limit)).size:
            before = rows[too_old[0]]
            remedy = ", raise `fill`, or choose a `sample` without the gap" if in_sample else ", or raise its `fill`"
            raise DataError(
                f"{series.place} has no value between {stamp(series.index[before])} and "
                f"{stamp(series.index[before + 1])}, a gap longer than `fill: {fill}`. Mend the file{remedy}."
            )
        filled = np.flatnonzero(age)
        dates = "the sample's dates" if in_sample else f"the dates of `{target.name}`"
        message = (
            f"{series.place} has no value on {len(filled)} of {dates}, first on "
            f"{stamp(index[filled[0]])}. Its last value stands in."
        )
        notices.append(Notice("filled", message))
    return rows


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


def _kind(index: Index) -> str:
    return "is intraday" if is_intraday(index) else "is daily" if is_dated(index) else "has no dates"


def _span(index: Index) -> str:
    return f"from {stamp(index[0])} to {stamp(index[-1])}"
