"""How fast products of one matrix per regime grow along the regimes."""

import math
from collections.abc import Callable

import numpy as np

from regimevol.analysis.stability.figures import Growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Floats, Regimes
from regimevol.kernels.products import LagSystem, matrix_growth

RUNS = 16
BURN_IN = 500
# Multiplications that one figure may cost, and the longest run.
BUDGET = 1e9
LONGEST = 50_000
LARGEST_COMPANION = 400


def mean_log(weights: Floats, factors: Floats) -> float:
    """The log of a geometric mean. What never occurs does not count, and one zero wipes out everything."""
    occurring = factors[weights > 0]
    return -math.inf if (occurring == 0).any() else float(weights[weights > 0] @ np.log(occurring))


def spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else math.inf


def product_growth(matrices: Floats, regime_process: RegimeProcess, seed: int = 0, runs: int = RUNS) -> Growth:
    """`matrices` has one per regime. Exact along a cycle; simulated along a chain."""
    size, cycle = matrices.shape[-1], regime_process.cycle
    occurring = matrices[regime_process.frequencies > 0]
    if not np.isfinite(occurring).all():
        return Growth(math.inf)
    if size == 1:
        return Growth(mean_log(regime_process.frequencies, np.abs(matrices[:, 0, 0])))
    if (occurring == occurring[0]).all():
        return Growth.of_factor(spectral_radius(occurring[0]))
    if cycle is not None and len(cycle) <= min(BURN_IN, BUDGET / size**3):
        return _around(matrices, cycle)
    matrices = np.ascontiguousarray(matrices)
    return _along(lambda path, burn_in: matrix_growth(matrices, path, burn_in), size**2, regime_process, seed, runs)


def recurrence_growth(coefficients: Floats, regime_process: RegimeProcess, seed: int = 0, runs: int = RUNS) -> Growth:
    """Of x[t] = sum(coefficients[regime, k] * x[t - 1 - k]). In one regime, the log of the largest inverse root."""
    used = np.flatnonzero(coefficients[regime_process.frequencies > 0].any(axis=0))
    if not used.size:
        return Growth(-math.inf)
    depth, count = used[-1] + 1, len(coefficients)
    coefficients = np.ascontiguousarray(coefficients[:, :depth])
    steady = not np.ptp(coefficients[regime_process.frequencies > 0], axis=0).any()
    if depth <= (LARGEST_COMPANION if steady else 16):
        companions = np.tile(np.eye(depth, k=-1), (count, 1, 1))
        companions[:, 0] = coefficients
        return product_growth(companions, regime_process, seed, runs)
    nothing = np.zeros_like(coefficients)
    system = LagSystem(coefficients, nothing, nothing, np.zeros((count, 0)), np.zeros((0, 2), dtype=np.int32))
    growth = _along(
        lambda path, lead: system.growth(path, np.zeros(len(path)), lead), depth, regime_process, seed, runs
    )
    # Long lags turn the state so slowly that a run ends up to one turn from where it began.
    return Growth(growth.estimate, growth.std_error + 1 / LONGEST, "simulation")


def _around(matrices: Floats, cycle: Regimes) -> Growth:
    product, logarithm = np.eye(matrices.shape[-1]), 0.0
    for regime in cycle:
        product = matrices[regime] @ product
        if not (norm := np.abs(product).max()):
            return Growth(-math.inf)
        product, logarithm = product / norm, logarithm + math.log(norm)
    return Growth((logarithm + Growth.of_factor(spectral_radius(product)).estimate) / len(cycle))


def _along(
    rate: Callable[[Regimes, int], float], cost: int, regime_process: RegimeProcess, seed: int, runs: int
) -> Growth:
    if regime_process.cycle is None:
        steps = int(min(max(BUDGET / (RUNS * cost), 1000), LONGEST))
        return Growth.of_runs([rate(regime_process.path(steps, seed, run, BURN_IN), BURN_IN) for run in range(runs)])
    # A first turn aligns the vector, and a second run shows whether it did.
    steps = regime_process.whole(int(min(BUDGET / (4 * cost), LONGEST)))
    first, second = (rate(regime_process.path(steps, burn_in=lead), lead) for lead in (steps // 4, steps))
    error = abs(first - second) if math.isfinite(second) else 0.0
    return Growth(second, error, "exact" if error < 1e-11 else "simulation")
