"""The forecast of one day from one origin, for one model and for the equal-weight mixture of several."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.stepping import require_room, stretches
from regimevol.analysis.forecast.tails import QUANTILE, SHORTFALL, tail_figures
from regimevol.arrays import Floats
from regimevol.models.densities.base import Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.predictive import Mixed, Scaled, expected_shortfall
from regimevol.models.protocol import Future, Predictive, Process

# A forecast's figures: these two, then VaR and ES for each level in turn.
MEAN, VARIANCE = range(2)
MOST_KNOWN = 50


def tail_rows(position: int) -> tuple[int, int]:
    """Where the VaR and the ES of a level lie among the figures."""
    return 2 + 2 * position, 3 + 2 * position


@dataclass(frozen=True)
class Prediction:
    mean: float
    variance: float
    exact: Predictive | None = None
    draws: Floats | None = None


def predict(
    process: Process, state: Any, future: Future, weights: Floats, paths: int, seed: Sequence[int]
) -> Prediction:
    """Of the weighted targets at the future's last step. What is not known exactly is simulated."""
    horizon = len(future.regimes)
    exact = process.next_step(state, future, weights) if horizon == 1 else None
    if isinstance(exact, Scaled):
        return Prediction(exact.mean, exact.deviation**2, exact)
    known = process.moments(state, future)
    mean, variance = float(known.mean[-1] @ weights), float(weights @ known.covariance[-1] @ weights)
    if exact is not None:
        return Prediction(mean, variance, exact)
    require_room(paths, len(weights))
    drawn = stretches(Component(process, state, future), paths, np.random.SeedSequence(list(seed)), whole=True)
    values, centres, variances = (each[:, -1] for each in deque(drawn, maxlen=1)[0])
    draws, means = weights @ values, weights @ centres
    if max(known.exact_steps, known.exact_means) < horizon:
        mean = float(means.mean())
    if known.exact_steps < horizon:
        # A path's conditional variance is far less noisy than its squared shock.
        within = variances[0] if len(weights) == 1 else (draws - means) ** 2
        variance = float(within.mean() + means.var())
    return Prediction(mean, variance, draws=draws)


def mixture(parts: Sequence[Prediction]) -> Prediction:
    means = np.array([part.mean for part in parts])
    mean, variance = float(means.mean()), float(np.mean([part.variance for part in parts]) + means.var())
    samples = [part.draws for part in parts if part.draws is not None]
    if len(samples) == len(parts) and len({len(each) for each in samples}) == 1:
        return Prediction(mean, variance, draws=np.concatenate(samples))
    return Prediction(mean, variance, Mixed([_distribution(part) for part in parts]))


def _distribution(part: Prediction) -> Predictive:
    if part.exact is not None:
        return part.exact
    assert part.draws is not None
    return Scaled(Empirical(part.draws), float(part.draws.mean()), float(part.draws.std()))


class Summariser:
    """Turns predictions into figures. A fit's shocks serve many days, so their tails are worked out once."""

    def __init__(self, levels: Sequence[float]) -> None:
        self.levels = levels
        self._known: dict[int, tuple[Shocks, list[float]]] = {}

    def figures(self, prediction: Prediction) -> list[float]:
        exact, tails = prediction.exact, []
        if isinstance(exact, Scaled):
            if id(exact.shocks) not in self._known:
                if len(self._known) >= MOST_KNOWN:
                    self._known.clear()
                self._known[id(exact.shocks)] = exact.shocks, self._standard_tails(exact.shocks)
            tails = [exact.mean + exact.deviation * each for each in self._known[id(exact.shocks)][1]]
        elif exact is not None:
            for level in self.levels:
                quantile = exact.quantile(level)
                tails += [quantile, expected_shortfall(exact, level, quantile, prediction.mean)]
        else:
            assert prediction.draws is not None
            tails = tail_figures(prediction.draws[None], self.levels)[[QUANTILE, SHORTFALL], :, 0].T.ravel().tolist()
        return [prediction.mean, prediction.variance, *tails]

    def _standard_tails(self, shocks: Shocks) -> list[float]:
        if not isinstance(shocks, Empirical):
            return [x for level in self.levels for x in (float(shocks.quantile(level)), shocks.tail_mean(level))]
        # Plain floats: with daily refits, numpy's scalars would cost as much as the optimiser.
        ordered, n, tails = shocks.values, len(shocks.values), []
        sums = ordered.cumsum()
        for level in self.levels:
            rank = max(math.ceil(level * n), 1) - 1
            quantile = ordered.item(rank)
            below = (sums.item(rank) - quantile * (rank + 1 - level * n)) / n
            tails += [quantile, below / level if level <= 0.5 else -below / (1 - level)]
        return tails
