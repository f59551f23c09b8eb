"""The expected variance of each future shock, for the families that have it in closed form."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.distributions import Ged, Normal, Shocks
from regimevol.models.families.egarch import NORMAL_SIZE
from regimevol.models.observed.blueprint import Blueprint

# EGARCH's sum has a term per pair of steps and per quadrature point. Past this many, simulation is quicker.
MOST_TERMS = 20_000_000


def quadratic_variances(
    blueprint: Blueprint,
    table: Floats,
    shocks: Sequence[Shocks],
    regimes: Regimes,
    intercept: Floats,
    levels: Floats,
    features: Floats,
) -> Floats:
    """The recursion itself, with each unknown feature at its mean: a multiple of that day's variance."""
    multiples = [blueprint.family.expected_features(each, 2.0) for each in shocks]
    return np.array(_recursion(blueprint, table, regimes, intercept, levels, features, multiples))


def _recursion(
    blueprint: Blueprint,
    table: Floats,
    regimes: Regimes,
    intercept: Floats,
    levels: Floats,
    features: Floats,
    multiples: list[list[float]],
) -> list[float]:
    path, news, by_regime = levels.tolist(), features.T.tolist(), table.T.tolist()
    for regime, level in zip(regimes.tolist(), intercept.tolist(), strict=True):
        own = by_regime[regime]
        for row, feature, lag in blueprint.terms:
            level += own[row] * news[-lag][feature]
        for lag, row in enumerate(blueprint.betas, 1):
            level += own[row] * path[-lag]
        path.append(level)
        news.append([multiple * level for multiple in multiples[regime]])
    return path[len(levels) :]


def exponential_variances(
    blueprint: Blueprint,
    table: Floats,
    shocks: Sequence[Shocks],
    regimes: Regimes,
    intercept: Floats,
    levels: Floats,
    features: Floats,
) -> Floats | None:
    """log(variance) is linear in independent shocks, so its exponential's mean is a product of their means.

    None where the tails are too heavy for those means to exist, or the sum too long.
    """
    steps = len(regimes)
    points = 1 if isinstance(shocks[0], Normal) else len(shocks[0].quadrature()[0])
    if steps * steps * points > MOST_TERMS or not all(map(has_exponential_moments, shocks)):
        return None
    known = _recursion(blueprint, table, regimes, intercept, levels, features, [[0.0, 0.0]] * len(shocks))
    # By feature, each step's level's response to the shock of each earlier step.
    responses = np.zeros((2, steps, steps))
    for step, regime in enumerate(regimes.tolist()):
        for row, feature, lag in blueprint.terms:
            if lag <= step:
                responses[feature, step, step - lag] += table[row, regime]
        for lag, row in enumerate(blueprint.betas[:step], 1):
            responses[:, step] += table[row, regime] * responses[:, step - lag]
    with np.errstate(over="ignore"):
        logs = [_log_mean_exp(shocks[regime], *responses[:, :, step]) for step, regime in enumerate(regimes.tolist())]
        return np.exp(np.array(known) + np.sum(logs, axis=0))


def has_exponential_moments(shocks: Shocks) -> bool:
    return math.isinf(shocks.tail_index) and not (isinstance(shocks, Ged) and shocks.nu <= 1)


def _log_mean_exp(shocks: Shocks, size: Floats, sign: Floats) -> Floats:
    """log E exp(size (|z| - sqrt(2 / pi)) + sign z)."""
    if isinstance(shocks, Normal):
        mean = sum(np.exp(rate * rate / 2) * shocks.cdf(rate) for rate in (size + sign, size - sign))
    else:
        points, weights = shocks.quadrature()
        mean = np.exp(np.outer(size, np.abs(points)) + np.outer(sign, points) + np.log(weights)).sum(axis=1)
    return np.log(mean) - size * NORMAL_SIZE
