"""How fast the variances of several series grow: along a path, and in their first two moments.

Series that do not feed each other are taken group by group. That is exact, where one product of matrices would
lose the slower series to underflow; and a series on its own needs no simulation at order (1,1).
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from regimevol.analysis.stability.figures import Growth
from regimevol.analysis.stability.growth import BURN_IN, RUNS, mean_log, product_growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Floats, Regimes
from regimevol.kernels import several_paths as kernel
from regimevol.models.densities.base import Elliptical
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.shocks import Draws, VectorShocks

# Multiplications in one run, and the range of its steps.
RUN_BUDGET = 5_000_000
STEPS = (4_000, 64_000)
SMOOTH_STEPS = 10_000
# An exponent that cannot be told from zero gets this many times the runs.
SECOND_LOOK = 4
FOURTH_STEPS = 4_000


def fastest(growths: Iterable[Growth]) -> Growth:
    """Of groups that are as fast as each other within their errors, the least certain decides."""
    return max(growths, key=lambda each: each.estimate + each.std_error)


def lyapunov(
    dynamics: Dynamics,
    shocks: VectorShocks,
    regime_process: RegimeProcess,
    seed: int,
    runs: int = RUNS,
    smooth: bool = False,
) -> Growth:
    """With `smooth` there is one short run, which moves smoothly with every parameter."""
    known, drawn = [], []
    for members, group in dynamics.groups():
        if not group.weights[:, :, :, 1:].any():
            known.append(product_growth(group.without_shocks().companions(), regime_process, seed))
        elif len(members) == 1 and not group.weights[:, 1:].any() and shocks.has_exact_margins:
            known.append(_by_quadrature(group.weights[:, 0, 0, :, 0], shocks, members[0], regime_process.pairs))
        else:
            drawn.append((members, group.weights.reshape(*group.weights.shape[:3], -1)))
    if not drawn:
        return fastest(known)
    length = SMOOTH_STEPS if smooth else int(np.clip(RUN_BUDGET // dynamics.weights[0].size, *STEPS))
    rates = []
    for run in range(1 if smooth else SECOND_LOOK * runs):
        regimes = regime_process.path(regime_process.whole(length), seed, run, BURN_IN)
        draws = _smooth_draws(shocks, len(regimes), seed) if smooth else _draws(shocks, len(regimes), seed, run)
        z = shocks.standardised(draws, regimes[:, None], shocks.resting(regime_process.frequencies))[0]
        z = (shocks.copula.to_own(z, regimes[:, None]) if shocks.copula else z)[:, 0]
        factors = [np.ascontiguousarray(shocks.factors(z[:, members])) for members, _ in drawn]
        rates.append(
            [kernel.growth(group[1], regimes, own, BURN_IN) for group, own in zip(drawn, factors, strict=True)]
        )
        found = fastest([*known, *map(Growth.of_runs, np.transpose(rates))])
        if run + 1 == runs and found.negative is not None:
            break
    return found


def _by_quadrature(weights: Floats, shocks: VectorShocks, series: int, pairs: Floats) -> Growth:
    """`weights` is by regime and kind. The shock is yesterday's, and so is its regime."""
    total = 0.0
    for yesterday in np.flatnonzero(pairs.any(axis=1)).tolist():
        points, masses = shocks.by_series[series][yesterday].quadrature()
        follows = pairs[yesterday] > 0
        values = weights[follows, :1] + weights[follows, 1:] @ shocks.factors(points[:, None])[:, :, 0].T
        if not values[:, np.abs(points) > 1e-6].all():
            return Growth(-math.inf)
        total += float(pairs[yesterday, follows] @ np.log(np.clip(values, 1e-300, 1e300)) @ masses)
    return Growth(total, 0.0, "quadrature")


def _draws(shocks: VectorShocks, steps: int, seed: int, run: int) -> Draws:
    return shocks.noise(np.random.SeedSequence(seed, spawn_key=(3, run))).draw(steps, 1)


def _smooth_draws(shocks: VectorShocks, steps: int, seed: int) -> Draws:
    """A sampler rejects some draws, so it jumps as a shape moves. Quantiles do not."""
    return Draws(
        _draws(shocks, steps, seed, 0).uncorrelated, [_stretches(each, steps, seed) for each in shocks.stretched]
    )


@lru_cache(maxsize=16)
def _stretches(density: Elliptical, steps: int, seed: int) -> Floats:
    levels = (np.random.default_rng([seed, 2]).permutation(steps) + 0.5) / steps
    return density.stretch_quantiles(levels)[:, None]


def second_growth(
    dynamics: Dynamics, factors: Floats, regime_process: RegimeProcess, seed: int, runs: int = RUNS
) -> Growth:
    """Of the products of the expected matrices E C(s) along the regimes."""
    if regime_process.cycle is not None:
        return Growth(dynamics.rate(factors, regime_process.cycle))
    found = []
    for members, group in dynamics.groups():
        own = factors[:, :, members]
        if len(members) == 1 and not group.weights[:, 1:].any():
            weights = group.weights[:, 0, 0, :, 0]
            by_pair = weights[:, 0] + own[:, :, 0] @ weights[:, 1:].T
            found.append(Growth(mean_log(regime_process.pairs.ravel(), by_pair.ravel())))
        else:
            found.append(product_growth(group.expected(own), regime_process, seed, runs))
    return fastest(found)


def fourth_growth(dynamics: Dynamics, shocks: VectorShocks, regime_process: RegimeProcess, seed: int) -> Growth | None:
    """Of E x x' for the state x. None under a copula, and where DCC makes that depend on the correlation's path."""
    found = []
    for members, group in dynamics.groups():
        if shocks.copula or (shocks.layout.dynamic and (len(members) > 1 or shocks.pool is not None)):
            return None
        companions, means = group.companions(), group.row_factors(shocks.mean_factors[:, :, members])
        products, squares = means[:, :, None] * means[:, None, :], slice(len(members), group.weights[0, 0, 0].size)
        products[:, squares, squares] = _factor_products(shocks, members)
        if companions.shape[1] <= 8:
            linear = products.reshape(len(products), -1, 1) * np.array([np.kron(each, each) for each in companions])
            found.append(product_growth(linear, regime_process, seed))
        else:
            steps = regime_process.whole(FOURTH_STEPS)
            runs = (
                [(run, BURN_IN) for run in range(8)] if regime_process.cycle is None else [(0, steps), (0, 2 * steps)]
            )
            paths = [(regime_process.path(steps, seed, run, lead), lead) for run, lead in runs]
            found.append(Growth.of_runs([_squared_rate(companions, products, *path) for path in paths]))
    return fastest(found)


def _factor_products(shocks: VectorShocks, members: list[int]) -> Floats:
    """By regime, E of the products of the factors: the squares of z, or of its rises and of its falls."""
    if shocks.pool is not None:
        factors = (shocks.factors(shocks.pool @ root[members].T).reshape(len(shocks.pool), -1) for root in shocks.roots)
        return np.array([each.T @ each / len(each) for each in factors])
    rho = shocks.targets[:, members][:, :, members]

    def both_rise(r: Floats) -> Floats:
        return ((1 + 2 * r * r) * np.arccos(-r) + 3 * r * np.sqrt(1 - r * r)) / (2 * np.pi)

    alike, unlike = both_rise(rho), both_rise(-rho)
    sides = np.kron(shocks.factors(np.array([1.0, -1.0])), np.eye(len(members)))
    normal = sides @ np.block([[alike, unlike], [unlike, alike]]) @ sides.T
    # A regime whose shocks have no fourth moment is one that never occurs: the caller has seen to the others.
    heavier = [sum(each.half_moments(4)) / 3 if each.tail_index > 4 else 1.0 for each in shocks.densities]
    return normal * np.array(heavier)[:, None, None]


def _squared_rate(companions: Floats, products: Floats, regimes: Regimes, burn_in: int) -> float:
    state, sizes = np.ones(companions.shape[1:]), []
    for regime in regimes.tolist():
        state = companions[regime] @ state @ companions[regime].T * products[regime]
        if not (size := state.sum()):
            return -math.inf
        state /= size
        sizes.append(size)
    return float(np.log(sizes[burn_in:]).mean())
