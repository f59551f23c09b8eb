"""The variance equations as matrices, and how fast their products grow along the regimes."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.several_paths import cycle_product
from regimevol.models.several.layout import Layout


@dataclass(frozen=True)
class Dynamics:
    """h[t] = intercept + sum over the lags of weights * (h, each kind of squared shock)[t - lag].

    `weights` is by regime, lag, series, kind (the variance first) and source series. A squared shock is the
    variance times a *factor*, such as z^2; arrays of factors are by regime or day, kind and series.
    """

    weights: Floats

    @classmethod
    def of(cls, layout: Layout, matrix: Floats) -> "Dynamics":
        lags, m = max(layout.arch_lags, layout.garch_lags), layout.series
        weights = np.zeros((matrix.shape[1], lags, m, 1 + layout.feature_kinds, m))
        for kind, stem in enumerate(("beta", *layout.alphas)):
            for lag in range(layout.arch_lags if kind else layout.garch_lags):
                weights[:, lag, :, kind] = layout.array(matrix, f"{stem}{lag + 1}")
        return cls(weights)

    @property
    def symmetric_factors(self) -> Floats:
        """The factors' means where shocks are symmetric."""
        count, _, m, kinds, _ = self.weights.shape
        return np.full((count, kinds - 1, m), 1 / max(kinds - 1, 1))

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
        return [(list(own), Dynamics(np.ascontiguousarray(self.weights[:, :, own][..., own]))) for own in found]

    def companions(self) -> Floats:
        """By regime, the matrix that moves the last days' variances and squared shocks on, with factors of 1."""
        count, lags, m, kinds, _ = self.weights.shape
        day = kinds * m
        matrices = np.tile(np.eye(lags * day, k=-day), (count, 1, 1))
        matrices[:, :day] = np.tile(self.weights.transpose(0, 2, 1, 3, 4).reshape(count, m, -1), (1, kinds, 1))
        return matrices

    def row_factors(self, factors: Floats) -> Floats:
        """By regime, what multiplies each row of the companion."""
        count, lags, m, kinds, _ = self.weights.shape
        rows = np.ones((count, lags * kinds * m))
        rows[:, m : kinds * m] = factors.reshape(count, -1)
        return rows

    def expected(self, factors: Floats) -> Floats:
        return self.row_factors(factors)[:, :, None] * self.companions()

    def rate(self, factors: Floats, cycle: Regimes) -> float:
        """The logarithmic growth per step of the expected variances, were the cycle of regimes to repeat."""
        return max(cycle_rate(group.expected(factors[:, :, own]), cycle) for own, group in self.groups())

    def expected_path(self, factors: Floats, regimes: Regimes, intercepts: Floats, past: Floats) -> Floats:
        """E h by step and series. `past` is by lag (the newest first), kind and series."""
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

    def long_run(self, factors: Floats, intercepts: Floats, frequencies: Floats) -> Floats:
        """The variances at which the regimes' average equation rests; NaN for a series that has none."""
        carried = self.weights[:, :, :, 0] + (self.weights[:, :, :, 1:] * factors[:, None, None]).sum(axis=3)
        total = np.tensordot(frequencies, carried.sum(axis=1), 1)
        m = len(total)
        sources = np.linalg.matrix_power((total > 0) | np.eye(m, dtype=bool), m)
        levels = np.full(m, np.nan)
        for pattern in {row.tobytes(): row for row in sources}.values():
            own = total[np.ix_(pattern, pattern)]
            if np.abs(np.linalg.eigvals(own)).max() < 1 - 1e-12:
                levels[pattern] = np.linalg.solve(np.eye(len(own)) - own, (frequencies @ intercepts)[pattern])
        return levels


def cycle_rate(matrices: Floats, cycle: Regimes) -> float:
    """log(spectral radius) per step, of the product of non-negative matrices along a cycle."""
    if (matrices[cycle[0]] == matrices).all():
        cycle = cycle[:1]
    product, logarithm = cycle_product(np.ascontiguousarray(matrices), np.ascontiguousarray(cycle, dtype=np.int32))
    radius = product.item() if product.size == 1 else float(np.abs(np.linalg.eigvals(product)).max())
    return (logarithm + math.log(radius)) / len(cycle) if radius > 0 else -math.inf
