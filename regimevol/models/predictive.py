"""Exact distributions of the next value, and their mixtures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.models.densities.base import Continuous, Shocks
from regimevol.models.protocol import Predictive


@dataclass(frozen=True)
class Scaled:
    """mean + deviation * shock."""

    shocks: Shocks
    mean: float
    deviation: float

    def _standardised(self, value: Any) -> Any:
        # The nudge keeps an atom of an empirical distribution on its own side of the rounding.
        return (value - self.mean) / self.deviation + 1e-13

    def cdf(self, value: Any) -> Any:
        return self.shocks.cdf(self._standardised(value))

    def log_density(self, value: float) -> float:
        if not (isinstance(self.shocks, Continuous) and self.deviation > 0):
            return math.nan
        return float(self.shocks.log_density((value - self.mean) / self.deviation)) - math.log(self.deviation)

    def quantile(self, level: float) -> float:
        return self.mean + self.deviation * float(self.shocks.quantile(level))

    def partial_mean(self, value: Any) -> Any:
        return self.mean * self.cdf(value) + self.deviation * self.shocks.partial_mean(self._standardised(value))


class Mixed:
    """A mixture, by default with equal weights. Its quantiles are solved for, never averaged."""

    def __init__(self, parts: Sequence[Predictive], weights: Sequence[float] | None = None) -> None:
        given = [1 / len(parts)] * len(parts) if weights is None else weights
        self.parts: list[tuple[Predictive, float]] = [
            (inner, float(weight) * share)
            for part, weight in zip(parts, given, strict=True)
            for inner, share in (part.parts if isinstance(part, Mixed) else [(part, 1.0)])
            if weight > 0
        ]

    def cdf(self, value: Any) -> Any:
        return sum(weight * part.cdf(value) for part, weight in self.parts)

    def partial_mean(self, value: Any) -> Any:
        return sum(weight * part.partial_mean(value) for part, weight in self.parts)

    def log_density(self, value: float) -> float:
        return float(np.logaddexp.reduce([math.log(weight) + part.log_density(value) for part, weight in self.parts]))

    def quantile(self, level: float) -> float:
        """By the Illinois method between the parts' quantiles, which also closes in on a jump."""
        ends = [part.quantile(level) for part, _ in self.parts]
        low, high = min(ends), max(ends)
        below, above = self.cdf(low) - level, self.cdf(high) - level
        if below >= 0 or above <= 0:
            return low if below >= 0 else high
        tolerance, side = 1e-13 * (abs(low) + abs(high)), 0
        for iteration in range(120):
            middle = (low + high) / 2 if iteration > 20 else (low * above - high * below) / (above - below)
            miss = self.cdf(middle) - level
            if abs(miss) < 1e-15 or high - low < tolerance:
                break
            if miss < 0:
                low, below, above, side = middle, miss, above / 2 if side < 0 else above, -1
            else:
                high, above, below, side = middle, miss, below / 2 if side > 0 else below, 1
        return middle


def expected_shortfall(predictive: Predictive, level: float, quantile: float, mean: float) -> float:
    """The mean beyond the quantile: below it for a level up to one half, else above."""
    # An atom at the quantile belongs to the tail only in part.
    below = predictive.partial_mean(quantile) - quantile * (predictive.cdf(quantile) - level)
    return below / level if level <= 0.5 else (mean - below) / (1 - level)
