"""The `simulate` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from regimevol.spec.commands.common import Shocks
from regimevol.spec.limits import MAX_HORIZON, MAX_SIMULATED_ROWS
from regimevol.spec.types import Block, Count, Text, Whole


class Simulate(Block):
    start: Literal["long_run", "last"] = Field("long_run", alias="from")
    """Where paths start: at the model's long-run level, or at the last observation, with dates and prices."""
    scenario: Text | None = None
    """With `from: last`, one of `forecast.scenarios`; by default base."""
    n: Count | None = None
    """The steps of each path: by default the sample's length, 1000 without data, or the horizon from the last."""
    paths: Count = 1
    """The number of paths."""
    burn_in: Annotated[Whole, Field(le=10_000_000)] = 500
    """The steps that are drawn first and thrown away."""
    shocks: Shocks | None = None
    """The model's distribution, or the fit's residuals. By default model, but from the last as in `forecast`."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.scenario and self.start != "last":
            raise ValueError("a `scenario` is about the days after the last observation; add `from: last`")
        if self.start == "last" and (self.n or 0) > MAX_HORIZON:
            raise ValueError(f"with `from: last`, `n` is at most {MAX_HORIZON:,}, like a forecast's horizon; lower it")
        if self.start != "last" and ((self.n or 1000) + self.burn_in) * self.paths > MAX_SIMULATED_ROWS:
            raise ValueError(f"(n + burn_in) × paths is above the limit of {MAX_SIMULATED_ROWS:,}; lower one")
        return self
