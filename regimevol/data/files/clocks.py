"""Hours in a column of their own, time zones, and the days on which clocks change."""

import datetime as dt
import re
from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.data.files.grid import shown
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.periods import as_period_starts
from regimevol.data.files.stamps import DAY_SECONDS, Stamps, with_header_zone
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import mentions
from regimevol.data.zones import HOUR, zone_offsets
from regimevol.errors import DataError

_TIME = re.compile(
    r"(?:1899-12-3\d[T ])?[^\W\d]{0,6}\s?(?P<hour>\d{1,6})(?:\.0$)?[AaBb*]?"
    r"(?:[:.h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?)?"
    r"\s?(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s?(?:Uhr|h|[AaBbXx*])?(?P<end>\s?[-–]\s?\d[\d:.\sAaPpMmBbh]*)?"
)


def with_clock(table: Table, stamps: Stamps, columns: list[int], rows: Any) -> Stamps:
    """`stamps` are the days of `rows`. The result marks the start of each period."""
    cells, name = table.cells(columns[0], rows), table.names[columns[0]]
    groups, texts = cells.distinct
    found = [_TIME.fullmatch(text.strip()) for text in texts]
    known = [each for each in found if each]
    numbers = np.array([_parts(each) for each in found], dtype=np.int64)[groups]
    readable = numbers[:, 0] >= 0
    hours, seconds = numbers[:, 0], HOUR * numbers[:, 0] + numbers[:, 1]
    stamps = with_header_zone(replace(stamps, valid=stamps.valid & readable), table.heading(columns[0]))
    if not stamps.valid.any():
        return stamps
    intervals = any(each["end"] for each in known)
    if any(each["minute"] or each["half"] for each in known) and hours.max() <= 24:
        stamps = replace(stamps, seconds=seconds, valid=stamps.valid & (seconds <= DAY_SECONDS))
        return stamps if intervals else as_period_starts(table, stamps, name)
    # Five-minute periods are counted through 60 to 99, which no time such as 0130 has.
    if hours.max() > 100 and not (hours.max() <= 300 and (hours[readable] % 100 >= 60).any()):
        hours, seconds = np.divmod(hours, 100) if hours.max() > 2400 else (hours, 0)
        seconds = seconds + HOUR * (hours // 100) + 60 * (hours % 100)
        valid = stamps.valid & (hours % 100 < 60) & (seconds <= DAY_SECONDS)
        return as_period_starts(table, replace(stamps, seconds=seconds, valid=valid), name)
    if len(columns) > 1:
        minutes = np.nan_to_num(loose_numbers(table.cells(columns[1], rows)), nan=-1)
        # The hour's quarters, or its twelfths, may be counted instead.
        if minutes.min() == 1 and minutes.max() in (2, 4, 12):
            minutes = (minutes - 1) * 60 / minutes.max()
        seconds = HOUR * hours + 60 * np.clip(minutes, -1, 61).astype(np.int64)
        valid = stamps.valid & (minutes >= 0) & (minutes <= 60) & (hours <= 24)
        if hours.max() < 24:
            return replace(stamps, seconds=seconds, valid=valid)
        stamps = replace(stamps, valid=valid)
    marks = table.keys.time_marks or ("start" if intervals else _marks(name, hours[stamps.valid]))
    if marks is None:
        row = int(stamps.valid.argmax())
        raise table.error(
            rows[row],
            f"hour {shown(cells.text(row))} in `{name}` may start at {hours[row]:02}:00 or at {hours[row] - 1:02}:00, "
            "since no row has hour 0 or 24. Set `format: {time_marks: start}` for the first, or `end` for the second.",
        )
    counted = _counted(table, stamps, hours - (marks == "end"))
    if len(columns) > 1:
        within = seconds - HOUR * hours
        counted = replace(counted, seconds=counted.seconds + within - within[stamps.valid].min())
    return counted


def _parts(found: re.Match[str] | None) -> tuple[int, int]:
    if not found:
        return -1, 0
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "Pp")
    return (hour, 60 * minute + second) if minute < 60 and second < 60 else (-1, 0)


def _marks(name: str, hours: Any) -> str | None:
    if hours.min() == 0:
        return "start"
    if hours.max() >= 24 or mentions(name, "ending"):
        return "end"
    return "start" if mentions(name, "start") else None


def _counted(table: Table, stamps: Stamps, counts: Any) -> Stamps:
    """Periods that are counted from 0 at midnight, so that the day of a clock change has more or fewer."""
    most = int(counts[stamps.valid].max())
    step = HOUR if most < 25 else HOUR // 2 if most < 50 else HOUR // 4 if most < 100 else HOUR // 12
    if 25 <= most < 45 or 50 <= most < 91 or 100 <= most < 275:
        raise DataError(
            f"{table.grid.place}: a day has {most + 1} periods, which fit no clock. Name the time in `date`."
        )
    seconds, valid = counts * step, stamps.valid & (counts >= 0)
    days, which = np.unique(stamps.days, return_inverse=True)
    ends, periods = np.zeros(len(days), dtype=np.int64), np.zeros(len(days), dtype=np.int64)
    np.maximum.at(ends, which[valid], seconds[valid] + step)
    np.add.at(periods, which[valid], step)
    for at in np.flatnonzero((ends > DAY_SECONDS) | ((ends == 23 * HOUR) & (periods == ends))).tolist():
        rows = np.flatnonzero(which == at)
        change = clock_change(int(days[at]), table.keys.timezone)
        if ends[at] > DAY_SECONDS and change and change[1] < 0:
            extra = rows[seconds[rows] >= DAY_SECONDS]
            # Some markets call the repeated hour the 25th, and list it where it falls.
            if rows[0] < extra.min() and extra.max() < rows[-1]:
                seconds[extra] += change[0] - HOUR - DAY_SECONDS
            else:
                seconds[rows[seconds[rows] >= change[0]]] -= HOUR
        elif ends[at] < DAY_SECONDS and change and change[1] > 0:
            seconds[rows[seconds[rows] >= change[0]]] += HOUR
    return replace(stamps, seconds=seconds, valid=valid & (seconds < DAY_SECONDS))


def clock_change(day: int, zone: str | None) -> tuple[int, int] | None:
    """The second of the day at which clocks change, on the old clock, and by how much.

    Without a zone, the days of Europe, North America and Australia count. No two of them fall together,
    except that America went back on Europe's day until 2006.
    """
    if zone:
        hours = day * DAY_SECONDS + HOUR * np.arange(-15, 39)
        offsets = zone_offsets(hours, zone)
        for at in np.flatnonzero(np.diff(offsets)).tolist():
            second = int(hours[at + 1] + offsets[at]) - day * DAY_SECONDS
            if 0 < second <= DAY_SECONDS:
                return second, int(offsets[at + 1] - offsets[at])
        return None
    date = dt.date(1970, 1, 1) + dt.timedelta(days=day)
    week = "last" if (date + dt.timedelta(days=7)).month != date.month else (date.day + 6) // 7
    changes: dict[tuple[int, Any], tuple[int, int]] = {
        (3, "last"): (2, 1), (10, "last"): (3, -1), (3, 2): (2, 1), (11, 1): (2, -1), (10, 1): (2, 1), (4, 1): (3, -1),
    }  # fmt: skip
    if date.year < 1996:
        changes[9, "last"] = 3, -1
    hour, shift = changes.get((date.month, week), (0, 0))
    return (hour * HOUR, shift * HOUR) if shift and date.weekday() == 6 else None


def may_repeat(moment: int, zone: str | None) -> bool:
    """Whether clocks pass this local time twice. Without a zone, London's and Helsinki's hours count too."""
    day, second = divmod(moment, DAY_SECONDS)
    change, slack = clock_change(day, zone), 0 if zone else HOUR
    return change is not None and change[1] < 0 and change[0] + change[1] - slack <= second < change[0] + slack
