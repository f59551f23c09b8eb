"""The `calendar` key, and the parts of a date that a model can follow."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator

from regimevol.errors import suggestion

if TYPE_CHECKING:
    from holidays import HolidayBase

DatePart = Literal["weekday", "weekend", "month", "season", "hour", "holiday", "business_day"]
NEEDS_CALENDAR = ("holiday", "business_day")


class Holidays(NamedTuple):
    calendar: str
    lead: int = 0
    """The days by which rows are dated before the day on which they are delivered."""


@cache
def exchanges() -> frozenset[str]:
    from holidays.registry import FINANCIAL

    return frozenset(code for entry in FINANCIAL.values() for code in entry[1:])


@cache
def _countries() -> dict[str, str]:
    """The two-letter code of each country's codes and name."""
    from holidays.registry import COUNTRIES

    return {word.upper(): entry[1] for entry in COUNTRIES.values() for word in entry}


def holidays_of(calendar: str, years: range | None = None) -> "HolidayBase":
    import holidays

    code, _, region = calendar.partition("-")
    if code in exchanges():
        return holidays.financial_holidays(code, years=years)
    return holidays.country_holidays(code, subdiv=region or None, years=years)


def _as_calendar(value: Any) -> str:
    # Norway's code is false to the YAML of many a tool.
    written = "NO" if value is False else value
    if not isinstance(written, str):
        raise ValueError("write a country's code, as in FR or DE-BY, or an exchange's, as in NYSE")
    code, dash, region = written.strip().upper().partition("-")
    if code not in exchanges() and code not in _countries():
        raise ValueError(f"`{written[:40]}` is no known country or exchange. {_nearest(code)}")
    code = code if code in exchanges() else _countries()[code]
    regions = {each.upper(): each for each in holidays_of(code).subdivisions} if dash else {}
    if dash and region not in regions:
        remedy = suggestion(f"{code}-{region}", [code, *(f"{code}-{each}" for each in regions.values())])
        raise ValueError(f"`{code}` has no region `{region[:40]}`. {remedy}")
    return f"{code}-{regions[region]}" if dash else code


def _nearest(code: str) -> str:
    from difflib import get_close_matches

    near = get_close_matches(code, [*_countries(), *sorted(exchanges())], 8, 0.5)
    codes = list(dict.fromkeys(each if each in exchanges() else _countries()[each] for each in near))[:4]
    remedy = "Write a country's code, as in FR or DE-BY, or an exchange's, as in NYSE, IFEU or ECB"
    return f"The nearest are {', '.join(codes)}. {remedy}" if codes else remedy


CalendarName = Annotated[str, BeforeValidator(_as_calendar)]
