"""Undoes a target's transform, to turn modelled values back into prices."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.series import Series
from regimevol.data.transforms import transform_prices
from regimevol.spec import Spec
from regimevol.spec.position_rules import NEVER_NEGATIVE
from regimevol.spec.series import SeriesSpec

# Under simple returns, the log growth that stands for a price of 0. No later returns make up for it.
RUIN = -1e4
# No path's price counts as more, so that sums of money and their squares stay finite.
HIGHEST = 1e100


@dataclass(frozen=True)
class PriceRule:
    """The price is a monotone function of one number per path: the value, or a running sum."""

    keys: SeriesSpec
    last_price: float

    @classmethod
    def of(
        cls, spec: Spec, data: Dataset | None, row: int = -1, name: str | None = None, is_price: bool = False
    ) -> "PriceRule | None":
        """From a target's price on that row, by default the first's. None where it has values and no price.

        `is_price` vouches for values that have no transform.
        """
        name = name or spec.targets[0]
        if data is None or (not is_price and spec.why_no_price(name)):
            return None
        prices = quoted(data, name)
        return cls(
            data.keys_of(spec, name), float(prices.values[np.searchsorted(prices.index, data.index[row], "right") - 1])
        )

    @property
    def cumulates(self) -> bool:
        return self.keys.is_change

    @property
    def follows_values(self) -> bool:
        """Whether `terms` are the values themselves, so that their quantiles are the price's too."""
        return self.keys.transform != "simple_return" and self.keys.scale > 0

    @property
    def is_positive(self) -> bool:
        """Whether the transform keeps the price from falling below 0."""
        return self.keys.transform in NEVER_NEGATIVE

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
        limits, prices = self.keys.price_limits, self._unlimited(summed)
        return np.clip(prices, *limits) if limits else prices

    def _unlimited(self, summed: Floats) -> Floats:
        change, transform = summed / abs(self.keys.scale), self.keys.transform
        with np.errstate(over="ignore"):
            if transform in ("asinh", "asinh_return"):
                unit = self.keys.price_unit
                return unit * np.sinh(change + (np.arcsinh(self.last_price / unit) if self.cumulates else 0))
            if transform in ("none", "diff"):
                return change + (self.last_price if self.cumulates else 0)
            return np.exp(change) * (self.last_price if self.cumulates else 1)

    def bounded_price(self, summed: Floats) -> Floats:
        return np.clip(self.price(summed), -HIGHEST, HIGHEST)

    def value_after(self, move: float) -> float:
        """The first step's value that moves the price by this share of its size."""
        prices = np.array([self.last_price, self.last_price + move * abs(self.last_price)])
        return float(transform_prices(prices, self.keys)[-1] * self.keys.scale)

    @property
    def slope(self) -> float:
        """What a small unit of the value adds to the price, at the last price."""
        if self.keys.transform in ("asinh", "asinh_return"):
            return math.hypot(self.last_price, self.keys.price_unit) / self.keys.scale
        return (1 if self.keys.transform in ("none", "diff") else self.last_price) / self.keys.scale


def quoted(data: Dataset, name: str) -> Series:
    """All of a series' prices. The day of a roll is among them, though it is no observation."""
    return data.sources[name].untransformed or data.sources[name]
