"""A day's periods: a column that counts them, and times that mark their ends."""

import re
from dataclasses import replace

import numpy as np

from regimevol.data.files.kinds import NUMBER
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.stamps import DAY_SECONDS, Stamps
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import has_word, mentions
from regimevol.errors import Notice

_HOUR = 3600
_PERIODS_A_DAY = (24, 48, 96, 288)
_IDENTIFIERS = "id station stn node zone region state site member scenario path unit contract"
# Headers in capitals have no word boundaries. The last two are the Australian market's, whose times are ends.
_END_HEADER = re.compile(r"(?i:(interval|period|hour)end|end(time|date))|^(SETTLEMENTDATE|INTERVAL_DATETIME)$")


def period_counter(table: Table, stamps: Stamps, dates: list[int]) -> list[int]:
    """The one column that runs through a day's hours, half hours or quarters on each date, whatever its header."""
    if stamps.seconds.any() or (np.diff(stamps.days) == 0).sum() < len(stamps.days) / 2:
        return []
    found = []
    for at, kind in enumerate(table.kinds):
        if kind != NUMBER or at in dates or has_word(table.names[at], _IDENTIFIERS):
            continue
        if all(text.strip().isdigit() and len(text.strip()) <= 3 for text in table.samples[at]):
            counts = np.unique(loose_numbers(table.column(at)))
            whole_day = any(size <= len(counts) <= size + size // 24 for size in _PERIODS_A_DAY)
            found += [at] if whole_day and counts[0] <= 1 and (np.diff(counts) == 1).all() else []
    return found if len(found) == 1 else []


def as_period_starts(table: Table, stamps: Stamps, name: str) -> Stamps:
    """Times mark the end of their period where the header says so, or they run up to 24:00 and never from 00:00."""
    if not stamps.seconds.any() or not stamps.seconds[stamps.valid].any() or table.keys.time_marks == "start":
        return stamps
    stamps = _with_late_midnights(stamps)
    seconds = stamps.seconds if stamps.valid.all() else stamps.seconds[stamps.valid]
    certain = table.keys.time_marks or (seconds.max() == DAY_SECONDS and seconds.min() > 0) or mentions(name, "ending")
    headed = (mentions(name, "end") or _END_HEADER.search(name)) and not mentions(name, "start")
    if not (certain or headed or ("settlement" in name.lower() and _ends_whole_days(stamps))):
        return stamps
    steps = np.diff(np.unique(stamps.local[stamps.valid]))
    step = min(int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else _HOUR, DAY_SECONDS)
    if not certain and (step > 12 * _HOUR or (seconds % 60).any()):
        return stamps
    return replace(stamps, seconds=stamps.seconds - step, form=f"{stamps.form}, at the periods' ends")


def _with_late_midnights(stamps: Stamps) -> Stamps:
    """Some files write the 24:00 that closes a day as 00:00 of the same date."""
    midnights = np.flatnonzero((stamps.seconds == 0) & stamps.valid)
    if not len(midnights) or midnights[0] < 2:
        return stamps
    before, earlier = stamps.seconds[midnights - 1], stamps.seconds[midnights - 2]
    if not ((stamps.days[midnights - 1] == stamps.days[midnights]) & (2 * before - earlier == DAY_SECONDS)).all():
        return stamps
    return replace(stamps, seconds=np.where(stamps.seconds == 0, DAY_SECONDS, stamps.seconds))


def _ends_whole_days(stamps: Stamps) -> bool:
    """Whether the times run from one step after a midnight up to a midnight."""
    local = stamps.local if stamps.valid.all() else stamps.local[stamps.valid]
    if len(local) < 3 or local.max() % DAY_SECONDS or not 0 < local.min() % DAY_SECONDS <= _HOUR:
        return False
    return bool(np.median(np.diff(np.unique(local))) == local.min() % DAY_SECONDS)


def open_marks(table: Table, stamps: Stamps, name: str) -> tuple[Notice, ...]:
    """Such times may be ends, but also the starts of a UTC day's hours on a clock that is one hour ahead."""
    if table.keys.time_marks or mentions(name, "start") or not _ends_whole_days(stamps):
        return ()
    message = (
        f"{table.grid.place}: the times in `{name}` run from just after a midnight up to a midnight, as the ends of "
        "periods do. They are read as starts. Set `format: {time_marks: end}` if they are ends, or else `start`."
    )
    return (Notice("period_ends", message),)
