"""The dates after a sample's end, and what a series says about them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.alignment import latest_rows
from regimevol.data.calendar import annual_waves, calendar_values
from regimevol.data.series import DAY, SECOND, Series, is_dated, is_intraday, span_of
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import seconds_in

MONTH = "datetime64[M]"
# Only the recent rhythm counts: markets have added and dropped weekend trading.
RECENT = 2000


def next_dates(index: Index, count: int, holidays: Sequence[int | str] = ()) -> Index:
    """Steps of the sample's own rhythm, on the kinds of day and hour that it has, less the holidays."""
    spans = [span_of(holiday, index, "forecast.holidays") for holiday in holidays]
    wanted = count
    while True:
        dates = _candidates(index[-RECENT:], wanted)
        for first, last in spans:
            dates = dates[(dates < first) | (dates > last)]
        if len(dates) >= count:
            return dates[:count]
        wanted *= 2


def _candidates(index: Index, count: int) -> Index:
    steps, last = np.arange(1, count + 1), index[-1]
    gaps = np.diff(index.astype(np.int64))
    stride = int(np.sort(gaps[gaps > 0])[(gaps > 0).sum() // 2]) if (gaps > 0).any() else 1
    if not is_dated(index):
        return last + steps
    if not is_intraday(index) and stride >= 28:
        months = last.astype(MONTH) + steps * round(stride / 30.44)
        ends = (months + 1).astype(DAY) - 1
        at_month_end = (index[-12:] + 4).astype(MONTH) != index[-12:].astype(MONTH)
        return ends if at_month_end.all() else np.minimum(months.astype(DAY) + (last - last.astype(MONTH)), ends)
    if not is_intraday(index) and stride >= 6:
        return last + steps * 7 * round(stride / 7)
    dates = last + steps * (stride if is_intraday(index) else 1)
    for part, size in (("weekday", 7), ("hour", 24)):
        seen = np.bincount(calendar_values(index, part), minlength=size)
        usual = seen > seen.max() / 4
        spans_a_week = last - index[0] >= np.timedelta64(7, "D")
        if spans_a_week and usual[calendar_values(last + np.arange(1, 700) * stride, part)].any():
            dates = dates[usual[calendar_values(dates, part)]]
    return dates


def known_values(series: Series, keys: SeriesSpec, dates: Index, holidays: Sequence[int | str] = ()) -> Floats:
    """The series at the dates, as `fill` allows; NaN where it has nothing, as past its last row.

    `holidays` are days on which its file will have no row, so that a lag in rows passes over them.
    """
    if len(series.pending):
        index = np.append(series.index, next_dates(series.index, len(series.pending), holidays))
        series = replace(series, index=index, values=np.append(series.values, series.pending))
    dates = dates.astype(series.index.dtype)
    rows = latest_rows(series, dates)
    usable = (rows >= 0) & (dates <= series.index[-1])
    if not isinstance(keys.lag, str):
        seconds = seconds_in(keys.fill)
        usable &= dates - series.index[rows] <= (np.timedelta64(seconds, "s") if is_dated(dates) else seconds // 86400)
    return np.where(usable, series.values[rows], np.nan)


def climate(series: Series, keys: SeriesSpec, dates: Index, years: range) -> Floats:
    """By date and year, the value on the same calendar day that many years earlier, or NaN."""
    months = dates.astype(MONTH)
    within = dates.astype(SECOND) - months.astype(SECOND)
    columns = []
    for year in years:
        earlier = months - 12 * year
        # The 29th of February falls back on the 28th.
        moment = earlier.astype(SECOND) + within
        moment = np.where(moment.astype(MONTH) == earlier, moment, moment - np.timedelta64(1, "D"))
        columns.append(known_values(series, keys, moment))
    return np.array(columns).reshape(len(years), len(dates)).T


def follows_the_seasons(series: Series) -> bool:
    """Whether an annual curve explains most of it, so that past years say something about the coming days."""
    known = series.rows(~np.isnan(series.values))
    if not is_dated(known.index) or known.index[-1] - known.index[0] < np.timedelta64(700, "D"):
        return False
    waves = annual_waves(known.index)
    residuals = known.values - waves @ np.linalg.lstsq(waves, known.values, rcond=None)[0]
    return bool(residuals.var() < 0.5 * known.values.var())
