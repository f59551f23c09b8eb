"""The simulated part of a forecast. Paths advance a few steps at a time, so memory does not grow with the horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.book_forecast import BookTally
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.running import RunningPrice, RunningSum
from regimevol.analysis.forecast.stepping import require_finite, require_room, stretches
from regimevol.analysis.forecast.tails import tail_figures
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule
from regimevol.models.noise import child_seed


@dataclass(frozen=True)
class Simulated:
    """`tails`, `cumulative_tails` and `price_tails` are from `tail_figures`, with a median. The rest is by step."""

    tails: Floats
    cumulative_tails: Floats
    price_tails: Floats | None
    mean: Floats
    covariance: Floats
    cumulative_covariance: Floats
    errors: Floats
    """Of the portfolio's mean, variance and cumulative variance."""


def simulate_forecast(
    components: Sequence[Component],
    weights: Floats,
    levels: Sequence[float],
    paths: int,
    seed: np.random.SeedSequence,
    with_moments: bool,
    prices: PriceRule | None = None,
    book: BookTally | None = None,
) -> Simulated:
    """Each component gives `paths` paths. The random numbers depend on the seed alone, not on the scenario."""
    require_room(paths, len(components) * len(weights))
    tails, cumulative_tails, price_tails, moments = [], [], [], []
    summed, running, tally = RunningSum(), prices and RunningPrice(prices), MomentTally(weights)
    for drawn in pooled_steps(components, paths, seed, with_moments):
        values = drawn[0]
        portfolio = values[0] if len(weights) == 1 else np.tensordot(weights, values, 1)
        tails.append(tail_figures(portfolio, levels, median=True))
        cumulative_tails.append(tail_figures(summed.over(portfolio), levels, median=True))
        if running and not running.rule.follows_values:
            price_tails.append(tail_figures(running.summed(portfolio), levels, median=True))
        if book:
            book.add(values)
        if with_moments:
            moments.append(tally.add(*drawn))
    joined = [np.concatenate(each, axis=-1) if each else None for each in (tails, cumulative_tails, price_tails)]
    assert joined[0] is not None and joined[1] is not None
    stacked = [np.concatenate(each) for each in zip(*moments, strict=True)] or [np.zeros(0)] * 4
    return Simulated(joined[0], joined[1], joined[2], *stacked)


def pooled_steps(
    components: Sequence[Component], paths: int, seed: np.random.SeedSequence, whole: bool
) -> Iterator[list[Floats]]:
    runs = [_steps(component, paths, child_seed(seed, number), whole) for number, component in enumerate(components)]
    for parts in zip(*runs, strict=True):
        yield [np.concatenate(arrays, axis=-1) if len(parts) > 1 else arrays[0] for arrays in zip(*parts, strict=True)]


def _steps(component: Component, paths: int, seed: np.random.SeedSequence, whole: bool) -> Iterator[list[Floats]]:
    first = 0
    for drawn in stretches(component, paths, seed, whole):
        require_finite(component, drawn[0], drawn[-1], first, "horizon")
        if component.shock and whole and not first:
            # The model's moments of this step are those without the shock, so the paths' own spread stands in.
            drawn[1][:, 0], drawn[2][:, 0] = drawn[0][:, 0], 0
        first += drawn[0].shape[1]
        yield drawn


class MomentTally:
    """Uses each path's conditional mean and variance in place of its squared shock, which is far less noisy."""

    def __init__(self, weights: Floats) -> None:
        self._weights = weights
        self._shocks, self._means, self._own = RunningSum(), RunningSum(), RunningSum()
        self._shock_covariance: Floats | float = 0.0

    def add(self, values: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        paths, weights = values.shape[-1], self._weights
        shocks, mean = values - means, means.mean(axis=-1)
        apart = means - mean[..., None]

        def cross(first: Floats, second: Floats) -> Floats:
            return first.transpose(1, 0, 2) @ second.transpose(1, 2, 0) / paths

        raw = cross(shocks, shocks)
        scale = np.sqrt(variances.mean(axis=-1).T / np.maximum(np.einsum("tii->ti", raw), 1e-300))
        within = raw * scale[:, :, None] * scale[:, None, :]
        summed_within = self._shock_covariance + within.cumsum(axis=0)
        self._shock_covariance = summed_within[-1]
        summed_shocks, summed_apart = self._shocks.over(shocks), self._means.over(apart)
        mixed = cross(summed_shocks, summed_apart)
        cumulative = summed_within + cross(summed_apart, summed_apart) + mixed + mixed.transpose(0, 2, 1)

        def weighted(x: Floats) -> Floats:
            return x[0] if len(weights) == 1 else np.tensordot(weights, x, 1)

        own = variances[0] if len(weights) == 1 else weighted(shocks) ** 2
        del shocks
        drift, summed_drift, summed_shock = map(weighted, (apart, summed_apart, summed_shocks))
        # One term at a time, since each is as large as all the paths.
        spreads = [drift.std(axis=-1), (own + drift**2).std(axis=-1)]
        spreads.append((self._own.over(own) + summed_drift * (summed_drift + 2 * summed_shock)).std(axis=-1))
        errors = np.column_stack(spreads) / np.sqrt(paths)
        return mean.T, within + cross(apart, apart), cumulative, errors
