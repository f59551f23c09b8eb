"""A one-series variance equation, reduced to what decides its growth.

Far from its intercept, every family that is not logarithmic is

    level[t] = sum((beta + (rise or fall) * |z[t - k]| ** power) * level[t - k]) + products of two shocks.

`rise` and `fall` are read off the step's features, so no family is named here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.products import LagSystem
from regimevol.models.densities.base import Density, Shocks
from regimevol.models.margin.margin import Margin

PROBES = np.array([0.3, 1.7, -0.3, -1.7])


@dataclass(frozen=True)
class Recursion:
    """Coefficients are by regime and lag, from lag 1."""

    betas: Floats
    rise: Floats
    fall: Floats
    cross: Floats
    cross_lags: Regimes
    power: float
    logarithmic: bool
    """Then `rise` and `fall` are the slopes of log(variance) in a large standardised shock."""
    homogeneous: bool
    """Whether the form above is the whole equation, but for the intercept."""
    shocks: list[Shocks]
    reach: Floats | None = None
    """Where a score moves the level: by regime, 1 over the power of the variance whose mean is no longer finite."""
    signed: bool = False

    @classmethod
    def of(cls, margin: Margin, matrix: Floats, shocks: Sequence[Shocks], trimmed: bool = True) -> "Recursion":
        """`trimmed` leaves out the last lags where all their coefficients are zero."""
        logarithmic, coefficients = margin.family.logarithmic, margin.coefficients(matrix)
        coefficients = coefficients[[term.row for term in margin.shock_terms]]
        power = 1.0 if logarithmic else margin.power(matrix)
        slopes, plain, products = _features(margin, power)
        reach = None
        if margin.step.reads_shapes:
            # A score has no slope far out. It is the log density times the power of |z| with which that falls.
            slopes, sizes = 0 * slopes, np.abs(margin.part(matrix, "shock")).sum(axis=0)
            reach = sizes * [_power_of_tail(each) for each in shocks]
        betas, rise, fall = np.zeros((3, matrix.shape[1], margin.depth))
        betas[:, : len(margin.rows["betas"])] = margin.betas(matrix).T
        cross, cross_lags, homogeneous = [], [], True
        for (_, feature, lag, _), by_regime in zip(margin.shock_terms, coefficients, strict=True):
            rise[:, lag - 1] += slopes[feature, 0] * by_regime
            fall[:, lag - 1] += slopes[feature, 1] * by_regime
            homogeneous &= bool(plain[feature] and feature not in products) or not by_regime.any()
            if feature in products and by_regime.any():
                gap, weight = products[feature]
                cross.append(weight * by_regime)
                cross_lags.append([lag - 1, lag - 1 + gap])
        used = np.flatnonzero((betas != 0).any(axis=0) | (rise != 0).any(axis=0) | (fall != 0).any(axis=0))
        depth = max([*used, *(last for _, last in cross_lags), 0]) + 1 if trimmed else margin.depth
        return cls(
            betas[:, :depth].copy(), rise[:, :depth].copy(), fall[:, :depth].copy(),
            np.array(cross).reshape(-1, len(betas)).T.copy(), np.array(cross_lags, dtype=np.int32).reshape(-1, 2),
            power, logarithmic, homogeneous, list(shocks), reach, margin.family.signed,
        )  # fmt: skip

    @property
    def depth(self) -> int:
        return self.betas.shape[1]

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """`rise` and `fall`, without what rounding may have taken below 0."""
        return (self.rise, self.fall) if self.signed else (np.maximum(self.rise, 0), np.maximum(self.fall, 0))

    @cached_property
    def system(self) -> LagSystem:
        return LagSystem(self.betas, *self.sides, self.cross, self.cross_lags)

    @cached_property
    def by_shocks(self) -> list[tuple[Shocks, list[int]]]:
        """Each distribution, with the regimes that have it."""
        regimes: dict[Shocks, list[int]] = {}
        for regime, each in enumerate(self.shocks):
            regimes.setdefault(each, []).append(regime)
        return list(regimes.items())

    def tail_index(self, frequencies: Floats) -> float:
        return min(each.tail_index for each, share in zip(self.shocks, frequencies, strict=True) if share > 0)

    def news(self, z: Floats) -> Floats:
        return np.copysign(np.abs(z) ** self.power, z)

    def reactions(self, z: Floats) -> Floats:
        """By regime and shock, what the first lag adds to beta."""
        return np.maximum(np.where(z > 0, self.rise[:, :1], self.fall[:, :1]), 0) * np.abs(z) ** self.power


def _power_of_tail(shocks: Shocks) -> float:
    """0 for tails that are bounded, or fall more slowly than any exp(-|z| ** power)."""
    if not isinstance(shocks, Density):
        return 0.0
    power = math.log2(shocks.log_density(2e15) / shocks.log_density(1e15))
    return power if power > 0.1 else 0.0


def half_moments(shocks: Shocks, power: float) -> tuple[float, float]:
    try:
        return shocks.half_moments(power)
    except OverflowError:
        return math.inf, math.inf


@lru_cache(maxsize=64)
def _features(margin: Margin, power: float) -> tuple[Floats, list[bool], dict[int, tuple[int, float]]]:
    """Each feature's slopes in |z| ** power, far out on either side; whether those describe it everywhere; and,
    for one that is a product of two shocks, their distance and its weight."""
    far = 2.0 ** min(100 / power, 500)
    slopes = np.round(margin.features(np.array([far, -far]), power) / far**power, 12)
    expected = np.repeat(slopes, 2, axis=1) * np.abs(PROBES) ** power
    plain = np.isclose(margin.features(PROBES, power), expected).all(axis=1).tolist()
    paired = margin.features(np.ones(1), power, earlier=1.0)[:, 0].tolist()
    return slopes, plain, {each: (gap, paired[each]) for each in range(len(paired)) if (gap := margin.step.gap(each))}
