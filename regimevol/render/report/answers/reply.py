"""What the three answers share."""

from collections.abc import Sequence
from typing import NamedTuple

from regimevol.documents.backtest import Zone
from regimevol.errors import listed

MOST_NAMED = 3
"""All three answers must fit a phone's screen."""


class Reply(NamedTuple):
    headline: str
    details: list[str]
    light: Zone | None = None


def few(items: Sequence[str]) -> str:
    rest = len(items) - MOST_NAMED
    return listed([*items[:MOST_NAMED], f"{rest} more"] if rest > 0 else list(items))
