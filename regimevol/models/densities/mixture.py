"""A mixture of normals. It has no likelihood, and only gives shocks to simulate with."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.densities.base import Continuous, Size, Streams
from regimevol.models.densities.normal import Normal


class Mixture(Continuous):
    """Shifted and scaled to mean 0 and variance 1."""

    title = "normal mixture"

    def __init__(self, weights: Sequence[float], means: Sequence[float] | None, sds: Sequence[float]) -> None:
        self.weights = np.array(weights) / sum(weights)
        # A power of two changes no digit, and keeps the squares of any sizes from overflowing or vanishing.
        exponent = -math.frexp(max(sds))[1]
        centres, widths = (np.ldexp(np.array(each, dtype=float), exponent) for each in (means or [0] * len(sds), sds))
        centres -= self.weights @ centres
        spread = math.sqrt(self.weights @ (centres**2 + widths**2))
        self.means, self.sds = centres / spread, widths / spread

    @property
    def kinks(self) -> list[float]:
        return [0.0, *self.means.tolist()]

    def _standardised(self, z: Any) -> Any:
        return (np.asarray(z)[..., None] - self.means) / self.sds

    def log_density(self, z: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(np.exp(Normal().log_density(self._standardised(z))) @ (self.weights / self.sds))

    def cdf(self, z: Any) -> Any:
        return Normal().cdf(self._standardised(z)) @ self.weights

    def quantile(self, level: Any) -> Any:
        from scipy.optimize import brentq

        reach = float(np.abs(self.means).max() + 40 * self.sds.max())
        return np.vectorize(lambda p: brentq(lambda z: self.cdf(z) - p, -reach, reach, xtol=1e-13))(level)

    def partial_mean(self, z: Any) -> Any:
        own = self._standardised(z)
        return (self.means * Normal().cdf(own) + self.sds * Normal().partial_mean(own)) @ self.weights

    def sample(self, streams: Streams, size: Size) -> Floats:
        component = np.searchsorted(np.cumsum(self.weights)[:-1], streams[1].random(size), side="right")
        return self.means[component] + self.sds[component] * streams[0].standard_normal(size)
