"""The `simulate` block."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from regimevol.spec.commands.common import Shocks
from regimevol.spec.limits import MAX_SIMULATED_ROWS
from regimevol.spec.types import Block, Count, Whole


class Simulate(Block):
    n: Count | None = None
    """The steps of each path: by default the sample's length, or 1000 without data."""
    paths: Count = 1
    """The number of paths."""
    burn_in: Annotated[Whole, Field(le=10_000_000)] = 500
    """The steps that are drawn first and thrown away."""
    shocks: Shocks = "model"
    """The model's distribution, or the fit's residuals."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if ((self.n or 1000) + self.burn_in) * self.paths > MAX_SIMULATED_ROWS:
            raise ValueError(f"(n + burn_in) × paths is above the limit of {MAX_SIMULATED_ROWS:,}; lower one")
        return self
