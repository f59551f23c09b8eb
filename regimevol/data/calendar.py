"""The parts of a date that regimes and seasonal dummies follow."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.holidays import is_holiday
from regimevol.data.series import DAY, SECOND
from regimevol.spec.calendars import Holidays

NAMES = {
    "weekday": ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"),
    "weekend": ("working day", "weekend"),
    "month": (
        "January", "February", "March", "April", "May", "June",
        "July", "August", "September", "October", "November", "December",
    ),
    "season": ("winter", "summer"),
    "holiday": ("ordinary day", "holiday"),
    "business_day": ("business day", "day off"),
    "hour": tuple(f"{hour:02}:00" for hour in range(24)),
}  # fmt: skip
HARMONICS = 3


def calendar_values(index: Index, part: str, holidays: Holidays | None = None) -> Any:
    """Each date's position in NAMES[part]."""
    if part == "holiday":
        return is_holiday(index, holidays).astype(np.int64)
    if part == "business_day":
        return calendar_values(index.astype(DAY) + (holidays.lead if holidays else 0), "weekend") | is_holiday(
            index, holidays
        )
    if part == "hour":
        return index.astype(SECOND).astype(np.int64) // 3600 % 24
    if part in ("weekday", "weekend"):
        weekday = (index.astype(DAY).astype(np.int64) + 3) % 7
        return weekday if part == "weekday" else weekday // 5
    month = index.astype("datetime64[M]").astype(np.int64) % 12
    return month if part == "month" else ((month >= 3) & (month < 9)).astype(np.int64)


def occurring(index: Index, part: str, holidays: Holidays | None = None) -> list[int]:
    return np.flatnonzero(np.bincount(calendar_values(index, part, holidays))).tolist()


def annual_waves(index: Index) -> Floats:
    """The regressors of a smooth annual curve: a constant and the first harmonics of the year."""
    angle = index.astype(SECOND).astype(np.int64) * (2 * np.pi / (365.2425 * 86400))
    waves = [wave(order * angle) for order in range(1, HARMONICS + 1) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(index)), *waves])
