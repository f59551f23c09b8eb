"""Follows simulated paths from one origin, and keeps only where they stand at the horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.book import Book, Revaluation
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.running import RunningPrice
from regimevol.analysis.forecast.simulated import MomentTally
from regimevol.analysis.forecast.stepping import require_room, stretches
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule


@dataclass(frozen=True)
class AtHorizon:
    """Of the weighted targets. The moments are exact where the model knows them, and the arrays are by path."""

    mean: float
    variance: float
    values: Floats
    gains: Floats | None
    prices: Floats | None
    last_step: tuple[Floats, Floats] | None
    """For one series: the mean and the variance of each path's value, given all its steps but the last."""


def at_horizon(
    component: Component,
    weights: Floats,
    paths: int,
    seed: Sequence[int],
    cumulative: bool,
    book: Book | None,
    rule: PriceRule | None = None,
) -> AtHorizon:
    horizon, known = len(component.future.regimes), component.process.moments(component.state, component.future)
    require_room(paths, len(weights))
    exact_mean, exact_variance = max(known.exact_steps, known.exact_means) >= horizon, known.exact_steps >= horizon
    tally, revaluation = MomentTally(weights), book and Revaluation(book)
    sums, gains, mean, covariance = np.zeros(paths), None, 0.0, known.cumulative_covariance[-1]
    running, summed = rule and RunningPrice(rule), None
    for drawn in stretches(component, paths, np.random.SeedSequence(list(seed)), whole=True):
        if running:
            summed = running.summed(drawn[0][0])[-1]
        if revaluation:
            gains = revaluation.over(drawn[0])[1][:, -1].sum(axis=0)
        if cumulative:
            sums += weights @ drawn[0].sum(axis=1)
        if cumulative and not exact_variance:
            means, _, covariances, _ = tally.add(*drawn)
            mean, covariance = mean + float(means.sum(axis=0) @ weights), covariances[-1]
    prices = rule.bounded_price(summed) if rule and summed is not None else None
    values, centres, variances = (each[:, -1] for each in drawn)
    before = sums - values[0] if cumulative else 0
    last_step = (before + centres[0], variances[0]) if len(weights) == 1 and weights[0] == 1 else None
    if cumulative:
        mean = float(known.mean.sum(axis=0) @ weights) if exact_mean else mean
        return AtHorizon(mean, float(weights @ covariance @ weights), sums, gains, prices, last_step)
    draws, means = weights @ values, weights @ centres
    mean = float(known.mean[-1] @ weights if exact_mean else means.mean())
    if exact_variance:
        return AtHorizon(mean, float(weights @ known.covariance[-1] @ weights), draws, gains, prices, last_step)
    # A path's conditional variance is far less noisy than its squared shock.
    within = variances[0] if len(weights) == 1 else (draws - means) ** 2
    return AtHorizon(mean, float(within.mean() + means.var()), draws, gains, prices, last_step)
