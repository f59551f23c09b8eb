"""The Lyapunov exponent of a one-series variance equation."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from regimevol.analysis.stability.figures import Growth
from regimevol.analysis.stability.growth import BURN_IN, RUNS, recurrence_growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Flags, Floats, Regimes
from regimevol.models.densities.base import Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.margin.recursion import Recursion

STEPS = 50_000
# An exponent that cannot be told from zero gets this many times the batches.
SECOND_LOOK = 8
QUANTILES = 2048


def lyapunov(recursion: Recursion, regime_process: RegimeProcess, seed: int, runs: int = RUNS) -> Growth:
    if (known := _without_draws(recursion, regime_process, seed, runs)) is not None:
        return known

    # Batches of one run: separate runs would each be led by their luckiest lag, where lags hardly mix.
    steps, streams = regime_process.whole(STEPS), np.random.default_rng([seed, 1]).spawn(2)
    state, rates = np.ones(2 * recursion.depth), list[float]()
    for batches in (runs, SECOND_LOOK * runs):
        path = regime_process.path(batches * steps, seed, 0, BURN_IN)
        for batch in range(len(rates), batches):
            burn_in, end = 0 if batch else BURN_IN, BURN_IN + (batch + 1) * steps
            regimes = path[end - steps - burn_in : end]
            z = by_distribution(recursion, regimes, lambda shocks, days: shocks.sample(streams, (int(days.sum()),)))
            rates.append(recursion.system.growth(regimes, recursion.news(z), burn_in, state))
        if Growth.of_runs(rates).negative is not None:
            break
    return Growth.of_runs(rates)


def smooth_lyapunov(recursion: Recursion, regime_process: RegimeProcess, seed: int) -> float:
    """For slopes and boundaries: one run on quantiles, which moves smoothly with every parameter."""
    if (known := _without_draws(recursion, regime_process, seed, 1)) is not None:
        return known.estimate
    regimes = regime_process.path(regime_process.whole(STEPS), seed, 0, BURN_IN)
    return recursion.system.growth(regimes, smooth_news(recursion, regimes, seed), BURN_IN)


def smooth_news(recursion: Recursion, regimes: Regimes, seed: int) -> Floats:
    ranks = _ranks(len(regimes), seed)
    return by_distribution(recursion, regimes, lambda shocks, days: recursion.news(_quantiles(shocks))[ranks[days]])


def expected_log(recursion: Recursion, pairs: Floats, factors: Callable[[Floats], Floats]) -> Growth:
    """E log of `factors`, which are by today's regime and yesterday's shock. That shock is of yesterday's regime."""
    total = error = 0.0
    for shocks, regimes in recursion.by_shocks:
        shares, (points, weights) = pairs[regimes].sum(axis=0), shocks.quadrature()
        values = factors(points)[shares > 0]
        if not values[:, np.abs(points) > 1e-6].all():
            return Growth(-math.inf)
        terms = shares[shares > 0] @ np.log(np.clip(values, 1e-300, 1e300)) * weights
        total += terms.sum()
        # The rule on every other point is far coarser, so its distance bounds the error.
        error += 0.0 if isinstance(shocks, Empirical) else abs(2 * terms[::2].sum() - terms.sum())
    return Growth(float(total), float(error), "quadrature")


def _without_draws(recursion: Recursion, regime_process: RegimeProcess, seed: int, runs: int) -> Growth | None:
    occurs = regime_process.frequencies > 0
    if recursion.logarithmic or not (recursion.rise[occurs].any() or recursion.fall[occurs].any()):
        return recurrence_growth(recursion.betas, regime_process, seed, runs)
    if not any(each[occurs, 1:].any() for each in (recursion.betas, recursion.rise, recursion.fall)):
        return expected_log(recursion, regime_process.pairs, lambda z: recursion.betas[:, :1] + recursion.reactions(z))
    return None


def by_distribution(recursion: Recursion, regimes: Regimes, draw: Callable[[Shocks, Flags], Floats]) -> Floats:
    drawn = np.empty(len(regimes))
    for shocks, own in recursion.by_shocks:
        days = np.isin(np.arange(len(recursion.shocks)), own)[regimes]
        drawn[days] = draw(shocks, days)
    return drawn


@lru_cache(maxsize=2)
def _ranks(steps: int, seed: int) -> Regimes:
    """Each quantile equally often, in a random order."""
    return np.random.default_rng([seed, 2]).permutation(np.arange(steps) * QUANTILES // steps).astype(np.int32)


@lru_cache(maxsize=16)
def _quantiles(shocks: Shocks) -> Floats:
    return np.asarray(shocks.quantile((np.arange(QUANTILES) + 0.5) / QUANTILES))
