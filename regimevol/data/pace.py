"""How often a series is observed."""

import numpy as np

from regimevol.arrays import Index
from regimevol.data.series import is_dated, is_intraday

STEPS = {"hour": (1 / 24, 1 / 24), "day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92)}
"""The usual distance of two rows, in days."""
NEWEST = 25
_DAY = np.timedelta64(1, "D")


def _newest_resolution(index: Index) -> Index:
    """Without the rows before a market moved from hours to parts of hours."""
    if not is_intraday(index) or len(index) <= NEWEST:
        return index
    gaps = np.diff(index.astype(np.int64))
    newest = np.median(gaps[-NEWEST:])
    return index[np.argmax(gaps == newest) :] if 0 < newest < np.median(gaps[:NEWEST]) <= 3600 else index


def step_name(index: Index) -> str:
    if not is_dated(index) or len(index) < 2:
        return "step"
    usual = float(np.median(np.diff(_newest_resolution(index)) / _DAY))
    return next((name for name, (low, high) in STEPS.items() if 0.99 * low <= usual <= 1.01 * high), "step")


def observations_per_year(index: Index, least_days: float = 0) -> float | None:
    """None without dates, or where they span no more than `least_days`."""
    if not is_dated(index) or not len(index) or (index[-1] - index[0]) / _DAY <= least_days:
        return None
    index = _newest_resolution(index)
    return float((len(index) - 1) * 365.25 / ((index[-1] - index[0]) / _DAY))
