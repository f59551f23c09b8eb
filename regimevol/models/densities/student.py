"""Student's t."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import Elliptical, Size, Streams
from regimevol.models.parameters import Slot

# A t at the top of the searched range cannot be told from the normal.
NU = Slot("nu", "nu", 2, neutral=1e5, exclusive=True, searched=(2.02, 1e5), inverted=True, guess=7, scatter=(0.03, 0.3))


def _log_gamma_ratio(a: float, step: float) -> float:
    """log(Gamma(a + step) / Gamma(a)). Two large lgammas would cancel, so there Stirling's series is used."""
    if min(a, a + step) < 1e6:
        return math.lgamma(a + step) - math.lgamma(a)
    return step * math.log(a) + (a + step - 0.5) * math.log1p(step / a) - step


@dataclass(frozen=True)
class StudentT(Elliptical):
    kind = "t"
    title = "Student t"
    kernel = kernels.STUDENT
    slots = (NU,)
    nests = ("normal",)
    heavy_tails = "t"

    nu: float

    @property
    def tail_index(self) -> float:
        return self.nu

    @property
    def _unit(self) -> float:
        return math.sqrt((self.nu - 2) / self.nu)

    def log_density(self, z: Any) -> Any:
        nu = self.nu
        constant = _log_gamma_ratio(nu / 2, 0.5) - 0.5 * math.log(math.pi * (nu - 2))
        return constant - (nu + 1) / 2 * np.log1p(z * z / (nu - 2))

    def cdf(self, z: Any) -> Any:
        from scipy.special import stdtr

        return stdtr(self.nu, z / self._unit)

    def quantile(self, level: Any) -> Any:
        from scipy.special import stdtrit

        # Older scipy gives eight digits here, and one Newton step the rest.
        rough = stdtrit(self.nu, level) * self._unit
        return rough - (self.cdf(rough) - level) / np.exp(self.log_density(rough))

    def partial_mean(self, z: Any) -> Any:
        return -np.exp(self.log_density(z)) * (self.nu - 2 + z * z) / (self.nu - 1)

    def sample(self, streams: Streams, size: Size) -> Floats:
        return streams[0].standard_t(self.nu, size) * self._unit

    def half_moments(self, power: float) -> tuple[float, float]:
        if power >= self.nu:
            return math.inf, math.inf
        gammas = math.lgamma((power + 1) / 2) + _log_gamma_ratio(self.nu / 2, -power / 2)
        half = math.exp(gammas + power / 2 * math.log(self.nu - 2)) / (2 * math.sqrt(math.pi))
        return half, half

    def stretches(self, stream: np.random.Generator, size: Size) -> Floats:
        return np.sqrt((self.nu - 2) / stream.chisquare(self.nu, size))

    def stretches_given(self, stretches: Floats, spare: Floats, distance: Floats) -> Floats:
        return np.sqrt((self.nu - 2 + distance) / ((self.nu - 2) / stretches**2 + spare))

    def stretch_quantiles(self, levels: Floats) -> Floats:
        from scipy.special import chdtri

        return np.sqrt((self.nu - 2) / chdtri(self.nu, levels))
