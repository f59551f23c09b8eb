"""Finds the columns that date a table's rows."""

from typing import Any, NamedTuple

import numpy as np

from regimevol.data.files.grid import shown
from regimevol.data.files.kinds import CLOCK, DATE, MISSING, NUMBER, TEXT, mostly_digits
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.stamps import DAY_SECONDS, Stamps, civil_days, in_utc, written_stamps
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import mentions, month_number, names_only, words
from regimevol.errors import DataError

EXCEL_EPOCH = -25569
# From 1927 to 2119. Smaller numbers under `date` count rows.
SERIALS = (10_000, 80_000)
_MOST_OFFSET = 14 * 3600


class Dating(NamedTuple):
    stamps: Stamps
    columns: list[int]
    """The date's own, or those of year, month and day."""
    clock: list[int]
    """The columns that may give the hour and the minute."""


def find_dates(table: Table, named: str | list[str] | None) -> Dating | None:
    """None where the rows have no dates."""
    key = ("dates", repr(named))
    if key not in table.memo:
        given = [table.position(name, "date") for name in ([named] if isinstance(named, str) else named or ())]
        table.memo[key] = _named(table, given) if given else _found(table)
    return table.memo[key]


def is_counter(table: Table, position: int) -> bool:
    """Whether a column only numbers the rows."""
    name = table.names[position]
    nameless = not words(table.heading(position)) and bool(table.header_rows) and position == 0
    if table.kinds[position] != NUMBER or not (nameless or names_only(name, "counter") or name.startswith("column ")):
        return False
    steps = np.diff(values := loose_numbers(table.column(position)))
    rising = steps == 1 if name.startswith("column ") and not nameless else steps >= 1
    return bool((values == np.round(values)).all() and (rising | (values[1:] == values[0])).all() and rising.any())


def _named(table: Table, given: list[int]) -> Dating | None:
    if len(given) >= 3 and table.kinds[given[0]] != DATE:
        return Dating(_from_parts(table, given[:3]), given[:3], given[3:])
    stamps = _stamps(table, given[0])
    return Dating(stamps, given[:1], given[1:] or _clock_columns(table, given[:1])) if stamps else None


def _found(table: Table) -> Dating | None:
    positions = range(len(table.names))
    dated = [at for at in positions if table.kinds[at] == DATE]
    if table.keys.date_format not in (None, "excel", "unix"):
        dated = [at for at in positions if table.kinds[at] != MISSING and _fits_format(table, at)] or dated
    if dated:
        position, stamps = _one_of(table, dated)
        return Dating(stamps, [position], _clock_columns(table, [position]))
    parts = [
        next((at for at in positions if names_only(table.names[at], part)), None) for part in ("year", "month", "day")
    ]
    if parts[0] is not None and parts[1] is not None:
        columns = [at for at in parts if at is not None]
        return Dating(_from_parts(table, columns), columns, _clock_columns(table, columns))
    for at in positions:
        name = table.names[at]
        if table.kinds[at] == NUMBER and (
            any(mentions(name, topic) for topic in ("date", "time")) or table.keys.date_format
        ):
            if stamps := _from_numbers(table, at):
                return Dating(stamps, [at], _clock_columns(table, [at]))
        elif table.kinds[at] == TEXT and names_only(name, "date") and any(map(str.isdigit, table.samples[at][0])):
            raise not_a_date(table, at, 0)
    if table.keys.date_format:
        raise DataError(f"{table.grid.place}: no column has dates like `format.date_format`. Mend it, or set `date`.")
    return None


def unread_dates(table: Table) -> int | None:
    """In a table without dates, a column that may hold some in a form that is not known."""
    for at, kind in enumerate(table.kinds):
        if kind == TEXT and all(map(mostly_digits, table.samples[at])) and len(set(table.samples[at])) > 2:
            return at
    return None


def not_a_date(table: Table, position: int, row: int, form: str = "") -> DataError:
    text = table.column(position).text(row)
    like = f" like the others ({form})" if form else ""
    if not text.strip():
        return table.error(
            row, f"the row has a value, and no date in `{table.names[position]}`. Add it, or remove the row."
        )
    return table.error(
        row,
        f"{shown(text)} in column `{table.names[position]}` is not a date{like}. "
        'Mend it, or say how dates are written, as in `format: {date_format: "%d/%m/%Y"}`.',
    )


def _fits_format(table: Table, position: int) -> bool:
    return bool(written_stamps(table, position).valid.mean() > 0.5)


def _stamps(table: Table, position: int) -> Stamps | None:
    """None for a column that counts rows."""
    by_number = table.keys.date_format in ("excel", "unix")
    if by_number or (table.kinds[position] == NUMBER and not table.keys.date_format):
        if stamps := _from_numbers(table, position):
            return stamps
        if not by_number and (np.diff(loose_numbers(table.column(position))) >= 1).all():
            return None
        raise not_a_date(table, position, 0)
    stamps = written_stamps(table, position)
    if not stamps.valid.any():
        raise not_a_date(table, position, 0)
    return in_utc(stamps) if stamps.offsets is None and mentions(table.heading(position), "utc") else stamps


def _from_numbers(table: Table, position: int) -> Stamps | None:
    numbers = loose_numbers(table.column(position))
    valid = np.abs(numbers) < 1e19
    if not valid.any():
        return None
    usual, numbers = np.median(numbers[valid]), np.where(valid, numbers, 0)
    given, offsets = table.keys.date_format, None
    if given == "excel" or (not given and SERIALS[0] < usual < SERIALS[1] and numbers[valid].min() > SERIALS[0] / 2):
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


def _from_parts(table: Table, columns: list[int]) -> Stamps:
    parts: list[Any] = [loose_numbers(table.column(at)) for at in columns]
    if table.kinds[columns[1]] == TEXT:
        groups, texts = table.column(columns[1]).distinct
        parts[1] = np.array([month_number(text.strip(". ")) or 0 for text in texts])[groups]
    year, month, day = [*(np.where(np.abs(part) < 1e4, part, 0).astype(np.int64) for part in parts), 1][:3]
    days, valid = civil_days(year, month, day)
    return Stamps(days, np.zeros(len(days), dtype=np.int32), valid, None, "in columns of their own")


def _clock_columns(table: Table, dates: list[int]) -> list[int]:
    others = [at for at, kind in enumerate(table.kinds) if at not in dates and kind not in (DATE, MISSING)]
    hours = [at for at in others if table.kinds[at] == CLOCK]
    for topic in ("hour", "time", "period"):
        hours = hours or [at for at in others if mentions(table.names[at], topic) and len(words(table.names[at])) <= 3]
    starts = [at for at in hours if not mentions(table.names[at], "end")] or hours
    minutes = [at for at in others if names_only(table.names[at], "minute") and at > min(starts, default=len(others))]
    return [*starts[:1], *minutes[:1]]


def _one_of(table: Table, positions: list[int]) -> tuple[int, Stamps]:
    """Of a from and a to column the first, and of UTC and local time the local."""
    starts = [at for at in positions if not mentions(table.names[at], "end")] or positions
    varying = [at for at in starts if len(set(table.samples[at])) > 1] or starts
    found = {at: stamps for at in varying[:12] if (stamps := _stamps(table, at))}
    for at in reversed(list(found)):
        if any(other != at and _makes_needless(found[other], found[at]) for other in found):
            del found[at]
    if len(found) != 1:
        names = table.listed(list(found) or positions)
        raise DataError(f"{table.grid.place}: several columns hold dates. Name {names} with `date`.")
    return next(iter(found.items()))


def _makes_needless(kept: Stamps, other: Stamps) -> bool:
    both = kept.valid & other.valid
    ahead = (other.local - kept.local)[both]
    if not len(ahead) or kept.valid.sum() < other.valid.sum():
        return False
    in_utc = [each.offsets is not None and not each.offsets.any() for each in (kept, other)]
    if in_utc[0] != in_utc[1] and ahead.any():
        return in_utc[1] and np.abs(ahead).max() <= _MOST_OFFSET and np.ptp(ahead) <= 3600
    if not ahead.any() or (not other.seconds.any() and (kept.days == other.days)[both].all()):
        return True
    # The day's month, or the end of an interval shorter than a day.
    if other.form in ("months", "quarters"):
        return bool(kept.form != other.form and ((ahead <= 0) & (ahead > -93 * DAY_SECONDS)).all())
    step = np.median(np.abs(np.diff(np.unique(kept.local[both])))) if both.sum() > 1 and np.ptp(kept.local[both]) else 0
    return bool(0 < np.median(ahead) == step < DAY_SECONDS and (kept.offsets is None) == (other.offsets is None))
