"""The time zone that an intraday series keeps, so that its future has the right hours."""

import datetime as dt
import re
from typing import Any

import numpy as np

from regimevol.arrays import Index
from regimevol.data.series import SECOND, row_keys

HOUR = 3600
_DAY = 24 * HOUR
STEADY = "UTC"
"""Stands for any zone whose clocks do not change."""
# One for each rule by which power markets change their clocks.
ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago", "America/Denver",
    "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip
_IN_HEADERS = {"CET/CEST": "Europe/Berlin", "WET/WEST": "Europe/London", "EET/EEST": "Europe/Helsinki"}
_YEAR = 370 * 24 * HOUR


def zone_offsets(utc: Any, zone: str) -> Any:
    """The zone's offset at each instant. It is looked up once a day, and for each row only where it changes."""
    from zoneinfo import ZoneInfo

    info, epoch = ZoneInfo(zone), dt.datetime(1970, 1, 1, tzinfo=dt.UTC)

    def offsets(instants: Any) -> Any:
        found = ((epoch + dt.timedelta(seconds=each)).astimezone(info).utcoffset() for each in instants.tolist())
        return np.array([each.total_seconds() if each else 0 for each in found], dtype=np.int64)

    days, which = np.unique(utc // _DAY, return_inverse=True)
    before, after = offsets(days * _DAY), offsets((days + 1) * _DAY)
    result, changing = before[which], (before != after)[which]
    result[changing] = offsets(utc[changing])
    return result


def zone_of_offsets(instants: Any, offsets: Any) -> str:
    """The first that has a file's own UTC offsets over its newest year."""
    recent = np.flatnonzero(instants > instants.max() - _YEAR)
    rows = recent[np.linspace(0, len(recent) - 1, 60).astype(int)]
    return next((zone for zone in ZONES if np.array_equal(zone_offsets(instants[rows], zone), offsets[rows])), STEADY)


def zone_of_heading(heading: str) -> str | None:
    return next((zone for word, zone in _IN_HEADERS.items() if re.search(word, heading)), None)


def changes_between(first: np.datetime64, last: np.datetime64, zone: str) -> list[tuple[int, bool]]:
    """Each local hour between them that clocks skip or repeat, counted from 1970, and whether it repeats."""
    low, high = (int(each.astype(SECOND).astype(np.int64)) // HOUR for each in (first, last))
    hours = np.arange(low - 15, high + 15)
    offsets = zone_offsets(hours * HOUR, zone) // HOUR
    found = [
        (int(hours[at + 1] + min(offsets[at : at + 2])), bool(offsets[at + 1] < offsets[at]))
        for at in np.flatnonzero(np.diff(offsets))
    ]
    return [(hour, repeats) for hour, repeats in found if low <= hour <= high]


def zone_shown(index: Index) -> str | None:
    """From the hours that local times skip or repeat. None where they span no day that would tell."""
    index = index[index >= index[-1] - np.timedelta64(_YEAR, "s")]
    keys = row_keys(index)
    hours, again = set((keys // (2 * HOUR)).tolist()), set((keys[keys % 2 == 1] // (2 * HOUR)).tolist())
    ruled_out = []
    for zone in ZONES:
        changes = [each for each in changes_between(index[0], index[-1], zone) if {each[0] - 1, each[0] + 1} <= hours]
        kept = [hour in again if repeats else hour not in hours for hour, repeats in changes]
        # Many a file lists the repeated hour once, so only the skipped one can speak against a zone.
        against = any(not own and not repeats for own, (_, repeats) in zip(kept, changes, strict=True))
        if any(kept) and not against:
            return zone
        ruled_out.append(against)
    return STEADY if ruled_out[0] else None


def steps_after(index: Index, stride: int, count: int, zone: str) -> Index:
    """Local times that are `stride` seconds of real time apart."""
    local = int(index[-1].astype(np.int64))
    offsets = np.unique(zone_offsets(np.array([local - 24 * HOUR, local + 24 * HOUR]), zone))
    instants = (local - offsets)[zone_offsets(local - offsets, zone) == offsets]
    instants = instants if len(instants) else local - offsets
    ahead = (instants.max() if row_keys(index[-300:])[-1] % 2 else instants.min()) + stride * np.arange(1, count + 1)
    return np.asarray(ahead + zone_offsets(ahead, zone)).astype(SECOND)
