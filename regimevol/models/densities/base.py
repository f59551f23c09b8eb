"""What a distribution of shocks tells the rest of the package."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.densities import CompiledDensity
from regimevol.models.parameters import Slot

Streams = Sequence[np.random.Generator]
"""Two generators. A sampler reads each in order, so that a longer draw begins like a shorter one."""
Size = tuple[int, ...]
# A shape that is estimated as its inverse counts as infinite from here on.
INFINITE_SHAPE = 500


class Shocks(ABC):
    @property
    def tail_index(self) -> float:
        """Moments exist below this order."""
        return math.inf

    @property
    def tail_rate(self) -> float:
        """E exp(c |shock|) exists for c below this."""
        return math.inf if math.isinf(self.tail_index) else 0.0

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


class Density(Continuous):
    """A distribution with a likelihood: a frozen dataclass of its shapes, in the order of `slots`."""

    kind: ClassVar[str]
    title: ClassVar[str]
    kernel: ClassVar[CompiledDensity]
    """Its log density in `kernels/densities.pyx`."""
    slots: ClassVar[tuple[Slot, ...]] = ()
    """The shape `nu`, and then any `skew`."""
    nests: ClassVar[tuple[str, ...]] = ()
    """The kinds that it becomes where further shapes are neutral. The first gives the usual start."""
    heavy_tails: ClassVar[str | None] = None
    """Where its tails are heavier than exponential at every shape: what messages call them."""

    @classmethod
    def power_at_zero(cls, shapes: Floats) -> float:
        """Near zero its log moves as |shock| to this power, at these shapes by slot and regime."""
        return 2.0

    @classmethod
    def unidentified(cls, values: Mapping[str, float]) -> list[str]:
        """The shapes that mean nothing at one regime's values."""
        return []


class Elliptical(Density):
    """Several series can share it: their vector is a normal one times a random stretch."""

    @abstractmethod
    def stretches(self, stream: np.random.Generator, size: Size) -> Floats: ...

    @abstractmethod
    def stretches_given(self, stretches: Floats, spare: Floats, distance: Floats) -> Floats:
        """From free stretches to those given that k uncorrelated shocks have this sum of squares. `spare` are
        independent draws of chi-square with k degrees of freedom."""

    @abstractmethod
    def stretch_quantiles(self, levels: Floats) -> Floats: ...
