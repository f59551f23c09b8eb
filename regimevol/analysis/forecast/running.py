"""Sums and prices along paths that arrive a few steps at a time."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule


class RunningSum:
    """Sums along the steps, the next-to-last axis, across calls."""

    def __init__(self) -> None:
        self._last: Floats | float = 0.0

    def over(self, terms: Floats) -> Floats:
        sums = np.empty(terms.shape)
        # Row by row, since numpy's cumsum is slow along any axis but the last.
        for step in range(terms.shape[-2]):
            self._last = np.add(self._last, terms[..., step, :], out=sums[..., step, :])
        return sums


class RunningPrice:
    """For one series' values by step and path."""

    def __init__(self, rule: PriceRule) -> None:
        self.rule, self._sum = rule, RunningSum()

    def summed(self, values: Floats) -> Floats:
        """The number that the price rises with."""
        terms = self.rule.terms(values)
        return self._sum.over(terms) if self.rule.cumulates else terms

    def over(self, values: Floats) -> Floats:
        return self.rule.bounded_price(self.summed(values))
