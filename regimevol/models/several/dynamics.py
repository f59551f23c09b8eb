"""The variance equations as matrices, and how fast their products grow along the regimes."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.several_paths import cycle_product
from regimevol.models.several.layout import Layout

# Stands in for a mean that the shocks' tails make infinite.
HUGE = 1e100


@dataclass(frozen=True)
class Dynamics:
    """level[t] = intercept + sum over the lags of weights * (level, each feature)[t - lag].

    `weights` is by regime, lag, series, kind (the level first) and source series. A feature is on average the level
    times a *factor*, such as z^2; arrays of factors are by regime or day, feature and series. It is for a layout
    that `sums_squares`.
    """

    weights: Floats

    @classmethod
    def of(cls, layout: Layout, matrix: Floats) -> "Dynamics":
        margin, m, (rows, lags, series, signals, sources) = layout.margin, layout.series, layout.terms
        kinds = margin.step.feature_count + 1
        weights = np.zeros((margin.depth, m, kinds, m, matrix.shape[1]))
        weights[lags - 1, series, (signals + 1) % kinds, sources] = matrix[rows]
        return cls(np.ascontiguousarray(np.moveaxis(weights, -1, 0)))

    def among(self, members: list[int]) -> "Dynamics":
        return Dynamics(np.ascontiguousarray(self.weights[:, :, members][..., members]))

    def without_shocks(self) -> "Dynamics":
        return Dynamics(self.weights[:, :, :, :1])

    def held_in(self, regime: int) -> "Dynamics":
        return Dynamics(np.repeat(self.weights[regime, None], len(self.weights), axis=0))

    def groups(self) -> list[tuple[list[int], "Dynamics"]]:
        """The series that feed each other, directly or not. The whole grows as fast as its fastest group."""
        reach = self.weights.any(axis=(0, 1, 3)) | np.eye(self.weights.shape[2], dtype=bool)
        for _ in range(len(reach).bit_length()):
            reach = reach @ reach
        found = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T)
        return [(list(own), self.among(list(own))) for own in found]

    def companions(self) -> Floats:
        """By regime, the matrix that moves the last days' levels and features on, with factors of 1."""
        count, lags, m, kinds, _ = self.weights.shape
        day = kinds * m
        matrices = np.tile(np.eye(lags * day, k=-day), (count, 1, 1))
        matrices[:, :day] = np.tile(self.weights.transpose(0, 2, 1, 3, 4).reshape(count, m, -1), (1, kinds, 1))
        return matrices

    def row_factors(self, factors: Floats) -> Floats:
        """By regime, what multiplies each row of the companion."""
        count, lags, m, kinds, _ = self.weights.shape
        rows = np.ones((count, lags * kinds * m))
        rows[:, m : kinds * m] = np.minimum(factors, HUGE).reshape(count, -1)
        return rows

    def expected(self, factors: Floats) -> Floats:
        return self.row_factors(factors)[:, :, None] * self.companions()

    def rate(self, factors: Floats, cycle: Regimes) -> float:
        """The logarithmic growth per step of the expected levels, were the cycle of regimes to repeat."""
        return max(cycle_rate(group.expected(factors[:, :, own]), cycle) for own, group in self.groups())

    def expected_path(self, factors: Floats, regimes: Regimes, intercepts: Floats, past: Floats) -> Floats:
        """E level by step and series. `past` is by lag (the newest first), kind and series."""
        m, kinds = self.weights.shape[2:4]
        companions, rows, state = self.companions(), self.row_factors(factors), past.ravel()
        path, added = np.empty(intercepts.shape), np.tile(intercepts, kinds)
        with np.errstate(all="ignore"):
            for step, regime in enumerate(regimes.tolist()):
                state = companions[regime] @ state
                state[: kinds * m] += added[step]
                state *= rows[regime]
                path[step] = state[:m]
        return path

    def carried(self, factors: Floats) -> Floats:
        """By regime, lag, series and source, what a level passes on, itself and through its features."""
        return self.weights[:, :, :, 0] + (self.weights[:, :, :, 1:] * np.minimum(factors, HUGE)[:, None, None]).sum(
            axis=3
        )

    def long_run(self, factors: Floats, intercepts: Floats, frequencies: Floats) -> Floats:
        """The levels at which the regimes' average equation rests; NaN for a series that has none."""
        total = np.tensordot(frequencies, self.carried(factors).sum(axis=1), 1)
        m = len(total)
        sources = np.linalg.matrix_power((total != 0) | np.eye(m, dtype=bool), m)
        levels = np.full(m, np.nan)
        for pattern in {row.tobytes(): row for row in sources}.values():
            own = total[np.ix_(pattern, pattern)]
            if np.abs(np.linalg.eigvals(own)).max() < 1 - 1e-12:
                levels[pattern] = np.linalg.solve(np.eye(len(own)) - own, (frequencies @ intercepts)[pattern])
        return levels


def cycle_rate(matrices: Floats, cycle: Regimes) -> float:
    """log(spectral radius) per step, of the product of matrices along a cycle."""
    if (matrices[cycle[0]] == matrices).all():
        cycle = cycle[:1]
    product, logarithm = cycle_product(np.ascontiguousarray(matrices), np.ascontiguousarray(cycle, dtype=np.int32))
    radius = product.item() if product.size == 1 else float(np.abs(np.linalg.eigvals(product)).max())
    return (logarithm + math.log(radius)) / len(cycle) if radius > 0 else -math.inf
