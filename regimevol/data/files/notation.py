"""The ways in which one number, or its absence, is written."""

import re
from functools import lru_cache
from typing import NamedTuple

UNCALCULATED = "#UNCALCULATED!"
"""What a workbook's reader puts for a formula without a stored value."""
NOT_AVAILABLE = frozenset(("#n/a", "#na", "#n/a n/a", "#nv", "#n/d", "#n/b", "#n/d!"))
_ERRORS = NOT_AVAILABLE | {
    "#value!", "#div/0!", "#num!", "#null!", "#ref!", "#name?", "#spill!", "#calc!", "#field!", "#blocked!", "#busy!",
    "#connect!", "#unknown!", "#getting_data", "#error!", "#wert!", "#bezug!", "#zahl!", UNCALCULATED.lower(),
}  # fmt: skip
MISSING = _ERRORS | {
    "", ".", "..", "...", "-", "--", "---", "–", "—", "−", "…", ":", "?", "*", "**", "***", "na", "n/a", "n.a.", "n.a",
    "nan", "-nan", "<na>", "nat", "null", "\\n", "none", "nil", "missing", "m", "nd", "n/d", "n.d.", "n/e", "n/v",
    "n.v.", "k.a.", "no data", "not available", "brak", "b.d.",
}  # fmt: skip

_CURRENCY = (
    r"(?:US|[ACRS]|NZ|HK)?\$|[€£¥₹₽₩₺₴¢]|zł|Kč|Ft|lei|kr\.?|Fr\.(?=\s)|"
    r"EUR|USD|GBP|GBp|CHF|PLN|CZK|HUF|RON|SEK|NOK|DKK|JPY|CNY|CAD|AUD|NZD|BRL|INR|TRY|RUB|UAH"
)
_SIGN = "[-+−–‐‑﹣－]"
_NUMBER = re.compile(
    rf"'?(?P<a>{_SIGN}|\()?\s*(?:(?P<before>{_CURRENCY}|%)\s*(?P<b>{_SIGN}|\()?\s*)?"
    r"(?P<body>[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:\.(?=$|[eE]))?)(?:[eE][-+]?[0-9]{1,4})?"
    rf"(?P<c>[-)])?\s*(?P<after>(?:{_CURRENCY})(?:/[A-Za-z]{{1,5}})?|%|°\s?[CF]?)?(?P<d>\))?"
)
# Groups of three, or of two before the last as in India.
_BODIES = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}'’\s])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}})"
        rf"(?:[{decimal}]\d*)?"
    )
    for decimal, other in ((".", ","), (",", r"\."))
}
_LONGEST = 400
_SHAPE = str.maketrans("23456789", "11111111")


class Notation(NamedTuple):
    sign: float
    decimals: str
    """The decimal marks under which the text is a number."""
    marked: bool
    """Whether it has a point or a comma, so that its value depends on which is the decimal mark."""
    unit: str


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def is_error(text: str) -> bool:
    return text.strip().lower() in _ERRORS


def notation(text: str) -> Notation | None:
    """None for what is no number."""
    return _notation(text.strip().translate(_SHAPE)) if len(text) < _LONGEST else None


@lru_cache(maxsize=4096)
def _notation(text: str) -> Notation | None:
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    signs = "".join(found[part] or "" for part in "abcd")
    decimals = "".join(decimal for decimal, body in _BODIES.items() if body.fullmatch(found["body"]))
    if not decimals or not (signs == "()" or (len(signs) <= 1 and signs not in ("(", ")"))):
        return None
    if found["before"] and found["after"]:
        return None
    marked = "." in found["body"] or "," in found["body"]
    return Notation(1.0 if signs in ("", "+") else -1.0, decimals, marked, found["before"] or found["after"] or "")
