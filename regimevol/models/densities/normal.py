"""The normal distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import Density, Size, Streams


@dataclass(frozen=True)
class Normal(Density):
    kind = "normal"
    title = "normal"
    kernel = kernels.NORMAL

    def log_density(self, z: Any) -> Any:
        return -0.5 * (math.log(2 * math.pi) + z * z)

    def cdf(self, z: Any) -> Any:
        from scipy.special import ndtr

        return ndtr(z)

    def quantile(self, level: Any) -> Any:
        from scipy.special import ndtri

        return ndtri(level)

    def partial_mean(self, z: Any) -> Any:
        return -np.exp(self.log_density(z))

    def sample(self, streams: Streams, size: Size) -> Floats:
        return streams[0].standard_normal(size)

    def half_moments(self, power: float) -> tuple[float, float]:
        half = 2 ** (power / 2 - 1) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)
        return half, half
