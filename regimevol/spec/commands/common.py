"""Keys that several commands share."""

from typing import Annotated, Literal

from pydantic import Field

from regimevol.spec.limits import MAX_HORIZON
from regimevol.spec.types import Count, OneOrMore, Share, Whole

Shocks = Literal["model", "empirical"]
Horizon = Annotated[Count, Field(le=MAX_HORIZON)]
Levels = Annotated[OneOrMore[Share], Field(min_length=1, max_length=100)]
Draws = Annotated[Whole, Field(le=100_000)]
DEFAULT_LEVELS = [0.01, 0.05, 0.95, 0.99]
