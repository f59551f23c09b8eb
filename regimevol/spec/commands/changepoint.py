"""The `changepoint` block."""

from typing import Literal, Self

from pydantic import model_validator

from regimevol.spec.commands.common import Draws
from regimevol.spec.types import Block, Count, Positive, Share, Switch, Whole


class Changepoint(Block):
    method: Literal["icss", "pelt"] = "icss"
    """How breaks are searched for: by iterated cumulative sums of squares, or by an exact penalised search."""
    test: Literal["kappa2", "kappa1", "inclan_tiao"] = "kappa2"
    """The statistic of ICSS and of the whole-sample test."""
    level: Share = 0.05
    """The significance level of each test, and of the verdict."""
    max_breaks: Whole | None = None
    """Drops the weakest break until this many are left. ICSS then places them again."""
    min_segment: Count | None = None
    """The fewest observations between two breaks; by default 1, or 2 with pelt."""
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
