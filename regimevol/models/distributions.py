"""Distributions of the shocks. Each has mean 0 and variance 1.

The likelihoods use the compiled twins in `kernels/densities.pxd`. scipy is imported only by the methods that a
plain fit does not call.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.parameters import Slot

Streams = Sequence[np.random.Generator]
"""Two generators. A sampler reads each in order, so that a longer draw begins like a shorter one."""
Size = tuple[int, ...]

KERNEL_CODES = {"normal": 0, "t": 1, "ged": 2, "skew_t": 3}
TITLES = {"normal": "normal", "t": "Student t", "ged": "GED", "skew_t": "skew t", "mixture": "normal mixture"}
# Where estimation stops a shape. A t at the top cannot be told from the normal.
T_RANGE = (2.02, 1e5)
GED_RANGE = (0.2, 50.0)
SKEW_LIMIT = 0.995


def shape_slots(kind: str) -> list[Slot]:
    if kind == "ged":
        return [Slot("nu", "nu", 0.01, 1000, neutral=2.0)]
    slots = [Slot("nu", "nu", 2, math.inf, neutral=T_RANGE[1], exclusive=True)] if kind in ("t", "skew_t") else []
    return [*slots, Slot("skew", "skew", -1, 1, exclusive=True)] if kind == "skew_t" else slots


class Shocks(ABC):
    @property
    def tail_index(self) -> float:
        """Moments exist below this order."""
        return math.inf

    @abstractmethod
    def cdf(self, z: Any) -> Any: ...

    @abstractmethod
    def quantile(self, level: Any) -> Any: ...

    @abstractmethod
    def partial_mean(self, z: Any) -> Any:
        """E[shock; shock <= z]."""

    @abstractmethod
    def sample(self, streams: Streams, size: Size) -> Floats: ...

    @abstractmethod
    def quadrature(self) -> tuple[Floats, Floats]:
        """Points and weights for expectations of functions that are smooth on either side of zero."""

    def tail_mean(self, level: float) -> float:
        """The mean beyond the quantile: below it for a level up to one half, else above."""
        below = float(self.partial_mean(self.quantile(level)))
        return below / level if level <= 0.5 else -below / (1 - level)

    def half_moments(self, power: float) -> tuple[float, float]:
        """E[|shock|^power; shock > 0], and the same below zero."""
        if power >= self.tail_index:
            return math.inf, math.inf
        points, weights = self.quadrature()
        terms = weights * np.abs(points) ** power
        return float(terms[points > 0].sum()), float(terms[points < 0].sum())


class Continuous(Shocks):
    @property
    def kinks(self) -> list[float]:
        return [0.0]

    @abstractmethod
    def log_density(self, z: Any) -> Any: ...

    def quadrature(self) -> tuple[Floats, Floats]:
        """Double-exponential rules between and beyond the kinks, which bear cusps and power tails."""
        step = 1 / 24
        grid = np.arange(-96, 97) * step
        reach = np.exp(np.pi / 2 * np.sinh(grid))
        spread = step * np.pi / 2 * np.cosh(grid) * reach
        kinks = sorted(set(self.kinks))
        points, weights = [kinks[0] - reach, kinks[-1] + reach], [spread, spread]
        for low, high in pairwise(kinks):
            points.append(low + (high - low) * reach / (1 + reach))
            weights.append((high - low) * spread / (1 + reach) ** 2)
        nodes = np.concatenate(points)
        with np.errstate(over="ignore"):
            mass = np.concatenate(weights) * np.exp(self.log_density(nodes))
        return nodes[mass > 0], mass[mass > 0]


@dataclass(frozen=True)
class Normal(Continuous):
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


@dataclass(frozen=True)
class StudentT(Continuous):
    nu: float

    @property
    def tail_index(self) -> float:
        return self.nu

    @property
    def _unit(self) -> float:
        return math.sqrt((self.nu - 2) / self.nu)

    def log_density(self, z: Any) -> Any:
        nu = self.nu
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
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
        gammas = math.lgamma((power + 1) / 2) + math.lgamma((self.nu - power) / 2) - math.lgamma(self.nu / 2)
        half = (self.nu - 2) ** (power / 2) * math.exp(gammas) / (2 * math.sqrt(math.pi))
        return half, half


@dataclass(frozen=True)
class Ged(Continuous):
    """The density is proportional to exp(-|z / width|^nu)."""

    nu: float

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


@dataclass(frozen=True)
class SkewT(Continuous):
    """Hansen's: b z + a is a t stretched by 1 - skew below zero and by 1 + skew above."""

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


class Mixture(Continuous):
    """A mixture of normals, shifted and scaled to mean 0 and variance 1."""

    def __init__(self, weights: Sequence[float], means: Sequence[float] | None, sds: Sequence[float]) -> None:
        self.weights = np.array(weights) / sum(weights)
        centres = np.array(means or [0] * len(weights), dtype=float)
        centres -= self.weights @ centres
        spread = math.sqrt(self.weights @ (centres**2 + np.array(sds) ** 2))
        self.means, self.sds = centres / spread, np.array(sds) / spread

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


class Empirical(Shocks):
    """A fit's standardised residuals, each equally likely, centred and scaled once more."""

    def __init__(self, residuals: Floats) -> None:
        centred = np.sort(residuals - residuals.sum() / len(residuals))
        self.values = centred / math.sqrt(centred @ centred / len(centred))

    @cached_property
    def _sums(self) -> Floats:
        return np.append(0.0, np.cumsum(self.values))

    def cdf(self, z: Any) -> Any:
        return np.searchsorted(self.values, z, side="right") / len(self.values)

    def quantile(self, level: Any) -> Any:
        return self.values[np.maximum(np.ceil(level * len(self.values) - 1e-9).astype(int) - 1, 0)]

    def partial_mean(self, z: Any) -> Any:
        return self._sums[np.searchsorted(self.values, z, side="right")] / len(self.values)

    def tail_mean(self, level: float) -> float:
        quantile = float(self.quantile(level))
        # The residual at the quantile belongs to the tail only in part.
        below = float(self.partial_mean(quantile) - quantile * (self.cdf(quantile) - level))
        return below / level if level <= 0.5 else -below / (1 - level)

    def sample(self, streams: Streams, size: Size) -> Floats:
        return self.values[(streams[0].random(size) * len(self.values)).astype(np.intp)]

    def quadrature(self) -> tuple[Floats, Floats]:
        return self.values, np.full(len(self.values), 1 / len(self.values))


def shocks_of(kind: str, nu: float = math.nan, skew: float = 0.0) -> Continuous:
    if kind == "t":
        return StudentT(nu)
    if kind == "ged":
        return Ged(nu)
    return SkewT(nu, skew) if kind == "skew_t" else Normal()
