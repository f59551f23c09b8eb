"""Phrases that the answers and the findings share."""

from regimevol.render.numbers import percent
from regimevol.render.wording import amount


def likelihood(share: float) -> str:
    return "over 99%" if share > 0.995 else percent(share, 0)


def rank(share_below: float, step: str) -> str:
    side = "higher" if share_below >= 0.5 else "lower"
    return f"{side} than in {likelihood(max(share_below, 1 - share_below))} of all {step}s"


def move(change: float) -> str:
    """`change` is in percent."""
    return f"a {'fall' if change < 0 else 'rise'} of {amount(abs(change), '%')}"
