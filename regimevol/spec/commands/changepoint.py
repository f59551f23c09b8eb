"""The `changepoint` block."""

from typing import Literal

from regimevol.spec.commands.common import Draws
from regimevol.spec.types import Block, Count, Share, Switch, Whole


class Changepoint(Block):
    method: Literal["icss", "pelt"] = "icss"
    """The search."""
    test: Literal["kappa2", "kappa1", "inclan_tiao"] = "kappa2"
    """The statistic."""
    level: Share = 0.05
    """The level of each test."""
    max_breaks: Whole | None = None
    """Keeps this many of the strongest breaks."""
    min_segment: Count | None = None
    """The shortest segment; by default the least that the method needs."""
    refit: Switch = False
    """Fits the spec's model to each segment."""
    bootstrap: Draws = 199
    """The draws behind the whole-sample p-value; 0 for none."""
