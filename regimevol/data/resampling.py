"""Turns a series' rows into days, weeks or months."""

from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.calendar import calendar_values
from regimevol.data.series import DAY, Series, is_dated, is_intraday, row_keys
from regimevol.errors import DataError, Notice, SpecError
from regimevol.spec.series import Resample

PEAK = (8, 20)
# A period is compared with its neighbours, since markets move from hours to quarter hours.
NEIGHBOURS = 7
# Holidays shorten many a week, so a week or a month inside the series is short only below this share.
SHORT_LONG_PERIOD = 0.5


def resampled(series: Series, keys: Resample | None) -> Series:
    """A week is dated on its Sunday and a month on its last day, so that no value is dated before it is known."""
    if keys is None or not len(series.index):
        return series
    if not is_dated(series.index):
        raise DataError(f"{series.place} has no dates, and `resample` needs them. Name its `date` column.")
    if series.labels is not None and keys.how != "last":
        raise SpecError(f"data.{series.name}.resample: labels have no {keys.how}. Use `how: last`.")
    mixed, whole = _changes_resolution(series.index), series
    series = _within_days(_within_hours(series, keys), keys)
    periods = period_ends(series.index, keys.every)
    order = np.argsort(periods, kind="stable")
    ends, starts, counts = np.unique(periods[order], return_index=True, return_counts=True)
    values, sizes = _reduced(series.values[order], starts, counts, keys.how), counts
    if mixed:
        # An hour weighs the same, whether it has one row or four.
        shares = shares_of_the_hour(series.index)[order]
        sizes = np.rint(np.add.reduceat(shares, starts)).astype(int)
        values = np.add.reduceat(series.values[order] * shares, starts) / sizes if keys.how == "mean" else values
    kept, notices = _covered(series, keys, ends, sizes, "hours" if mixed else "rows")
    contracts = None if series.contracts is None else _contracts(series.contracts[order], starts, counts, keys.how)
    # One delivery hour has no changes within the day, so there the whole day's count.
    finer = series if keys.one_hour is None else whole
    periodic = replace(series, index=ends, values=values, contracts=contracts, notices=(*series.notices, *notices))
    return replace(periodic, finer=finer if len(finer.index) > len(ends) else None).rows(kept)


def _contracts(contracts: Floats, starts: Any, counts: Any, how: str) -> Floats:
    """A value that draws on two contracts compares with neither of its neighbours."""
    last = _reduced(contracts, starts, counts, "last")
    return last if how == "last" else np.where(_reduced(contracts, starts, counts, "min") == last, last, np.nan)


def _within_hours(series: Series, keys: Resample) -> Series:
    if keys.hours is None:
        return series
    if not is_intraday(series.index):
        raise DataError(f"{series.place} has no times of day. Remove `resample.hours`.")
    first, stop = {"peak": PEAK, "offpeak": PEAK[::-1]}[keys.hours] if isinstance(keys.hours, str) else keys.hours
    hour = series.index.astype(np.int64) // 3600 % 24
    inside = (hour >= first) & (hour < stop) if first < stop else (hour >= first) | (hour < stop)
    if not inside.any():
        raise DataError(f"{series.place} has no row from {first:02}:00 up to {stop:02}:00. Change `resample.hours`.")
    return series.rows(inside)


def _within_days(series: Series, keys: Resample) -> Series:
    if keys.days == "all":
        return series
    if not (inside := calendar_values(series.index.astype(DAY) + series.lead // 86400, "weekend") == 0).any():
        raise DataError(f"{series.place} has no row from Monday to Friday. Remove `resample.days`.")
    return series.rows(inside)


def _changes_resolution(index: Index) -> bool:
    """Whether it has a stretch of hours, and another of parts of hours."""
    if not is_intraday(index):
        return False
    gaps = np.diff(index.astype(np.int64))

    def has_run(gap: int, rows: int) -> bool:
        same = np.append(0, np.cumsum(gaps == gap)) if (gaps == gap).any() else gaps[:0]
        return bool((same[rows:] - same[:-rows] == rows).any())

    return sum(has_run(60 * minutes, 7) for minutes in (60, 30, 15, 5)) > 1


def shares_of_the_hour(index: Index) -> Floats:
    keys = row_keys(index)
    _, which, counts = np.unique(keys // 7200 * 2 + keys % 2, return_inverse=True, return_counts=True)
    return 1 / counts[which]


def period_ends(index: Index, every: str) -> Index:
    days = index.astype(DAY)
    if every == "week":
        return days + (6 - (days.astype(np.int64) + 3) % 7)
    return days if every == "day" else (days.astype("datetime64[M]") + 1).astype(DAY) - 1


def _reduced(values: Floats, starts: Any, counts: Any, how: str) -> Floats:
    if how == "last":
        return values[starts + counts - 1]
    if how in ("min", "max"):
        return (np.minimum if how == "min" else np.maximum).reduceat(values, starts)
    sums = np.add.reduceat(values, starts)
    return sums if how == "sum" else sums / counts


def _usual_counts(counts: Any) -> Any:
    """The upper median of each period's neighbourhood."""
    width = min(2 * NEIGHBOURS + 1, len(counts))
    medians = np.sort(np.lib.stride_tricks.sliding_window_view(counts, width))[:, width // 2]
    return medians[np.clip(np.arange(len(counts)) - NEIGHBOURS, 0, len(medians) - 1)]


def _covered(series: Series, keys: Resample, ends: Index, counts: Any, counted: str) -> tuple[Any, list[Notice]]:
    usual, kept, notices = _usual_counts(counts), np.ones(len(counts), dtype=bool), []
    # A February, or a month with holidays, is whole although it has fewer rows than its neighbours.
    whole = _months_covered(series.index, ends) if keys.every == "month" else (False, False)
    for position, which, is_whole in ((0, "first", whole[0]), (-1, "last", whole[1])):
        if counts[position] < keys.min_coverage * usual[position] and not is_whole:
            kept[position] = False
            message = (
                f"{series.place}: the {which} {keys.every}, {'' if keys.every == 'day' else 'ending '}"
                f"{ends[position]}, has {counts[position]} of the usual {usual[position]} {counted} and is dropped. "
                "To keep it, lower `resample.min_coverage`."
            )
            notices.append(Notice("partial_period", message))
    share = keys.min_coverage if keys.every == "day" else min(keys.min_coverage, SHORT_LONG_PERIOD)
    short = np.flatnonzero(counts[1:-1] < share * usual[1:-1]) + 1
    if len(short):
        message = (
            f"{series.place}: {counted} are missing in {len(short)} of its {keys.every}s, first {ends[short[0]]} with "
            f"{counts[short[0]]} of the usual {usual[short[0]]}. The rows that are there are used."
        )
        notices.append(Notice("short_period", message))
    return kept, notices


def _months_covered(index: Index, ends: Index) -> tuple[bool, bool]:
    """Whether the first and the last month each have a row on their first and last working days."""

    def covered(end: Any) -> bool:
        start = end.astype("datetime64[M]").astype(DAY)
        days = np.unique(index[(index >= start) & (index < end + 1)].astype(DAY))
        first, last = np.busday_offset(start, 0, roll="forward"), np.busday_offset(end, 0, roll="backward")
        return bool(days[0] <= first and days[-1] >= last and len(days) >= 0.8 * np.busday_count(start, end + 1))

    return (False, False) if is_intraday(index) else (covered(ends[0]), covered(ends[-1]))
