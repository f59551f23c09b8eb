"""The expected variance of each future shock, for the families that have it in closed form.

`table` has the coefficients by slot and regime, and `signals` the past features and levels by day.
"""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.densities.base import Shocks
from regimevol.models.densities.normal import Normal
from regimevol.models.margin.margin import Margin

# A logarithmic family's sum has a term per pair of steps and quadrature point. Past this many, simulation is quicker.
MOST_TERMS = 20_000_000
PROBES = np.array([0.0, 1.0, -1.0, 2.5, -2.5])


def quadratic_variances(
    margin: Margin, table: Floats, shocks: Sequence[Shocks], regimes: Regimes, intercept: Floats, signals: Floats
) -> Floats:
    """The recursion itself, with each unknown feature at its mean: a multiple of that day's variance."""
    if margin.long_memory:
        weights, lags = np.ascontiguousarray(table[len(margin.slots) :][::-1].T), margin.depth
        squares = np.append(signals[0, -lags:], intercept)
        for step, regime in enumerate(regimes.tolist()):
            squares[lags + step] += weights[regime] @ squares[step : lags + step]
        return squares[lags:]
    multiples = [margin.family.expected_features(each, 2.0) for each in shocks]
    return np.array(_recursion(margin, table, regimes, intercept, signals, multiples))


def _recursion(
    margin: Margin, table: Floats, regimes: Regimes, intercept: Floats, signals: Floats, multiples: list[list[float]]
) -> list[float]:
    days, by_regime, terms = signals.T.tolist(), table.T.tolist(), margin.terms
    for regime, level in zip(regimes.tolist(), intercept.tolist(), strict=True):
        own = by_regime[regime]
        for row, signal, lag, _ in terms:
            level += own[row] * days[-lag][signal]
        days.append([*(multiple * level for multiple in multiples[regime]), level])
    return [day[-1] for day in days[signals.shape[1] :]]


def exponential_variances(
    margin: Margin, table: Floats, shocks: Sequence[Shocks], regimes: Regimes, intercept: Floats, signals: Floats
) -> Floats | None:
    """log(variance) is linear in the features of independent shocks, so its exponential's mean is a product.

    None where the tails are too heavy for those means to exist, or the sum too long.
    """
    steps, features = len(regimes), margin.step.feature_count
    lines = _straight_sides(margin) if isinstance(shocks[0], Normal) else None
    points = len(shocks[0].quadrature()[0]) if lines is None else 1
    if steps * steps * points > MOST_TERMS or margin.step.reads_shapes or min(s.tail_rate for s in shocks) < math.inf:
        return None
    known = _recursion(margin, table, regimes, intercept, signals, [[0.0] * features] * len(shocks))
    # By feature, each step's level's response to the shock of each earlier step.
    responses = np.zeros((features, steps, steps))
    for step, regime in enumerate(regimes.tolist()):
        for row, signal, lag, _ in margin.terms:
            if lag <= step and signal < features:
                responses[signal, step, step - lag] += table[row, regime]
            elif lag <= step:
                responses[:, step] += table[row, regime] * responses[:, step - lag]
    rules = {each: _rule(margin, each) for each in set(shocks)} if lines is None else {}

    def log_mean(regime: int, weights: Floats) -> Floats:
        if lines is None:
            values, log_masses = rules[shocks[regime]]
            return np.log(np.exp(weights.T @ values + log_masses).sum(axis=1))
        at_zero, *rates = lines @ weights
        return at_zero + np.log(sum(np.exp(rate * rate / 2) * shocks[regime].cdf(rate) for rate in rates))

    with np.errstate(over="ignore"):
        logs = [log_mean(regime, responses[:, :, step]) for step, regime in enumerate(regimes.tolist())]
        return np.exp(np.array(known) + np.sum(logs, axis=0))


def _rule(margin: Margin, shocks: Shocks) -> tuple[Floats, Floats]:
    points, masses = shocks.quadrature()
    return margin.features(points, 2.0), np.log(masses)


def _straight_sides(margin: Margin) -> Floats | None:
    """Each feature at zero, and its slopes in |z| on both sides, where those are straight: the normal's mean of the
    exponential then has a closed form."""
    at_zero, *values = margin.features(PROBES, 2.0).T
    slopes = (values - at_zero) / np.abs(PROBES[1:, None])
    return np.array([at_zero, *slopes[:2]]) if np.abs(slopes[:2] - slopes[2:]).max() < 1e-12 else None
