"""The `stability` block."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from regimevol.spec.combination import prefix_of
from regimevol.spec.commands.common import Shocks
from regimevol.spec.types import Block, Count, Distinct, Number, Positive, Switch, Text


class Region(Block):
    x: Text | None = None
    """The parameter on the horizontal axis."""
    y: Text | None = None
    """The parameter on the vertical axis."""
    points: Annotated[Count, Field(ge=2, le=1000)] = 41
    """The number of points on each boundary."""
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    """The first and last value of `x`; by default the whole boundary."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("`range` must rise, as in [0, 2]")
        return self


class Stability(Block):
    moments: Annotated[list[Annotated[Positive, Field(le=64)]], Distinct] = [2, 4]
    """The orders of the moments to examine: 2 is the variance, and 4 the kurtosis."""
    shocks: Shocks | None = None
    """The model's distribution, or the fit's residuals. By default empirical for a Gaussian fit to data."""
    asymptotic_covariance: Switch = False
    """Finds the estimator's asymptotic covariance by simulation."""
    region: Switch | Region = False
    """Traces the boundaries of stability and of finite variance over two parameters."""

    def of_member(self, position: int, count: int) -> "Stability":
        """A combination's region is that of the member whose parameters it names, or else of the first."""
        if not self.region:
            return self
        region = self.region if isinstance(self.region, Region) else Region()
        prefixes = [prefix_of(at) for at in range(count)]
        owner = max(at for at, prefix in enumerate(prefixes) if (region.x or region.y or "").startswith(prefix))
        axes = {key: name and name.removeprefix(prefixes[owner]) for key, name in (("x", region.x), ("y", region.y))}
        return self.model_copy(update={"region": position == owner and region.model_copy(update=axes)})
