"""The `select` block."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from regimevol.spec.commands.common import Draws
from regimevol.spec.types import Block, Count, Distinct, OneOrMore, Share, Text

MAX_CANDIDATES = 10_000


class BandSearch(Block):
    count: Annotated[OneOrMore[Annotated[Count, Field(le=12)]], Field(min_length=1)] = [2, 3, 4, 5]
    """The numbers of bands to try. With 1 among them, the model without regimes can win."""
    min_share: Share = 0.1
    """The least share of the observations in a band."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if max(self.count) < 2:
            raise ValueError("one band has no edges to search for; add a `count` of 2 or more")
        if (fewest := min(count for count in self.count if count > 1)) * self.min_share > 1:
            raise ValueError(f"{fewest} bands cannot each hold a share of {self.min_share:g}; lower `min_share`")
        return self


class Select(Block):
    candidates: dict[Text, Annotated[list[Any], Field(min_length=1), Distinct]] | None = None
    """Spec keys and their values; every combination is fitted."""
    bands: BandSearch | None = None
    """Searches for the number of bands and their edges."""
    rule: Literal["bic", "aic", "significant"] = "bic"
    """How the winner is chosen: by the lowest BIC or AIC, or among those whose parameters are all significant."""
    bootstrap: Draws = 499
    """The draws behind a band search's p-value; 0 for none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.candidates and self.bands:
            raise ValueError("give `candidates` or `bands`, not both; run one search after the other")
        if (count := math.prod(map(len, (self.candidates or {}).values()))) > MAX_CANDIDATES:
            raise ValueError(f"`candidates` has {count:,} combinations, above the limit of {MAX_CANDIDATES:,}")
        return self
