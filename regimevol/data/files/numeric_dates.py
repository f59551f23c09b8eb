"""Dates that are written as numbers: serials, Unix time, and year, month and day in columns of their own."""

from typing import Any

import numpy as np

from regimevol.data.files.kinds import TEXT
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.stamps import DAY_SECONDS, Stamps, civil_days
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import mentions, month_number
from regimevol.data.files.weeks import week_days

# From 1927 to 2119. Smaller numbers under `date` count rows.
SERIALS = (10_000, 80_000)
# From 1979 to 2096, in seconds. In no two units does such a time have the same digits.
UNIX_TIMES = (3e8, 4e9)
_UNITS = (1, 1e3, 1e6, 1e9)


def from_numbers(table: Table, position: int) -> Stamps | None:
    numbers = loose_numbers(table.column(position))
    valid = np.abs(numbers) < 1e19
    if not valid.any():
        return None
    usual, numbers = np.quantile(numbers[valid], 0.5, method="lower"), np.where(valid, numbers, 0)
    given, offsets = table.keys.date_format, None
    plausible = SERIALS[0] < usual < SERIALS[1] and numbers[valid].min() > SERIALS[0] / 2
    if given == "excel" or (not given and plausible and not table.samples[position][0].startswith("0")):
        valid &= (numbers > 60) & (numbers < 2 * SERIALS[1])
        seconds = np.where(valid, numbers + table.grid.epoch, 0) * DAY_SECONDS
        # A serial with few decimals misses its minute by a few seconds.
        minutes = np.round(seconds / 60) * 60
        local, form = (minutes if np.abs(minutes - seconds).max() < 5 else np.round(seconds)), "Excel serials"
    elif unit := next((unit for unit in _UNITS if (given != "unix") * UNIX_TIMES[0] < usual / unit < UNIX_TIMES[1]), 0):
        units = _row_units(numbers, valid, unit)
        valid &= np.abs(numbers / units) < 8e9
        local, form = np.where(valid, np.floor(numbers / units), 0), "Unix time"
        offsets = np.zeros(len(numbers), dtype=np.int32)
    elif 180001 <= usual <= 220053 and mentions(table.names[position], "week"):
        days, exists = week_days(*np.divmod(np.clip(numbers, 0, 1e6).astype(np.int64), 100))
        local, valid, form = days * DAY_SECONDS, valid & exists, "ISO weeks"
    elif 180001 <= usual <= 220012 and (numbers[valid] % 100 <= 12).all():
        days, exists = civil_days(*np.divmod(np.minimum(numbers, 1e7).astype(np.int64), 100), 1)
        local, valid, form = days * DAY_SECONDS, valid & exists, "YYYYMM"
    else:
        return None
    days, seconds = np.divmod(local.astype(np.int64), DAY_SECONDS)
    return Stamps(days, seconds, valid, offsets, form)


def _row_units(numbers: Any, valid: Any, usual: float) -> Any:
    """Vendors change the unit within a file. NaN for a row that lies in no unit, and far from all others."""
    units = np.full(len(numbers), np.nan)
    for unit in _UNITS:
        units[(numbers > UNIX_TIMES[0] * unit) & (numbers < UNIX_TIMES[1] * unit)] = unit
    # A series that starts before 1979 passes through the times that no unit claims.
    early = valid & (numbers > UNIX_TIMES[1] * usual / 1e3) & (numbers <= UNIX_TIMES[0] * usual)
    return usual if early.any() else units


def from_weeks(table: Table, *columns: int) -> Stamps:
    days, valid = week_days(*(whole(loose_numbers(table.column(at))) for at in columns))
    return Stamps(days, np.zeros(len(days), dtype=np.int32), valid, None, "year and ISO week")


def from_parts(table: Table, columns: list[int]) -> Stamps:
    parts: list[Any] = [loose_numbers(table.column(at)) for at in columns]
    if table.kinds[columns[1]] == TEXT:
        groups, texts = table.column(columns[1]).distinct
        parts[1] = np.array([month_number(text.strip(". ")) or 0 for text in texts])[groups]
    year, month, day = [*map(whole, parts), 1][:3]
    days, valid = civil_days(year, month, day)
    return Stamps(days, np.zeros(len(days), dtype=np.int32), valid, None, "in columns of their own")


def from_day_of_year(table: Table, *columns: int) -> Stamps:
    year, count = (whole(loose_numbers(table.column(at))) for at in columns)
    (first, valid), (next_first, _) = civil_days(year, 1, 1), civil_days(year + 1, 1, 1)
    valid &= (count >= 1) & (first + count <= next_first)
    return Stamps(first + count - 1, np.zeros(len(year), dtype=np.int32), valid, None, "year and day of the year")


def whole(numbers: Any) -> Any:
    return np.where((np.abs(numbers) < 1e4) & (numbers == np.round(numbers)), numbers, 0).astype(np.int64)
