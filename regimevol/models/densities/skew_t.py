"""Hansen's skewed t."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import Density, Size, Streams
from regimevol.models.densities.student import NU, StudentT
from regimevol.models.parameters import Slot


@dataclass(frozen=True)
class SkewT(Density):
    """Hansen's: b z + a is a t stretched by 1 - skew below zero and by 1 + skew above."""

    kind = "skew_t"
    title = "skew t"
    kernel = kernels.SKEW_STUDENT
    slots = (NU, Slot("skew", "skew", -1, 1, exclusive=True, searched=(-0.995, 0.995)))
    nests = ("t",)
    heavy_tails = "t"

    nu: float
    skew: float

    @property
    def tail_index(self) -> float:
        return self.nu

    @cached_property
    def _parts(self) -> tuple[StudentT, float, float]:
        t = StudentT(self.nu)
        a = 4 * self.skew * t.half_moments(1)[0]
        return t, a, math.sqrt(1 + 3 * self.skew**2 - a * a)

    @property
    def kinks(self) -> list[float]:
        _, a, b = self._parts
        return [0.0, -a / b]

    def _unstretched(self, z: Any) -> tuple[Any, Any]:
        _, a, b = self._parts
        stretch = np.where(b * z + a < 0, 1 - self.skew, 1 + self.skew)
        return (b * z + a) / stretch, stretch

    def log_density(self, z: Any) -> Any:
        t, _, b = self._parts
        return math.log(b) + t.log_density(self._unstretched(z)[0])

    def cdf(self, z: Any) -> Any:
        y, stretch = self._unstretched(z)
        return stretch * self._parts[0].cdf(y) - np.where(y < 0, 0, self.skew)

    def quantile(self, level: Any) -> Any:
        t, a, b = self._parts
        below = level < (1 - self.skew) / 2
        stretch = np.where(below, 1 - self.skew, 1 + self.skew)
        return (stretch * t.quantile((level + np.where(below, 0, self.skew)) / stretch) - a) / b

    def partial_mean(self, z: Any) -> Any:
        t, a, b = self._parts
        y, stretch = self._unstretched(z)
        return (stretch**2 * t.partial_mean(y) + np.where(y < 0, 0, a) - a * self.cdf(z)) / b

    def sample(self, streams: Streams, size: Size) -> Floats:
        t, a, b = self._parts
        stretch = np.where(streams[1].random(size) < (1 - self.skew) / 2, self.skew - 1, 1 + self.skew)
        return (np.abs(t.sample(streams, size)) * stretch - a) / b
