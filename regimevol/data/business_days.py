"""Time as it passes on business days, which are Monday to Friday less a calendar's holidays."""

import numpy as np

from regimevol.data.holidays import holidays_between
from regimevol.data.series import DAY


def business_days_between(start: np.datetime64, end: np.datetime64, calendar: str | None = None) -> float:
    """With the parts of the first and the last day. It is negative where `end` comes first."""
    moments = np.array([start, end])
    days = moments.astype(DAY)
    closed = holidays_between(calendar, days.min(), days.max())
    begun = (moments - days) / np.timedelta64(1, "D") * np.is_busday(days, holidays=closed)
    whole = np.busday_count(days.min(), days.max(), holidays=closed) * (1 if start <= end else -1)
    return float(whole + begun[1] - begun[0])
