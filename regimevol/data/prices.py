"""Undoes a target's transform, to turn modelled values back into prices."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.spec import Spec
from regimevol.spec.series import SeriesSpec

# Under simple returns, the log growth that stands for a price of 0. No later returns make up for it.
RUIN = -1e4


@dataclass(frozen=True)
class PriceRule:
    """The price is a monotone function of one number per path: the value, or a running sum."""

    keys: SeriesSpec
    last_price: float

    @classmethod
    def of(cls, spec: Spec, data: Dataset | None, row: int = -1) -> "PriceRule | None":
        """From the first target's price on that row. None where the values are all that is known of the series."""
        if data is None:
            return None
        keys, series = spec.data[spec.targets[0]], data.sources[spec.targets[0]]
        if keys.lag or (keys.transform == "none" and not spec.prefilter):
            return None
        prices = series.untransformed or series
        return cls(keys, float(prices.values[np.searchsorted(prices.index, data.index[row], side="right") - 1]))

    @property
    def cumulates(self) -> bool:
        return self.keys.transform not in ("none", "log")

    @property
    def follows_values(self) -> bool:
        """Whether `terms` are the values themselves, so that their quantiles are the price's too."""
        return self.keys.transform != "simple_return" and self.keys.scale > 0

    @property
    def can_be_ruined(self) -> bool:
        """A simple return of -100% or less takes the price to 0, where it stays."""
        return self.keys.transform == "simple_return"

    def terms(self, values: Floats) -> Floats:
        """What is summed over the steps, or for a price in levels taken as it is."""
        if self.keys.transform != "simple_return":
            return values * np.sign(self.keys.scale)
        growth = 1 + values / self.keys.scale
        return np.log(growth, out=np.full(growth.shape, RUIN), where=growth > 0) * abs(self.keys.scale)

    def price_error(self, summed: Floats, error: Floats) -> Floats:
        """The Monte Carlo error of `price(summed)`, from that of `summed`."""
        if self.can_be_ruined:
            # Beside a ruined path the error of the sum is boundless, and that of the price is the price at most.
            return self.price(summed) * np.minimum(error / abs(self.keys.scale), 1)
        with np.errstate(invalid="ignore"):
            return (self.price(summed + error) - self.price(summed - error)) / 2

    def price(self, summed: Floats) -> Floats:
        change, transform = summed / abs(self.keys.scale), self.keys.transform
        with np.errstate(over="ignore"):
            if transform == "asinh_return":
                return self.keys.unit * np.sinh(np.arcsinh(self.last_price / self.keys.unit) + change)
            if transform in ("none", "diff"):
                return change + (self.last_price if self.cumulates else 0)
            return np.exp(change) * (self.last_price if self.cumulates else 1)
