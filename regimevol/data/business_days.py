"""Time as it passes on business days, which are Monday to Friday."""

import numpy as np

from regimevol.data.series import DAY


def business_days_between(start: np.datetime64, end: np.datetime64) -> float:
    """With the parts of the first and the last day. It is negative where `end` comes first."""
    moments = np.array([start, end])
    days = moments.astype(DAY)
    begun = (moments - days) / np.timedelta64(1, "D") * np.is_busday(days)
    whole = np.busday_count(days.min(), days.max()) * (1 if start <= end else -1)
    return float(whole + begun[1] - begun[0])
