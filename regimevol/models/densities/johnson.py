"""Johnson's SU distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import INFINITE_SHAPE, Density, Size, Streams
from regimevol.models.densities.normal import Normal
from regimevol.models.parameters import Slot

# Beyond these bounds the variance of u overflows.
NU = Slot(
    "nu", "nu", 0.1, neutral=1e5, searched=(0.2, 1e5), inverted=True, guess=2, scatter=(0.2, 0.8), degenerate=True
)
SKEW = Slot("skew", "skew", -20, 20)


@dataclass(frozen=True)
class JohnsonSU(Density):
    """The standardised u, where nu asinh(u) - skew is standard normal. It is the normal where nu is infinite."""

    kind = "jsu"
    title = "Johnson SU"
    kernel = kernels.JOHNSON
    slots = (NU, SKEW)
    nests = ("normal",)
    heavy_tails = "Johnson SU"

    nu: float
    skew: float

    @classmethod
    def unidentified(cls, values: Mapping[str, float]) -> list[str]:
        return ["skew"] if values["nu"] > INFINITE_SHAPE else []

    @property
    def tail_rate(self) -> float:
        return 0.0

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of u."""
        shift, spread = self.skew / self.nu, self.nu**-2
        variance = math.expm1(spread) * (math.exp(spread) * math.cosh(2 * shift) + 1) / 2
        return math.exp(spread / 2) * math.sinh(shift), math.sqrt(variance)

    def _from_normal(self, normal: Any) -> Any:
        mean, deviation = self._moments
        return (np.sinh((normal + self.skew) / self.nu) - mean) / deviation

    def _to_normal(self, z: Any) -> Any:
        mean, deviation = self._moments
        return self.nu * np.arcsinh(mean + deviation * z) - self.skew

    @property
    def kinks(self) -> list[float]:
        return [0.0, float(self._from_normal(0.0))]

    def log_density(self, z: Any) -> Any:
        mean, deviation = self._moments
        return Normal().log_density(self._to_normal(z)) + np.log(
            self.nu * deviation / np.hypot(1, mean + deviation * z)
        )

    def cdf(self, z: Any) -> Any:
        return Normal().cdf(self._to_normal(z))

    def quantile(self, level: Any) -> Any:
        return self._from_normal(Normal().quantile(level))

    def partial_mean(self, z: Any) -> Any:
        (mean, deviation), normal, below = self._moments, self._to_normal(z), Normal().cdf
        rise, fall = (math.exp(side * self.skew / self.nu) * below(normal - side / self.nu) for side in (1, -1))
        return (math.exp(0.5 / self.nu**2) * (rise - fall) / 2 - mean * below(normal)) / deviation

    def sample(self, streams: Streams, size: Size) -> Floats:
        return np.asarray(self._from_normal(streams[0].standard_normal(size)))
