"""The `changepoint` block."""

from typing import Literal, Self

from pydantic import model_validator

from regimevol.spec.commands.common import Draws
from regimevol.spec.types import Block, Count, Positive, Share, Switch, Whole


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
    penalty: Positive | None = None
    """With pelt: what a break must gain in twice the log-likelihood; by default 3 log n."""
    refit: Switch = False
    """Fits the spec's model to each segment."""
    bootstrap: Draws = 199
    """The draws behind the whole-sample p-value; 0 for none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method != "pelt" and self.penalty is not None:
            raise ValueError("`penalty` belongs to `method: pelt`; with icss set `level`")
        if self.method == "pelt" and self.min_segment == 1:
            raise ValueError("pelt needs a `min_segment` of 2 or more")
        return self

    @property
    def shortest(self) -> int:
        return self.min_segment or (2 if self.method == "pelt" else 1)
