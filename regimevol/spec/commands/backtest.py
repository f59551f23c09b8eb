"""The `backtest` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from regimevol.spec.commands.common import DEFAULT_LEVELS, Horizon, Levels
from regimevol.spec.types import Block, Count, Share


class Backtest(Block):
    last: Count = 500
    """The number of newest observations that are forecast."""
    refit_every: Count | None = None
    """The observations between refits; by default there is one fit."""
    window: Count | Literal["expanding", "fixed"] = "expanding"
    """The length of a rolling estimation window; expanding; or fixed, which is never refitted."""
    horizon: Horizon = 1
    """The number of steps ahead."""
    cumulative: bool = False
    """Whether the sum over the horizon is scored, and not its last step alone."""
    levels: Levels = DEFAULT_LEVELS
    """The probabilities at which VaR and ES are given. Those above 0.5 are the upper tail."""
    confidence: Annotated[Share, Field(ge=0.5)] = 0.9
    """The probability that the model confidence set holds the best model."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.window == "fixed" and self.refit_every:
            raise ValueError("a `fixed` window is never refitted; remove `refit_every`, or use `window: expanding`")
        return self
