"""The `stability` block."""

from typing import Annotated

from pydantic import Field

from regimevol.spec.commands.common import Shocks
from regimevol.spec.types import Block, Count, Distinct, Positive, Switch, Text


class Region(Block):
    x: Text | None = None
    """The parameter on the horizontal axis."""
    y: Text | None = None
    """The parameter on the vertical axis."""
    points: Annotated[Count, Field(ge=2, le=1000)] = 41
    """The number of points on each boundary."""


class Stability(Block):
    moments: Annotated[list[Annotated[Positive, Field(le=64)]], Distinct] = [2, 4]
    """The orders of the moments to examine."""
    shocks: Shocks | None = None
    """As in `forecast`."""
    asymptotic_covariance: Switch = False
    """Finds the estimator's asymptotic covariance by simulation."""
    region: Switch | Region = False
    """Traces the boundaries of stability and of finite variance over two parameters."""
