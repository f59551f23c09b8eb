"""What a cell holds, judged by itself."""

import re

from regimevol.data.files.notation import is_missing, notation
from regimevol.data.files.patterns import looks_like_date

MISSING, DATE, NUMBER, CLOCK, TEXT = "m", "d", "n", "c", "t"
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?(\s*[-–]\s*\d\d?:\d\d(:\d\d)?)?")


def kind(text: str) -> str:
    if is_missing(text):
        return MISSING
    if looks_like_date(text):
        return DATE
    if notation(text):
        return NUMBER
    return CLOCK if ":" in text and _CLOCK.fullmatch(text) else TEXT


def kinds(cells: list[str]) -> str:
    """A letter per cell."""
    return "".join(map(kind, cells))


def mostly_digits(text: str) -> bool:
    """As a damaged date or number is, and a title or a note is not."""
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    return digits > 0 and digits >= 2 * letters
