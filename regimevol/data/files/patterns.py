"""The ways in which one date is written, and where its parts lie in the text."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from regimevol.data.files.vocabulary import ZONES, month_number

Place = tuple[int, int, int]
"""A part's first byte, its count of digits, and a number to add."""

_WORD = r"[^\W\d_]{3,12}"
_GAP = r"(?:[-/.\s]|[.,]\s|\sde\s)"
_MONTH = rf"(?P<name>{_WORD})\.?"
_DAY_ENDING = r"(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>\d{4})"
_WEEK = r"(?i:W|KW|CW|wk|week|woche|semaine|semana|uke|uge|vecka)\.?[-\s]?(?P<week>\d\d?)"
# Where the order is open, the parts are called first, second and third.
_FORMS = (
    ("year first", _YEAR + r"(?:[-/.\s年]|\.\s)(?P<month>\d\d?)(?:[-/.\s月]|\.\s)(?P<day>\d\d?)[.日]?"),
    ("open", r"(?P<first>\d\d?)(?P<mark>[-/.\s])\s?(?P<second>\d\d?)(?P=mark)\s?(?P<third>\d{4}|\d\d)\.?"),
    ("compact", _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)"),
    ("month name", rf"(?P<day>\d\d?){_DAY_ENDING}{_GAP}?{_MONTH}{_GAP}?{_YEAR}"),
    ("month name", rf"(?P<first>\d\d?){_GAP}?{_MONTH}{_GAP}?'?(?P<third>\d\d)"),
    ("month name", rf"{_MONTH}{_GAP}?(?P<day>\d\d?){_DAY_ENDING}(?:{_GAP}|,)'?(?P<year>\d{{4}}|\d\d)"),
    ("month name", rf"{_YEAR}{_GAP}?{_MONTH}{_GAP}?(?P<day>\d\d?)"),
    ("ISO weeks", rf"{_YEAR}[-/_\s]{{0,3}}{_WEEK}(?:-?(?P<weekday>\d))?"),
    ("ISO weeks", rf"{_WEEK}[-/,.\s]{{1,3}}{_YEAR}"),
    ("months", _YEAR + r"(?:[-/]|-?[Mm])(?P<month>\d\d?)"),
    ("months", r"(?P<month>\d\d?)[-/]" + _YEAR),
    ("months", rf"{_MONTH}{_GAP}?'?(?P<year>\d{{4}}|\d\d)"),
    ("months", rf"{_YEAR}{_GAP}?{_MONTH}"),
    ("quarters", _YEAR + r"[-\s]?Q(?P<quarter>\d)"),
    ("quarters", r"Q(?P<quarter>\d)[-\s/]?" + _YEAR),
)
_WEEKDAY = r"(?:[^\W\d_]{2,12}\.?,?\s+)??"
_CLOCK = (
    r"(?:(?:[T_:]|,?\s+(?:-\s)?|(?<=^\d{8}))(?P<hour>\d\d?(?=[:.h\s]|$)|\d\d)"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<sec>\d\d)(?:[.,]\d+)?)?)?(?:\s?(?P<half>[AaPp])\.?[Mm]\.?)?(?:\s?(?:Uhr|h))?"
    r"(?:\s?[AB*])?)?"
)
_ZONE = (
    rf"(?:\s?\(?(?P<zone>{'|'.join(ZONES)})\)?)?"
    r"(?:\s?(?P<sign>[-+−])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?(?:\[[\w/]+\]|\s[A-Z]{3,4})?"
)
_INTERVAL_END = r"(?:(?:\s+(?:[-–—/]|to|bis)\s+|[–—]|/(?=\d{4}-))(?=.*\d)[\w\s:./,()+-]{2,45})?"
_PARTS = (
    "year", "month", "day", "quarter", "first", "second", "third", "hour", "minute", "sec", "zone_hour", "zone_minute",
    "week", "weekday",
)  # fmt: skip
_SHAPE = str.maketrans("023456789", "111111111")
_COMPACT = re.compile(r"'?(1[89]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Pattern:
    family: str
    places: dict[str, Place]
    half: str
    """`a` or `p` on a twelve-hour clock."""
    zone: str | None
    sign: int
    """Of the offset from UTC; 0 where none is written in digits."""


def pattern(text: str) -> Pattern | None:
    """By the shape alone: the digits need not make a real date."""
    return _pattern(text.translate(_SHAPE)) if 5 <= len(text) <= 100 else None


def looks_like_date(text: str) -> bool:
    """Plain digits count only where they make a date, since they may be a number."""
    found = pattern(text)
    return found is not None and (found.family != "compact" or _COMPACT.match(text.strip()) is not None)


@cache
def _compiled(form: str) -> re.Pattern[str]:
    return re.compile(rf"\s*'?{_WEEKDAY}{form}{_CLOCK}{_ZONE}{_INTERVAL_END}\s*")


_ISO = re.compile(_YEAR + r"-(?P<month>11)-(?P<day>11)(?:[T ](?P<hour>11):(?P<minute>11)(?::(?P<sec>11))?)?")
_NO_DATE = re.compile(r"[^1]*(1{1,3}[^1]*)?|[-+]?(1{1,7}|1*[.,]1*)([eE][-+]?1+)?")


@lru_cache(maxsize=4096)
def _pattern(shape: str) -> Pattern | None:
    # Compiling every form would cost a clean file more than reading it does.
    if found := _ISO.fullmatch(shape):
        return _located("year first", found)
    if _NO_DATE.fullmatch(shape) and not re.fullmatch(rf"{_WORD}\.?[-\s/']{{0,2}}11", shape):
        return None
    if any(each.isdigit() and each != "1" for each in shape):
        return None
    for family, form in _FORMS:
        if (found := _compiled(form).fullmatch(shape)) and (located := _located(family, found)):
            return located
    return None


def _located(family: str, found: re.Match[str]) -> Pattern | None:
    parts = {name: text for name, text in found.groupdict().items() if text}
    places = {
        name: (len(found.string[: found.start(name)].encode()), len(parts[name]), 0) for name in _PARTS if name in parts
    }
    if "name" in parts:
        if (month := month_number(parts["name"])) is None:
            return None
        places["second" if "first" in parts else "month"] = (0, 0, month)
    if "hour" in parts and family in ("months", "quarters"):
        return None
    # A lone number after a date is an hour only where the form says so.
    bare_hour = "hour" in parts and not {"minute", "half"} & parts.keys()
    dotted = "minute" in parts and "sec" not in parts and found.string[found.start("minute") - 1] not in ":h"
    if (bare_hour or dotted) and found.string[found.start("hour") - 1].isspace() and len(parts["hour"]) < 2:
        return None
    if "sign" in parts and "hour" not in parts and "zone_minute" not in parts:
        return None
    sign = {"": 0, "+": 1}.get(parts.get("sign", ""), -1)
    return Pattern(family, places, parts.get("half", "").lower(), parts.get("zone"), sign)
