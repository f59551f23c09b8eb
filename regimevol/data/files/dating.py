"""Finds the columns that date a table's rows."""

import re
from typing import NamedTuple

import numpy as np

from regimevol.data.files.grid import shown
from regimevol.data.files.kinds import CLOCK, DATE, MISSING, NUMBER, TEXT, mostly_digits
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.numeric_dates import (
    SERIALS,
    UNIX_TIMES,
    from_day_of_year,
    from_numbers,
    from_parts,
    from_weeks,
    whole,
)
from regimevol.data.files.periods import period_counter
from regimevol.data.files.stamps import DAY_SECONDS, Stamps, civil_days, with_header_zone, written_stamps
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import mentions, names_only, words
from regimevol.errors import DataError

_MOST_OFFSET = 14 * 3600


class Dating(NamedTuple):
    stamps: Stamps
    columns: list[int]
    """The date's own, or those of year, month and day."""
    clock: list[int]
    """The columns that may give the hour and the minute."""
    clock_assumed: bool = False
    """Whether only its numbers, and not its header, say that the column counts the day's periods."""


def find_dates(table: Table, named: str | list[str] | None, contract: str | None = None) -> Dating | None:
    """None where the rows have no dates. The `contract` column may hold expiry dates, and never dates the rows."""
    key = ("dates", repr((named, contract)))
    if key not in table.memo:
        given = [table.position(name, "date") for name in ([named] if isinstance(named, str) else named or ())]
        dating = _named(table, given) if given else _found(table, table.matches(contract) if contract else [])
        if dating and not dating.clock and (counting := period_counter(table, dating.stamps, dating.columns)):
            dating = dating._replace(clock=counting, clock_assumed=True)
        table.memo[key] = dating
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
        return Dating(from_parts(table, given[:3]), given[:3], given[3:])
    if len(given) == 2 and table.kinds[given[0]] == NUMBER and mentions(table.names[given[1]], "week"):
        return Dating(from_weeks(table, *given), given, [])
    stamps = _stamps(table, given[0])
    return Dating(stamps, given[:1], given[1:] or _clock_columns(table, given[:1])) if stamps else None


def _found(table: Table, besides: list[int]) -> Dating | None:
    positions = [at for at in range(len(table.names)) if at not in besides]
    dated = [at for at in positions if table.kinds[at] == DATE]
    if table.keys.date_format not in (None, "excel", "unix"):
        dated = [at for at in positions if table.kinds[at] != MISSING and _fits_format(table, at)] or dated
    if dated:
        position, stamps = _one_of(table, _local_days(table, dated) or dated)
        return Dating(stamps, [position], _clock_columns(table, [position]))
    parts = [
        next((at for at in positions if names_only(table.names[at], part)), None) for part in ("year", "month", "day")
    ]
    weeks = [at for at in positions if mentions(table.names[at], "week") and table.kinds[at] == NUMBER]
    weeks = [at for at in weeks if set(words(table.names[at])[1:]) <= {"no", "nr", "number", "week"}]
    if (
        parts[0] is not None
        and parts[2] is None
        and weeks
        and (weekly := from_weeks(table, parts[0], weeks[0])).valid.any()
    ):
        return Dating(weekly, [parts[0], weeks[0]], [])
    if parts[0] is not None and parts[1] is not None:
        columns = [at for at in parts if at is not None]
        return Dating(from_parts(table, columns), columns, _clock_columns(table, columns))
    if parts[0] is not None and (count := [at for at in positions if names_only(table.names[at], "day of year")]):
        return Dating(from_day_of_year(table, parts[0], count[0]), [parts[0], count[0]], _clock_columns(table, []))
    for at in sorted(positions, key=lambda at: not mentions(table.names[at], "date")):
        if numeric := _by_header(table, at):
            return Dating(numeric, [at], _clock_columns(table, [at]))
    if table.keys.date_format:
        raise DataError(f"{table.grid.place}: no column has dates like `format.date_format`. Mend it, or set `date`.")
    return None


def _by_header(table: Table, position: int) -> Stamps | None:
    """Numbers are dates where the header says so. A column that claims dates and has none is refused."""
    name, kind = table.names[position], table.kinds[position]
    if kind == TEXT and names_only(name, "date") and any(map(str.isdigit, "".join(table.samples[position]))):
        raise not_a_date(table, position, 0)
    claims = any(mentions(name, topic) for topic in ("date", "time", "year")) or bool(table.keys.date_format)
    claims = claims or (names_only(name, "week") and all(len(text.strip()) == 6 for text in table.samples[position]))
    if kind != NUMBER or not (claims or (position == 0 and len(table.names) > 1)):
        return None
    numbers = loose_numbers(table.column(position))
    steps = np.diff(numbers)
    if names_only(name, "year"):
        days, valid = civil_days(whole(numbers), 1, 1)
        return Stamps(days, np.zeros_like(days), valid, None, "years") if valid.any() and steps.all() else None
    if not claims:
        # Under any header, a first column that runs through the serials day by day is no price.
        runs = len(steps) > 3 and ((steps > 0).all() or (steps < 0).all()) and np.median(np.abs(steps)) in (1, 7)
        if runs and not names_only(name, "counter"):
            return from_numbers(table, position)
        # Nor is one of Unix times that fall on whole minutes, in order.
        stamps = from_numbers(table, position) if len(steps) > 3 and numbers[0] > UNIX_TIMES[0] else None
        if not stamps or not stamps.valid.all() or (stamps.seconds % 60).any():
            return None
        return stamps if abs(np.sign(np.diff(stamps.local)).sum()) == len(steps) else None
    stamps = from_numbers(table, position)
    counts = (steps >= 1).all() and numbers[0] < SERIALS[0]
    date_like = (numbers % 1 > 0).any() or (not counts and (numbers > SERIALS[0]).all())
    if not stamps and names_only(name, "date") and date_like:
        raise not_a_date(table, position, 0)
    return stamps


def unread_dates(table: Table) -> int | None:
    """In a table without dates, a column that may hold some in a form that is not known."""
    for at, kind in enumerate(table.kinds):
        sample = set(table.samples[at]) if kind == TEXT else set()
        if len(sample) > 2 and all(mostly_digits(text) or re.search(r"\d\D+\d", text) for text in sample):
            return at
    return None


def unread_parts(table: Table) -> list[int] | None:
    """In a table without dates, three neighbouring columns that look like year, month and day."""

    def within(at: int, low: int, high: int) -> bool:
        return all(re.fullmatch(r"\s*\d{1,4}\s*", text) and low <= int(text) <= high for text in table.samples[at])

    for first in range(len(table.names) - 2):
        if all(kind == NUMBER for kind in table.kinds[first : first + 3]):
            for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
                year, month, day = (first + offset for offset in order)
                if within(year, 1800, 2200) and within(month, 1, 12) and within(day, 1, 31):
                    return [year, month, day]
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
        if stamps := from_numbers(table, position):
            return stamps
        if not by_number and (np.diff(loose_numbers(table.column(position))) >= 1).all():
            return None
        raise not_a_date(table, position, 0)
    stamps = written_stamps(table, position)
    if not stamps.valid.any():
        raise not_a_date(table, position, 0)
    return with_header_zone(stamps, table.heading(position))


def _clock_columns(table: Table, dates: list[int]) -> list[int]:
    others = [at for at, kind in enumerate(table.kinds) if at not in dates and kind not in (DATE, MISSING)]
    hours = [at for at in others if table.kinds[at] == CLOCK]
    others = [at for at in others if any(map(str.isdigit, "".join(table.samples[at])))]
    for topic in ("hour", "time", "period"):
        hours = hours or [at for at in others if mentions(table.names[at], topic) and len(words(table.names[at])) <= 3]
    starts = [at for at in hours if not mentions(table.names[at], "end")] or hours
    later = [at for at in others if starts and at > starts[0] and table.kinds[at] == NUMBER]
    minutes = [at for at in later if names_only(table.names[at], "minute") or "interval" in words(table.names[at])]
    return [*starts[:1], *minutes[:1]]


def _local_days(table: Table, positions: list[int]) -> list[int]:
    """The market's own day, where its hour has a column too and all other dates are in UTC."""
    local = [at for at in positions if not re.search("(?i)utc|gmt", table.heading(at))]
    return local if len(local) == 1 < len(positions) and _clock_columns(table, positions) else []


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
    # A month beside a day names a contract or a period, and dates no row.
    if (other.form in ("months", "quarters")) != (kept.form in ("months", "quarters")):
        return other.form in ("months", "quarters")
    if not len(ahead) or kept.valid.sum() < other.valid.sum():
        return False
    in_utc = [each.offsets is not None and not each.offsets.any() for each in (kept, other)]
    if in_utc[0] != in_utc[1] and ahead.any():
        return in_utc[1] and np.abs(ahead).max() <= _MOST_OFFSET and np.ptp(ahead) <= 3600
    if not ahead.any() or (not other.seconds.any() and (kept.days == other.days)[both].all()):
        return True
    # The end of an interval shorter than a day.
    step = np.median(np.abs(np.diff(np.unique(kept.local[both])))) if both.sum() > 1 and np.ptp(kept.local[both]) else 0
    return bool(0 < np.median(ahead) == step < DAY_SECONDS and (kept.offsets is None) == (other.offsets is None))
