"""Vectors of standardised shocks: from an elliptical density or a fit's own, with a constant or dynamic correlation.

Under a copula these are the z that the correlation model runs on, and `copula.py` turns them into each series' own.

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
from regimevol.models.several.copula import CopulaMap
from regimevol.models.several.correlations import expected_falls, unit_diagonal, unpacked
from regimevol.models.several.layout import Layout


@dataclass(frozen=True)
class Draws:
    uncorrelated: Floats
    """By step, path and series."""
    stretches: list[Floats]
    """By step and path, what gives the normal vector its density's tails. One array, or one for each regime."""


@dataclass(frozen=True)
class Carried:
    """What DCC takes from the past."""

    added: Floats
    """By path, the matrix that the past adds to the next Q."""
    mean_falls: Floats
    """ADCC's N."""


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
        self.a, self.b, self.g = layout.dynamics_of(matrix)
        self.densities = [layout.density(*shapes) for shapes in matrix[layout.shape_rows].T.tolist()]
        self.copula = (
            CopulaMap(self.densities, [m.shocks(own) for m, own in layout.parts(matrix)]) if layout.copula else None
        )
        distinct = self.densities[:1] if len(set(self.densities)) == 1 else self.densities
        self.stretched = [each for each in distinct if isinstance(each, Elliptical) and pool is None]

    @classmethod
    def of(cls, layout: Layout, matrix: Floats, residuals: Filtered | None) -> "VectorShocks":
        """A fit's residuals lose each day's correlation, and get a mean of 0 and a covariance of I."""
        shocks = cls(layout, matrix)
        if residuals is None:
            return shocks
        z = residuals.internals.z.T[:, shocks.order, None]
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

    def resting(self, frequencies: Floats) -> Carried:
        """For one path, where the correlation rests. N is then the model's own."""
        target = np.tensordot(frequencies, self.targets, 1)
        return Carried((self.a + self.b) * target[None], np.tensordot(frequencies, expected_falls(self.targets), 1))

    def after(self, filtered: Filtered, day: int) -> Carried:
        """After that scored day, which is -1 before the first."""
        trace, resting = filtered.internals, self.resting(np.eye(len(self.targets))[filtered.regimes[0]])
        mean_falls = resting.mean_falls if trace.mean_falls is None else unpacked(trace.mean_falls)
        if not self.layout.dynamic or day < 0:
            return Carried(resting.added, mean_falls)
        z, falls = trace.z[:, day], np.minimum(trace.z[:, day], 0)
        added = self.a * np.outer(z, z) + self.b * unpacked(trace.packed[:, day])
        return Carried((added + self.g * (np.outer(falls, falls) - mean_falls))[None], mean_falls)

    def next_correlation(self, carried: Carried, regime: int) -> Floats:
        return unit_diagonal((1 - self.a - self.b) * self.targets[regime] + carried.added[0])

    def standardised(self, draws: Draws, regimes: Regimes, carried: Carried) -> tuple[Floats, Carried]:
        """z by step, path and series; and what each path carries into its next Q."""
        shocks = draws.uncorrelated
        if draws.stretches:
            shocks = shocks * shocks_in(draws.stretches, regimes)[:, :, None]
        if self.layout.dynamic:
            moving = self._sorted(np.broadcast_to(carried.added, (shocks.shape[1], *carried.added.shape[1:])))
            falls = self._sorted(carried.mean_falls)
            z = kernel.correlate(shocks, regimes, self._sorted(self.targets), self.a, self.b, self.g, falls, moving)
            return np.ascontiguousarray(z[..., self._back]), Carried(
                moving[:, self._back][:, :, self._back], carried.mean_falls
            )
        # Not by BLAS, whose rounding depends on how many steps are drawn at once.
        if (self.roots == self.roots[0]).all():
            return np.einsum("ij,spj->spi", self.roots[0], shocks, order="C"), carried
        z, everywhere = np.empty(shocks.shape), np.broadcast_to(regimes, shocks.shape[:2])
        for regime in np.flatnonzero(np.bincount(regimes.ravel())):
            days = everywhere == regime
            z[days] = np.einsum("ij,dj->di", self.roots[regime], shocks[days])
        return z, carried

    def given(self, draws: Draws, regimes: Regimes, carried: Carried, rows: list[int], z: Floats) -> Draws:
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
            return [list(each) for each in (self.copula.own if self.copula else [self.densities] * self.layout.series)]
        return [
            [self.of_series(i, root, regime) for regime, root in enumerate(own)]
            for i, own in enumerate(self.roots.swapaxes(0, 1))
        ]

    def of_series(self, i: int, direction: Floats, regime: int) -> Shocks:
        """The distribution of a series' own z, where the joint one is the component along that direction."""
        if self.copula is None:
            return self.along(direction, regime)
        if self.pool is None:
            return self.copula.own[i][regime]
        return Empirical(self.copula.outward[i][regime](self.pool @ direction))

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
        return not ((self.layout.dynamic or self.copula) and self.pool is not None)
