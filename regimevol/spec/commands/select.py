"""The `select` block."""

from typing import Annotated, Any, Literal

from pydantic import Field

from regimevol.spec.commands.common import Draws
from regimevol.spec.types import Block, Count, Distinct, Share, Text


class BandSearch(Block):
    count: Annotated[list[Annotated[Count, Field(le=12)]], Field(min_length=1), Distinct] = [2, 3, 4, 5]
    """The numbers of bands to try."""
    min_share: Share = 0.1
    """The least share of the observations in a band."""


class Select(Block):
    candidates: dict[Text, Annotated[list[Any], Field(min_length=1)]] | None = None
    """Spec keys and their values; every combination is fitted."""
    bands: BandSearch | None = None
    """Searches for the number of bands and their edges."""
    rule: Literal["bic", "aic", "significant"] = "bic"
    """How the winner is chosen."""
    bootstrap: Draws = 499
    """The draws behind a band search's p-value; 0 for none."""
