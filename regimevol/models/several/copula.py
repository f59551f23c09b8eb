"""Between the z that a copula's correlation model runs on and each series' own z, which has the same probability."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.several import Converter
from regimevol.models.densities.base import Density, Elliptical

NORMAL_NODES, ORDERS = 80, 40


class CopulaMap:
    def __init__(self, joint: Sequence[Density], own: Sequence[Sequence[Density]]) -> None:
        """`joint` is by regime, and `own` by series and regime."""
        self.joint, self.own = joint, own
        self.outward = [[_converter(*pair) for pair in zip(joint, each, strict=True)] for each in own]

    def to_own(self, z: Floats, regimes: Regimes) -> Floats:
        """z is by step, path and series."""
        own, everywhere = np.empty(z.shape), np.broadcast_to(regimes, z.shape[:2])
        for regime in np.flatnonzero(np.bincount(regimes.ravel())).tolist():
            days = everywhere == regime
            for i, converters in enumerate(self.outward):
                own[days, i] = converters[regime](z[days, i])
        return own

    def to_joint(self, i: int, own: Floats, regimes: Regimes) -> Floats:
        """Of one series, by path."""
        z, regimes = np.empty(len(own)), np.broadcast_to(regimes, len(own))
        for regime in np.unique(regimes).tolist():
            z[regimes == regime] = _converter(self.own[i][regime], self.joint[regime])(own[regimes == regime])
        return z

    def correlation(self, joint: Floats, regime: int) -> Floats:
        """That of the series' own z, where the copula's has this one."""
        return np.asarray((self._series[regime] * joint[..., None] ** np.arange(ORDERS + 1)).sum(axis=-1))

    @cached_property
    def _series(self) -> list[Floats]:
        """By regime and pair, a power series in the copula's correlation. Given the joint density's stretch, each own
        z is a function of one normal, and Mehler's formula sums the products of their Hermite coefficients."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(NORMAL_NODES)
        hermite = np.polynomial.hermite_e.hermevander(nodes, ORDERS) * (weights / weights.sum())[:, None]
        hermite /= np.sqrt(np.append(1, np.arange(1.0, ORDERS + 1)).cumprod())
        found = []
        for regime, density in enumerate(self.joint):
            stretches, masses = _stretch_rule(density)
            own = np.array([each[regime](np.outer(stretches, nodes)) for each in self.outward]) @ hermite
            products = np.einsum("isk,jsk,s->ijk", own, own, masses)
            sizes = np.sqrt(np.einsum("iik->i", products))
            found.append(products / np.outer(sizes, sizes)[..., None])
        return found


def _stretch_rule(density: Density) -> tuple[Floats, Floats]:
    if not isinstance(density, Elliptical):
        return np.ones(1), np.ones(1)
    # A double-exponential rule in the level, since the stretch has a power tail.
    grid = np.arange(-15, 16) / 5
    odds = np.exp(np.pi * np.sinh(grid))
    masses = np.cosh(grid) * odds / (1 + odds) ** 2
    return density.stretch_quantiles(odds / (1 + odds)), masses / masses.sum()


@lru_cache(maxsize=256)
def _converter(source: Density, target: Density) -> Converter:
    def shapes(density: Density) -> list[float]:
        return [getattr(density, slot.name) ** (-1 if slot.inverted else 1) for slot in density.slots]

    return Converter(source.kernel, shapes(source), target.kernel, shapes(target))
