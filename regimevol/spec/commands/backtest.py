"""The `backtest` block."""

from typing import Literal

from regimevol.spec.commands.common import DEFAULT_LEVELS, Horizon, Levels
from regimevol.spec.types import Block, Count


class Backtest(Block):
    last: Count = 500
    """The number of newest observations that are forecast."""
    refit_every: Count | None = None
    """The observations between refits; by default there is one fit."""
    window: Count | Literal["expanding"] = "expanding"
    """The length of a rolling estimation window, or expanding."""
    horizon: Horizon = 1
    """The number of steps ahead."""
    levels: Levels = DEFAULT_LEVELS
    """The probabilities of VaR and ES."""
