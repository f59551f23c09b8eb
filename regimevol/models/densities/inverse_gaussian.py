"""The normal inverse Gaussian distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels import densities as kernels
from regimevol.models.densities.base import INFINITE_SHAPE, Density, Size, Streams
from regimevol.models.parameters import Slot

NU = Slot(
    "nu", "nu", 0, neutral=1e5, exclusive=True, searched=(0.01, 1e5), inverted=True, guess=1.5, scatter=(0.1, 1.5),
    degenerate=True,
)  # fmt: skip
SKEW = Slot("skew", "skew", -1, 1, exclusive=True, searched=(-0.99, 0.99))
# The tables end where the density has fallen as a normal's does at this many standard deviations.
REACH, PANEL, NODES = 37, 0.2, 10


@dataclass(frozen=True)
class NormalInverseGaussian(Density):
    """In the usual terms nu is delta sqrt(a^2 - b^2) and skew is b / a. It is the normal where nu is infinite.

    It has no closed form for its probabilities, so they are integrals over an angle in which it is smooth:
    z = (sinh(angle) sqrt(1 - skew^2) - skew) sqrt(nu).
    """

    kind = "nig"
    title = "normal inverse Gaussian"
    kernel = kernels.INVERSE_GAUSSIAN
    slots = (NU, SKEW)
    nests = ("normal",)

    nu: float
    skew: float

    @classmethod
    def unidentified(cls, values: Mapping[str, float]) -> list[str]:
        return ["skew"] if values["nu"] > INFINITE_SHAPE else []

    @property
    def tail_rate(self) -> float:
        return math.sqrt(self.nu) / (1 + abs(self.skew))

    @property
    def _location(self) -> float:
        return -self.skew * math.sqrt(self.nu)

    @property
    def _width(self) -> float:
        return math.sqrt(self.nu * (1 - self.skew**2))

    @property
    def kinks(self) -> list[float]:
        return [0.0, self._location] if self.nu < 1 else [0.0]

    def _angle(self, z: Any) -> Any:
        return np.arcsinh((z - self._location) / self._width)

    def _value(self, angle: Any) -> Any:
        return self._location + self._width * np.sinh(angle)

    def _log_per_angle(self, angle: Any) -> Any:
        from scipy.special import k1e

        size = self.nu**1.5 / self._width
        fall = 2 * self.nu * np.sinh((angle - math.atanh(self.skew)) / 2) ** 2
        return np.log(size / math.pi * k1e(size * np.cosh(angle))) - fall

    def log_density(self, z: Any) -> Any:
        return self._log_per_angle(self._angle(z)) - np.log(np.hypot(self._width, z - self._location))

    def _between(self, low: Floats, high: Floats) -> Floats:
        """The probability and the partial mean between two angles of one panel."""
        nodes, weights = _legendre()
        angles = low[..., None] + (high - low)[..., None] * nodes
        heights = np.exp(self._log_per_angle(angles))
        return np.array([heights @ weights, (heights * self._value(angles)) @ weights]) * (high - low)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The panels' edges, and both integrals below and above each."""
        steep = 2 * np.arcsinh(np.arange(0, REACH, PANEL) / (2 * math.sqrt(self.nu)))
        half = np.union1d(steep, np.arange(0, steep[-1], PANEL))
        edges = math.atanh(self.skew) + np.concatenate([-half[:0:-1], half])
        panels = np.pad(self._between(edges[:-1], edges[1:]), ((0, 0), (1, 1)))
        return edges, panels[:, :-1].cumsum(axis=1), panels[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def _up_to(self, angle: Any) -> Floats:
        edges, below, _ = self._table
        angle = np.asarray(np.clip(angle, edges[0], edges[-1]))
        panel = np.maximum(np.searchsorted(edges, angle) - 1, 0)
        return np.asarray(below[:, panel] + self._between(np.asarray(edges[panel]), angle))

    def cdf(self, z: Any) -> Any:
        return np.minimum(self._up_to(self._angle(z))[0], 1)

    def partial_mean(self, z: Any) -> Any:
        return self._up_to(self._angle(z))[1]

    def quantile(self, level: Any) -> Any:
        """By Newton's method, from the table's log odds."""
        edges, below, above = self._table
        with np.errstate(divide="ignore", over="ignore"):
            angle = np.interp(np.log(level) - np.log1p(-np.asarray(level)), np.log(below[0] / above[0]), edges)
        for _ in range(4):
            angle = angle - (self._up_to(angle)[0] - level) / np.exp(self._log_per_angle(angle))
        return self._value(angle)

    def sample(self, streams: Streams, size: Size) -> Floats:
        """A normal whose variance, and with it its mean, is inverse Gaussian."""
        mixing = streams[1].wald(1, self.nu, size)
        return self._location * (1 - mixing) + np.sqrt(mixing * (1 - self.skew**2)) * streams[0].standard_normal(size)


@cache
def _legendre() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    return (nodes + 1) / 2, weights / 2
