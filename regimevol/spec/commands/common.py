"""Keys that several commands share."""

from typing import Annotated, Literal

from pydantic import Field

from regimevol.spec.limits import MAX_HORIZON
from regimevol.spec.types import Count, Distinct, Share, Whole

Shocks = Literal["model", "empirical"]
Horizon = Annotated[Count, Field(le=MAX_HORIZON)]
Levels = Annotated[list[Share], Field(min_length=1, max_length=100), Distinct]
Draws = Annotated[Whole, Field(le=100_000)]
DEFAULT_LEVELS = [0.01, 0.05, 0.95, 0.99]
