"""The generalised error distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import Density, Size, Streams
from regimevol.models.parameters import Slot


@dataclass(frozen=True)
class Ged(Density):
    """The density is proportional to exp(-|z / width|^nu)."""

    kind = "ged"
    title = "GED"
    kernel = kernels.GENERALISED_ERROR
    slots = (Slot("nu", "nu", 0.01, 1000, neutral=2.0, searched=(0.2, 50), guess=1.4, scatter=(1, 2), degenerate=True),)
    nests = ("normal",)

    nu: float

    @classmethod
    def power_at_zero(cls, shapes: Floats) -> float:
        return float(shapes.min())

    @property
    def tail_rate(self) -> float:
        return math.inf if self.nu > 1 else math.sqrt(2) if self.nu == 1 else 0.0

    @property
    def _width(self) -> float:
        return math.exp((math.lgamma(1 / self.nu) - math.lgamma(3 / self.nu)) / 2)

    def log_density(self, z: Any) -> Any:
        constant = math.log(self.nu / (2 * self._width)) - math.lgamma(1 / self.nu)
        return constant - np.abs(z / self._width) ** self.nu

    def cdf(self, z: Any) -> Any:
        from scipy.special import gammaincc

        tail = 0.5 * gammaincc(1 / self.nu, np.abs(z / self._width) ** self.nu)
        return np.where(z < 0, tail, 1 - tail)

    def quantile(self, level: Any) -> Any:
        from scipy.special import gammainccinv

        size = gammainccinv(1 / self.nu, 2 * np.minimum(level, 1 - level)) ** (1 / self.nu)
        return np.sign(level - 0.5) * self._width * size

    def partial_mean(self, z: Any) -> Any:
        from scipy.special import gammaincc

        return -self.half_moments(1)[0] * gammaincc(2 / self.nu, np.abs(z / self._width) ** self.nu)

    def sample(self, streams: Streams, size: Size) -> Floats:
        radius = streams[0].standard_gamma(1 + 1 / self.nu, size) ** (1 / self.nu)
        return self._width * radius * streams[1].uniform(-1, 1, size)

    def half_moments(self, power: float) -> tuple[float, float]:
        half = 0.5 * self._width**power * math.exp(math.lgamma((power + 1) / self.nu) - math.lgamma(1 / self.nu))
        return half, half
