"""What can go wrong: one error class per exit code, and the warnings that results carry."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple


class RegimevolError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""

    exit_code = 1

    def __init__(self, message: str, attempt: Any = None) -> None:
        super().__init__(message)
        self.attempt = attempt
        """The fit that was made before the error, where there is one."""


class SpecError(RegimevolError):
    """The call or the spec is wrong."""

    exit_code = 2


class DataError(RegimevolError):
    """The data cannot be used."""

    exit_code = 3


class ConvergenceError(RegimevolError):
    """No optimum was reached."""

    exit_code = 4


class CheckError(RegimevolError):
    """One of the spec's `checks` failed."""

    exit_code = 5


class OutputError(RegimevolError):
    """Results could not be written, or another run holds the folder."""

    exit_code = 6


class Notice(NamedTuple):
    """A warning. The code is stable, so that `ignore_warnings` and scripts can rely on it."""

    code: str
    message: str


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest valid one, or else all of them."""
    choices = {choice.lower(): choice for choice in valid}
    if nearest := get_close_matches(str(wrong).lower(), choices, n=1):
        return f"Did you mean `{choices[nearest[0]]}`?"
    names = list(choices.values())
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
