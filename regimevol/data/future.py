"""The dates after a sample's end, and what a series says about them."""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.alignment import latest_rows
from regimevol.data.calendar import annual_waves, calendar_values
from regimevol.data.holidays import beyond_its_years, holidays_between, is_holiday
from regimevol.data.pace import step_name
from regimevol.data.series import DAY, SECOND, Series, is_dated, is_intraday, span_of
from regimevol.data.zones import HOUR, STEADY, ZONES, changes_between, steps_after, zone_shown
from regimevol.errors import Notice
from regimevol.spec import Spec
from regimevol.spec.calendars import Holidays, exchanges
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import seconds_in

MONTH = "datetime64[M]"
# Only the recent rhythm counts: markets have added and dropped weekend trading.
RECENT = 2000
RECENT_WITHIN_A_DAY = 24


def next_dates(index: Index, count: int, spec: Spec | None = None, series: Series | None = None) -> Index:
    """Steps of the sample's own rhythm, on the kinds of day and hour that it has.

    They leave out the spec's days without a price. `series` is the whole of which `index` is a part.
    """
    recent, closed = index[-RECENT:], spec.holidays if spec and _closes(index, spec.holidays) else None
    spans = [span_of(holiday, index, "forecast.holidays") for holiday in (spec.forecast.holidays if spec else ())]
    zone, wanted = zone_kept(series) if series else None, count
    # Clocks change on the day of delivery.
    lead = series.lead if series and zone else 0
    while True:
        dates = _candidates(recent + lead, wanted, zone) - lead
        for first, last in spans:
            dates = dates[(dates < first) | (dates > last)]
        dates = dates[~is_holiday(dates, closed)] if closed else dates
        dates = _with_their_hour(dates, spec, series) if spec and series else dates
        if len(dates) >= count:
            return dates[:count]
        wanted *= 2


def zone_kept(series: Series) -> str | None:
    return (series.zone or zone_shown(series.delivered)) if is_intraday(series.index) else None


def _with_their_hour(days: Index, spec: Spec, series: Series) -> Index:
    """A series of one delivery hour has no row on the day on which clocks skip that hour."""
    keys = spec.data[series.name].resample if series.name in spec.data else None
    finer = (series.untransformed or series).finer
    if not (keys and keys.every == "day" and keys.one_hour is not None and finer and len(days)):
        return days
    changes = changes_between(days[0], days[-1] + 2 + finer.lead // 86400, zone_kept(finer) or STEADY)
    skipped = [hour - finer.lead // HOUR for hour, repeats in changes if not repeats]
    return days[~np.isin(24 * days.astype(np.int64) + keys.one_hour, skipped)]


def _closes(index: Index, holidays: Holidays | None) -> bool:
    """Whether its holidays have no price. Power is delivered on them, and an exchange is shut."""
    if not (holidays and is_dated(index)) or step_name(index) in ("week", "month", "quarter"):
        return False
    days, calendar = np.unique(index.astype(DAY))[-RECENT:] + holidays.lead, holidays.calendar
    if calendar_values(days, "weekend").mean() > 0.2:
        return False
    off = holidays_between(calendar, days[0], days[-1])
    passed = off[(off > days[0]) & (off < days[-1]) & np.is_busday(off)]
    return calendar in exchanges() or 2 * np.isin(passed, days).sum() <= len(passed)


def doubts_about(dates: Index, spec: Spec, series: Series) -> list[Notice]:
    """About the dates that `next_dates` gave."""
    notices = beyond_its_years(spec.calendar, dates)
    if not is_intraday(dates) or _stride(series.index) > HOUR or zone_kept(series):
        return notices
    span = dates[0] + series.lead, dates[-1] + series.lead
    if changes := changes_between(*span, ZONES[0]) or changes_between(*span, "America/New_York"):
        message = (
            f"Clocks may change on {np.datetime64(changes[0][0] // 24, 'D')}, and {series.place} does not show its "
            "zone, so that day gets 24 hours. Set `format.timezone`, as in Europe/Berlin, or UTC if they never change."
        )
        notices.append(Notice("clock_unknown", message))
    return notices


def _stride(index: Index) -> int:
    """Within the day only the newest rows count, since markets move from hours to quarter hours."""
    gaps = np.diff(index.astype(np.int64))
    gaps = gaps[gaps > 0][-RECENT_WITHIN_A_DAY if is_intraday(index) else 0 :]
    return int(np.sort(gaps)[len(gaps) // 2]) if len(gaps) else 1


def _candidates(index: Index, count: int, zone: str | None) -> Index:
    steps, last = np.arange(1, count + 1), index[-1]
    stride = _stride(index)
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
    if zone and stride <= HOUR:
        dates = steps_after(index, stride, count, zone)
    hours = np.unique(index.astype("datetime64[h]")).astype(SECOND)
    for part, size in (("weekday", 7), ("hour", 24)):
        seen = np.bincount(calendar_values(hours, part), minlength=size)
        usual = seen > seen.max() / 4
        spans_a_week = last - index[0] >= np.timedelta64(7, "D")
        if spans_a_week and usual[calendar_values(last + np.arange(1, 700) * stride, part)].any():
            dates = dates[usual[calendar_values(dates, part)]]
    return dates


def known_values(series: Series, keys: SeriesSpec, dates: Index, spec: Spec | None = None) -> Floats:
    """The series at the dates, as `fill` allows; NaN where it has nothing, as past its last row.

    `spec` has the days on which its file will have no row, so that a lag in rows passes over them.
    """
    if len(series.pending):
        index = np.append(series.index, next_dates(series.index, len(series.pending), spec, series))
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
