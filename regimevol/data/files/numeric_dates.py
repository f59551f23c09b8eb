"""Dates that are written as numbers: serials, Unix time, and year, month and day in columns of their own."""

from typing import Any

import numpy as np

from regimevol.data.files.kinds import TEXT
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.stamps import DAY_SECONDS, Stamps, civil_days
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import month_number

EXCEL_EPOCH = -25569
# From 1927 to 2119. Smaller numbers under `date` count rows.
SERIALS = (10_000, 80_000)


def from_numbers(table: Table, position: int) -> Stamps | None:
    numbers = loose_numbers(table.column(position))
    valid = np.abs(numbers) < 1e19
    if not valid.any():
        return None
    usual, numbers = np.median(numbers[valid]), np.where(valid, numbers, 0)
    given, offsets = table.keys.date_format, None
    plausible = SERIALS[0] < usual < SERIALS[1] and numbers[valid].min() > SERIALS[0] / 2
    if given == "excel" or (not given and plausible and not table.samples[position][0].startswith("0")):
        valid &= (numbers > 60) & (numbers < 2 * SERIALS[1])
        seconds = np.where(valid, numbers + EXCEL_EPOCH, 0) * DAY_SECONDS
        # A serial with few decimals misses its minute by a few seconds.
        minutes = np.round(seconds / 60) * 60
        local, form = (minutes if np.abs(minutes - seconds).max() < 5 else np.round(seconds)), "Excel serials"
    elif unit := next((unit for unit in (1, 1e3, 1e6, 1e9) if (0 if given == "unix" else 3e8) < usual / unit < 4e9), 0):
        valid &= np.abs(numbers / unit) < 8e9
        local, form, offsets = np.where(valid, numbers // unit, 0), "Unix time", np.zeros(len(numbers), dtype=np.int32)
    elif 180001 <= usual <= 220012 and (numbers[valid] % 100 <= 12).all():
        days, exists = civil_days(*np.divmod(np.minimum(numbers, 1e7).astype(np.int64), 100), 1)
        local, valid, form = days * DAY_SECONDS, valid & exists, "YYYYMM"
    else:
        return None
    days, seconds = np.divmod(local.astype(np.int64), DAY_SECONDS)
    return Stamps(days, seconds, valid, offsets, form)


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
