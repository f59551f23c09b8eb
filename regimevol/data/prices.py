"""Undoes a target's transform, to turn modelled values back into prices."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.spec import Spec
from regimevol.spec.series import SeriesSpec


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

    def terms(self, values: Floats) -> Floats:
        """What is summed over the steps, or for a price in levels taken as it is."""
        if self.keys.transform != "simple_return":
            return values * np.sign(self.keys.scale)
        return np.log(np.maximum(1 + values / self.keys.scale, 1e-300)) * abs(self.keys.scale)

    def price(self, summed: Floats) -> Floats:
        change, transform = summed / abs(self.keys.scale), self.keys.transform
        with np.errstate(over="ignore"):
            if transform == "asinh_return":
                return self.keys.unit * np.sinh(np.arcsinh(self.last_price / self.keys.unit) + change)
            if transform in ("none", "diff"):
                return change + (self.last_price if self.cumulates else 0)
            return np.exp(change) * (self.last_price if self.cumulates else 1)
