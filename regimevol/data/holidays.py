"""The holidays of a country or an exchange."""

from collections import Counter
from functools import lru_cache

import numpy as np

from regimevol.arrays import Flags, Index
from regimevol.data.series import DAY, is_dated
from regimevol.errors import Notice
from regimevol.spec.calendars import Holidays, holidays_of


def _year(moment: np.datetime64) -> int:
    return int(moment.astype("datetime64[Y]").astype(int)) + 1970


@lru_cache(maxsize=4096)
def _of_year(calendar: str, year: int) -> Index:
    if year not in _years(calendar):
        return np.zeros(0, dtype=DAY)
    named = holidays_of(calendar, range(year, year + 1))
    # Sweden's law makes each Sunday a holiday, which is the weekday's to say.
    counts = Counter(name for day, name in named.items() if day.weekday() == 6)
    return np.array(sorted(day for day, name in named.items() if counts[name] < 26), dtype=DAY)


@lru_cache
def _years(calendar: str) -> range:
    known = holidays_of(calendar)
    return range(known.start_year, known.end_year + 1)


def holidays_between(calendar: str | None, first: np.datetime64, last: np.datetime64) -> Index:
    """Those of the whole years from the one to the other."""
    years = range(_year(first), _year(last) + 1) if calendar else ()
    return np.concatenate([np.zeros(0, dtype=DAY), *(_of_year(calendar, year) for year in years)])


def is_holiday(index: Index, holidays: Holidays | None) -> Flags:
    if not (len(index) and holidays):
        return np.zeros(len(index), dtype=bool)
    days = index.astype(DAY) + holidays.lead
    return np.isin(days, holidays_between(holidays.calendar, days.min(), days.max()))


def beyond_its_years(calendar: str | None, index: Index) -> list[Notice]:
    if not (calendar and is_dated(index) and len(index)):
        return []
    years = _years(calendar)
    if not (outside := [str(each.astype(DAY)) for each in (index[0], index[-1]) if _year(each) not in years]):
        return []
    message = (
        f"The calendar {calendar} knows the years {years[0]} to {years[-1]}, and {outside[0]} lies outside them. "
        "No day counts as a holiday there. Keep `sample` and the horizon within those years."
    )
    return [Notice("calendar_years", message)]
