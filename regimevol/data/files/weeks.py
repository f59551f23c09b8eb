"""Dates that are given by the week's number. A week is dated on its Monday."""

import re
from typing import Any

import numpy as np


def week_days(year: Any, week: Any, weekday: Any = 1) -> tuple[Any, Any]:
    """Days since 1970 by ISO 8601, and which of the weeks exist."""
    days = _first_monday(year) + 7 * (week - 1) + weekday - 1
    valid = (year >= 1800) & (year <= 2200) & (week >= 1) & (weekday >= 1) & (weekday <= 7)
    return days, valid & (days < _first_monday(year + 1))


def _first_monday(year: Any) -> Any:
    """The first week is the one that holds 4 January."""
    fourth = (np.asarray(year, dtype=np.int64) - 1970).astype("datetime64[Y]").astype("datetime64[D]").view(
        np.int64
    ) + 3
    return fourth - (fourth + 3) % 7


def with_weekday(date_format: str) -> tuple[str, str]:
    """strptime ignores a week that has no weekday. Gives a format with one, and what to add to each text."""
    if "%V" in date_format:
        date_format = date_format.replace("%Y", "%G")
    if not re.search("%[UVW]", date_format) or re.search("%[aAuwdj]", date_format):
        return date_format, ""
    return f"{date_format}|%w", "|0" if "%U" in date_format else "|1"
