"""Vectors of standardised shocks: from an elliptical density or a fit's own, with a constant or dynamic correlation.

Cholesky factors take the series in the order of their names, so that the order of `target` changes no draw.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels import several_paths as kernel
from regimevol.models.densities.base import Elliptical, Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.noise import child_seed, shocks_in
from regimevol.models.protocol import Filtered
from regimevol.models.several.correlations import unit_diagonal
from regimevol.models.several.layout import Layout


@dataclass(frozen=True)
class Draws:
    uncorrelated: Floats
    """By step, path and series."""
    stretches: list[Floats]
    """By step and path, what gives the normal vector its density's tails. One array, or one for each regime."""


class VectorNoise:
    def __init__(self, shocks: "VectorShocks", seed: np.random.SeedSequence) -> None:
        self._shocks = shocks
        self._main, *self._radial = (
            np.random.Generator(np.random.SFC64(child_seed(seed, stream)))
            for stream in [0] + [1] * len(shocks.stretched)
        )

    def draw(self, steps: int, paths: int) -> Draws:
        pool = self._shocks.pool
        if pool is not None:
            return Draws(pool[(self._main.random((steps, paths)) * len(pool)).astype(np.intp)], [])
        stretches = [
            each.stretches(stream, (steps, paths))
            for each, stream in zip(self._shocks.stretched, self._radial, strict=True)
        ]
        return Draws(self._main.standard_normal((steps, paths, len(self._shocks.order))), stretches)


class VectorShocks:
    def __init__(self, layout: Layout, matrix: Floats, pool: Floats | None = None) -> None:
        """`pool` holds uncorrelated vectors to draw from, in place of the model's distribution."""
        self.layout, self.matrix, self.pool, self.order = layout, matrix, pool, np.argsort(layout.names)
        self._back = np.argsort(self.order)
        self.targets = layout.array(matrix, "correlation")
        self.a, self.b = (float(matrix[-2, 0]), float(matrix[-1, 0])) if layout.dynamic else (0.0, 0.0)
        self.densities = layout.margins[0].shocks(matrix[layout.rows[0]])
        distinct = self.densities[:1] if len(set(self.densities)) == 1 else self.densities
        self.stretched = [each for each in distinct if isinstance(each, Elliptical) and pool is None]

    @classmethod
    def of(cls, layout: Layout, matrix: Floats, residuals: Filtered | None) -> "VectorShocks":
        """A fit's residuals lose each day's correlation, and get a mean of 0 and a covariance of I."""
        shocks = cls(layout, matrix)
        if residuals is None:
            return shocks
        z = residuals.standardised.T[:, shocks.order, None]
        daily = (
            unit_diagonal(unpacked(residuals.internals.packed.T))
            if layout.dynamic
            else shocks.targets[residuals.regimes]
        )
        white = np.linalg.solve(np.linalg.cholesky(shocks._sorted(daily)), z)[:, :, 0]
        white -= white.mean(axis=0)
        values, vectors = np.linalg.eigh(white.T @ white / len(white))
        return cls(layout, matrix, white @ (vectors / np.sqrt(np.maximum(values, 1e-300))) @ vectors.T)

    def _sorted(self, matrices: Floats) -> Floats:
        return np.ascontiguousarray(matrices[..., self.order, :][..., self.order])

    def root(self, correlations: Floats) -> Floats:
        """What turns an uncorrelated vector into z."""
        return np.asarray(np.linalg.cholesky(self._sorted(correlations)), dtype=float)[..., self._back, :]

    @cached_property
    def roots(self) -> Floats:
        return self.root(self.targets)

    def noise(self, seed: np.random.SeedSequence) -> VectorNoise:
        return VectorNoise(self, seed)

    def resting(self, frequencies: Floats) -> Floats:
        """For one path, what the past adds to the next Q where the correlation rests."""
        return (self.a + self.b) * np.tensordot(frequencies, self.targets, 1)[None]

    def next_correlation(self, carried: Floats, regime: int) -> Floats:
        return unit_diagonal((1 - self.a - self.b) * self.targets[regime] + carried[0])

    def standardised(self, draws: Draws, regimes: Regimes, carried: Floats) -> tuple[Floats, Floats]:
        """z by step, path and series; and what each path carries into its next Q."""
        shocks = draws.uncorrelated
        if draws.stretches:
            shocks = shocks * shocks_in(draws.stretches, regimes)[:, :, None]
        if self.layout.dynamic:
            moving = self._sorted(np.broadcast_to(carried, (shocks.shape[1], *carried.shape[1:])))
            z = kernel.correlate(shocks, regimes, self._sorted(self.targets), self.a, self.b, moving)
            return np.ascontiguousarray(z[..., self._back]), moving[:, self._back][:, :, self._back]
        # Not by BLAS, whose rounding depends on how many steps are drawn at once.
        if (self.roots == self.roots[0]).all():
            return np.einsum("ij,spj->spi", self.roots[0], shocks, order="C"), carried
        z, everywhere = np.empty(shocks.shape), np.broadcast_to(regimes, shocks.shape[:2])
        for regime in np.flatnonzero(np.bincount(regimes.ravel())):
            days = everywhere == regime
            z[days] = np.einsum("ij,dj->di", self.roots[regime], shocks[days])
        return z, carried

    def given(self, draws: Draws, regimes: Regimes, carried: Floats, rows: list[int], z: Floats) -> Draws:
        """Draws whose first step gives those series this z, by path and series.

        Each vector's part that decides them is replaced, and the rest is kept. A density's stretch is drawn anew
        given their size, so that after a large shock in one series all the others are wilder too.
        """
        vectors, stretches = draws.uncorrelated.copy(), [each.copy() for each in draws.stretches]
        regimes = np.broadcast_to(regimes, len(z))
        for regime in np.unique(regimes).tolist():
            own, deciding = regimes == regime, self.root(self.next_correlation(carried, regime))[rows]
            inverse = np.linalg.pinv(deciding)
            drawn, fixed = vectors[0, own] @ (inverse @ deciding), z[own] @ inverse.T
            rest = vectors[0, own] - drawn
            if stretches:
                which = regime if len(stretches) > 1 else 0
                sizes = (drawn**2).sum(axis=1), (fixed**2).sum(axis=1)
                rest *= self.stretched[which].stretches_given(stretches[which][0, own], *sizes)[:, None]
                stretches[which][0, own] = 1
            vectors[0, own] = fixed + rest
        return Draws(vectors, stretches)

    def along(self, direction: Floats, regime: int) -> Shocks:
        """The distribution of an uncorrelated vector's component along a direction of length 1."""
        if self.pool is not None:
            return Empirical(self.pool @ direction)
        return self.densities[regime]

    @cached_property
    def by_series(self) -> list[list[Shocks]]:
        """Each series' own z, by regime. For a fit's own shocks under DCC, that at the target correlation."""
        if self.pool is None:
            return [list(self.densities)] * self.layout.series
        return [[self.along(root, regime) for regime, root in enumerate(own)] for own in self.roots.swapaxes(0, 1)]

    def factors(self, z: Floats) -> Floats:
        """Each feature of a sum of squares over its variance, on a new next-to-last axis."""
        return np.moveaxis(self.layout.margin.features(z.ravel(), 2.0).reshape(-1, *z.shape), 0, -2)

    @cached_property
    def mean_factors(self) -> Floats:
        """By regime, feature and series."""
        return self.layout.expected_features(self.matrix, self.by_series)

    @property
    def has_exact_margins(self) -> bool:
        """Whether each series' z has one distribution in a regime. DCC mixes a fit's own shocks anew each day."""
        return not (self.layout.dynamic and self.pool is not None)


def unpacked(packed: Floats) -> Floats:
    """Symmetric matrices from their lower triangles, which lie by rows along the last axis."""
    m = int(np.sqrt(2 * packed.shape[-1]))
    high, low = np.maximum.outer(np.arange(m), np.arange(m)), np.minimum.outer(np.arange(m), np.arange(m))
    return packed[..., high * (high + 1) // 2 + low]
