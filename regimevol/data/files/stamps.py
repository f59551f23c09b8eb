"""A column's cells as moments. The order of day, month and year is decided once, from the whole column."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.data.files.grid import Cells, shown, spread
from regimevol.data.files.patterns import Pattern, pattern
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import ZONES, mentions
from regimevol.data.files.weeks import week_days, with_weekday
from regimevol.errors import DataError
from regimevol.kernels.cells import days_of, integers

DAY_SECONDS = 86400
YEARS = (1600, 2300)
LAST_SHORT_YEAR = 2049
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
ORDER_NAMES = {name: order for order, name in _ORDERS.items() if order != "ymd"}


class OpenOrderError(DataError):
    """No row shows whether the day or the month comes first."""


@dataclass(frozen=True)
class Stamps:
    """Each row's day since 1970 and its second of that day, as the file writes them. 24:00 stays on its day."""

    days: Any
    seconds: Any
    valid: Any
    offsets: Any | None
    """Seconds ahead of UTC, where the file says."""
    form: str

    @cached_property
    def local(self) -> Any:
        moments = self.days * DAY_SECONDS
        moments += self.seconds
        return moments


def civil_days(year: Any, month: Any, day: Any) -> tuple[Any, Any]:
    """Days since 1970, and which of the dates exist."""
    parts = np.broadcast_arrays(*(np.asarray(part, dtype=np.int32) for part in (year, month, day)))
    months = np.arange(f"{YEARS[0]}-01", f"{YEARS[1]}-02", dtype="datetime64[M]")
    return days_of(parts[0], parts[1], parts[2], months.astype("datetime64[D]").view(np.int64), YEARS[0])


def written_stamps(table: Table, position: int) -> Stamps:
    cells, date_format = table.column(position), table.keys.date_format
    if date_format is None:
        hint = re.search(r"\b(dd?\W?mm?\W?yy|mm?\W?dd?\W?yy|yy\W?mm\W?dd)", table.heading(position).lower())
        stated = "".join(dict.fromkeys(re.findall("[dmy]", hint[1]))) if hint else table.date_order
        return _by_patterns(table, position, cells, stated)
    # The compiled path is many times quicker than strptime, so it is used where a sample shows them to agree.
    order = "".join(dict.fromkeys(re.findall("%-?([dmyb])", date_format.lower()))).replace("b", "m")
    if order in _ORDERS:
        quick = _by_patterns(table, position, cells, order)
        rows = spread(np.arange(len(cells)), 50)
        exact = _by_format(cells.take(rows), date_format)
        agree = quick.valid[rows] & (quick.local[rows] == exact.local)
        if quick.valid.mean() > 0.5 and agree[exact.valid].all():
            return quick
    return _by_format(cells, date_format)


def _by_format(cells: Cells, date_format: str) -> Stamps:
    groups, texts = cells.distinct
    parsed = np.zeros((len(texts), 3), dtype=np.int64)
    whole_format, weekday = with_weekday(date_format)
    for row, text in enumerate(texts):
        try:
            moment = dt.datetime.strptime(text.strip() + weekday, whole_format)
        except (ValueError, re.error):
            continue
        local = (moment.replace(tzinfo=None) - dt.datetime(1970, 1, 1)) // dt.timedelta(seconds=1)
        parsed[row] = local, (moment.utcoffset() or dt.timedelta()).total_seconds(), YEARS[0] <= moment.year < YEARS[1]
    local, offsets, valid = parsed[groups].T
    days, seconds = np.divmod(local, DAY_SECONDS)
    return Stamps(days, seconds, valid > 0, offsets if "%z" in date_format else None, date_format)


class _Parts:
    """The numbers at each place of a column's patterns."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.shapes, examples = cells.shapes
        self.patterns = [pattern(example) for example in examples]
        self.known = [each for each in self.patterns if each]
        names = list(dict.fromkeys(name for each in self.known for name in each.places))
        places = np.zeros((len(examples), len(names), 3), dtype=np.int32)
        for shape, each in enumerate(self.patterns):
            for name, place in each.places.items() if each else ():
                places[shape, names.index(name)] = place
        self._numbers = dict(zip(names, integers(cells.buffer, cells.starts, self.shapes, places), strict=True))

    def has(self, part: str) -> bool:
        return part in self._numbers

    def __getitem__(self, part: str) -> Any:
        """0 where a row has no such part."""
        return self._numbers[part] if self.has(part) else np.zeros(len(self.shapes), dtype=np.int32)

    def by_row(self, value: Any, otherwise: Any = False) -> Any:
        return np.array([value(each) if each else otherwise for each in self.patterns])[self.shapes]


def _by_patterns(table: Table, position: int, cells: Cells, order: str | None) -> Stamps:
    parts = _Parts(cells)
    # Under such a header, 2024-05 is the fifth week.
    numbered = all(each.family == "months" and each.places["month"][1] for each in parts.known)
    if parts.known and numbered and mentions(table.names[position], "week"):
        days, valid = week_days(parts["year"], parts["month"])
        return Stamps(days, np.zeros(len(cells), dtype=np.int32), valid, None, "ISO weeks")
    seconds, on_clock = _clock(parts)
    offsets = _offsets(table, parts)
    readings = {}
    for each in _possible_orders(parts, order):
        days, valid = _days(parts, each)
        readings[each] = Stamps(days, seconds, valid & on_clock, offsets, _form(parts, each))
    most = max(np.count_nonzero(stamps.valid) for stamps in readings.values())
    left = _without_unlikely_year_first(
        {key: each for key, each in readings.items() if np.count_nonzero(each.valid) == most}
    )
    (first_order, chosen), *others = left.items()
    for other_order, other in others:
        if (differs := chosen.valid & other.valid & (chosen.days != other.days)).any():
            row = int(differs.argmax())
            one, two = (np.datetime64(int(each.days[row]), "D") for each in (chosen, other))
            formats = [_format_of(cells.text(row), each) for each in (first_order, other_order)]
            raise OpenOrderError(
                f"{table.grid.at(table.rows[row])}: "
                f"{shown(cells.text(row))} may be {one} ({_ORDERS[first_order]}) or {two} ({_ORDERS[other_order]}), "
                f'and no row of `{table.names[position]}` settles which. Set `format: {{date_format: "{formats[0]}"}}` '
                f'for the first, or "{formats[1]}" for the second.',
            )
    _refuse_half_converted(table, parts, chosen)
    if any(each.family == "months" and _year_digits(each) == 2 for each in parts.known) and _disorder(chosen)[1] > 360:
        return replace(chosen, valid=np.zeros(len(cells), dtype=bool))  # Jan-10, Jan-11 are days without a year.
    return chosen


def _possible_orders(parts: _Parts, given: str | None) -> list[str]:
    open_ones = [each for each in parts.known if "first" in each.places]
    if not open_ones or given:
        return [given or "ymd"]
    orders = ["dmy", "mdy"] if any(each.family == "open" for each in open_ones) else ["dmy"]
    short = all(each.places["first"][1] == each.places["third"][1] == 2 for each in open_ones)
    return [*orders, "ymd"] if short else orders


def _days(parts: _Parts, order: str) -> tuple[Any, Any]:
    found = {"y": parts["year"], "m": parts["month"], "d": parts["day"]}
    if parts.has("first"):
        named = parts.by_row(lambda each: each.family == "month name")
        # A month's name always stands second.
        for letter, if_named, part in zip(
            order, order.replace("mdy", "dmy"), ("first", "second", "third"), strict=True
        ):
            numbers = parts[part]
            found[letter] = found[letter] + np.where(named, 0, numbers)
            found[if_named] = found[if_named] + np.where(named, numbers, 0)
    if parts.has("quarter"):
        found["m"] = found["m"] + np.where(
            parts.by_row(lambda each: each.family == "quarters"), 3 * parts["quarter"] - 2, 0
        )
    if any(each.family in ("months", "quarters") for each in parts.known):
        found["d"] = found["d"] + parts.by_row(lambda each: each.family in ("months", "quarters"))
    known = parts.by_row(lambda each: True) if None in parts.patterns else True
    if (short := known & (found["y"] < 100)).any():
        short &= parts.by_row(lambda each: _year_digits(each) == 2)
        found["y"] = found["y"].copy()
        found["y"][short] = _with_century(found["y"][short])
    days, valid = civil_days(found["y"], found["m"], found["d"])
    if parts.has("week"):
        weekly = parts.by_row(lambda each: "week" in each.places)
        weekday = np.where(parts.by_row(lambda each: "weekday" in each.places), parts["weekday"], 1)
        in_week, exists = week_days(found["y"], parts["week"], weekday)
        days, valid = np.where(weekly, in_week, days), np.where(weekly, exists, valid)
    return days, valid & known


def _with_century(years: Any) -> Any:
    """The years as one run, as short as can be, that ends by 2049."""
    present = np.unique(years)
    if not len(present):
        return years
    newest = int(present[np.diff(present, append=present[0] + 100).argmax()])
    if len(present) == 100:
        newest = int(years[-1])
    return LAST_SHORT_YEAR - (LAST_SHORT_YEAR - newest) % 100 - (newest - years) % 100


def _without_unlikely_year_first(readings: dict[str, Stamps]) -> dict[str, Stamps]:
    """Nearly every 15/01/20 is a date year first too. What tells is which reading keeps the rows in order."""
    if "ymd" not in readings or len(readings) == 1:
        return readings
    others = {order: stamps for order, stamps in readings.items() if order != "ymd"}
    own, rival = _disorder(readings["ymd"]), min(map(_disorder, others.values()))
    if own[0] < rival[0] and rival[1] > 0:
        return {"ymd": readings["ymd"]} if own[0] == 0 else readings
    return others if own[0] > rival[0] or own[1] >= 360 > rival[1] else readings


def _disorder(stamps: Stamps) -> tuple[int, float]:
    """How many steps go against the others, and the usual step in days."""
    steps = np.diff(stamps.days[stamps.valid])
    steps = steps[steps != 0]
    return int(min((steps > 0).sum(), (steps < 0).sum())), float(np.median(np.abs(steps))) if len(steps) else 0.0


def _refuse_half_converted(table: Table, parts: _Parts, stamps: Stamps) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the other dates as text."""
    if len({each.family for each in parts.known} - {"months"}) < 2 and len({_year_digits(e) for e in parts.known}) < 2:
        return
    if any(each.family == "open" for each in parts.known) and _disorder(stamps)[0]:
        styles = parts.by_row(lambda each: f"{each.family}{_year_digits(each)}", "")
        row = int(np.argmax((styles != styles[stamps.valid.argmax()]) & stamps.valid))
        raise table.error(
            row,
            f"{shown(parts.cells.text(row))} is written unlike {shown(parts.cells.text(stamps.valid.argmax()))}, and "
            "the dates are out of order, as when a spreadsheet swaps some days and months. Download the file again.",
        )


def _year_digits(each: Pattern) -> int:
    return each.places.get("year", each.places.get("third", (0, 0, 0)))[1]


def _clock(parts: _Parts) -> tuple[Any, Any]:
    if not parts.has("hour"):
        return np.zeros(len(parts.shapes), dtype=np.int32), True
    hour, minute, second = parts["hour"], parts["minute"], parts["sec"]
    valid = (minute < 60) & (second < 60)
    if any(each.half for each in parts.known):
        twelve = parts.by_row(lambda each: bool(each.half))
        valid &= ~twelve | (hour <= 12)
        hour = np.where(twelve, hour % 12 + 12 * parts.by_row(lambda each: each.half == "p"), hour)
    seconds = 60 * hour
    seconds += minute
    seconds *= 60
    seconds += second
    return seconds, valid & (seconds <= DAY_SECONDS)


def _offsets(table: Table, parts: _Parts) -> Any | None:
    zoned = [bool(each.zone or each.sign) for each in parts.known]
    if not any(zoned):
        return None
    offsets = parts.by_row(lambda each: each.sign, 0) * (3600 * parts["zone_hour"] + 60 * parts["zone_minute"])
    offsets += parts.by_row(lambda each: 0 if each.sign else 3600 * ZONES.get(each.zone, 0), 0)
    # In 08:00-09:00 the second time is the interval's end.
    if offsets.max() <= 0 and np.ptp(offsets) > 3 * 3600:
        return None
    if all(zoned):
        return offsets
    # Some files name the zone only around a clock change.
    if not any(each.sign or each.zone in ("Z", "UTC") for each in parts.known):
        return None
    row = int(parts.by_row(lambda each: not (each.zone or each.sign)).argmax())
    raise table.error(
        row, f"{shown(parts.cells.text(row))} has no offset from UTC, and other rows do. Give all or none."
    )


def _form(parts: _Parts, order: str) -> str:
    families = (_ORDERS[order] if each.family == "open" else each.family for each in parts.known)
    return ", ".join(dict.fromkeys(families)).replace("compact", "YYYYMMDD")


def _format_of(text: str, order: str) -> str:
    codes = iter(order)

    def code(found: re.Match[str]) -> str:
        letter = next(codes)
        return "%b" if found[0].isalpha() else "%Y" if len(found[0]) == 4 else f"%{letter}"

    date = re.search(r"\d+\W*(?:\d+|[^\W\d]+)\W*\d+", text)
    return re.sub(r"\d+|[^\W\d]+", code, date[0] if date else "", count=3)


def with_header_zone(stamps: Stamps, heading: str) -> Stamps:
    """For stamps that only their header marks as UTC, or as in UTC+1."""
    if stamps.offsets is not None or not mentions(heading, "utc"):
        return stamps
    found = re.search(r"(?i:UTC|GMT)\s?([-+])\s?(\d\d?)(?::?(\d\d))?", heading)
    offset = int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0)) if found else 0
    return replace(stamps, offsets=np.full(len(stamps.days), offset))
