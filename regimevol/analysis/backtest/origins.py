"""The forecast of one day from one origin, for one model and for the equal-weight mixture of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regimevol.analysis.backtest.paths import at_horizon
from regimevol.analysis.forecast.book import Book, Position
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.money import exact_quantile, exact_shortfall, gain_figures
from regimevol.analysis.forecast.tails import QUANTILE, SHORTFALL, quantile_figures, tail_figures
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule
from regimevol.models.densities.base import Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.predictive import Mixed, Scaled, expected_shortfall
from regimevol.models.protocol import Future, Predictive, Process

# A forecast's figures: these two, then VaR and ES for each level in turn, then any price's quantile at each level.
MEAN, VARIANCE = range(2)
MOST_KNOWN = 50


def tail_rows(position: int) -> tuple[int, int]:
    """Where the VaR and the ES of a level lie among the figures."""
    return 2 + 2 * position, 3 + 2 * position


def price_rows(levels: int) -> slice:
    return slice(2 + 2 * levels, 2 + 3 * levels)


@dataclass(frozen=True)
class BookGain:
    """A book's gain: by path, or for one position and one step from the distribution of its series' value."""

    draws: Floats | None = None
    exact: tuple[Predictive, Position] | None = None


@dataclass(frozen=True)
class Prediction:
    mean: float
    variance: float
    exact: Predictive | None = None
    draws: Floats | None = None
    gain: BookGain | None = None
    """Where there is one, VaR and ES are its own."""
    rule: PriceRule | None = None
    """Where prices are scored. It turns `exact` into a price, and else `prices` has one for each path."""
    prices: Floats | None = None


def predict(
    process: Process,
    state: Any,
    future: Future,
    weights: Floats,
    paths: int,
    seed: Sequence[int],
    cumulative: bool = False,
    book: Book | None = None,
    rule: PriceRule | None = None,
) -> Prediction:
    """Of the weighted targets at the future's last step, or of their sum up to it, and of the book's gain by then.

    What is not known exactly is simulated.
    """
    single = len(future.regimes) == 1
    exact = process.next_step(state, future, weights) if single else None
    if isinstance(exact, Scaled):
        found = Prediction(exact.mean, exact.deviation**2, exact, rule=rule)
    elif exact is not None:
        known = process.moments(state, future)
        found = Prediction(
            float(known.mean[-1] @ weights), float(weights @ known.covariance[-1] @ weights), exact, rule=rule
        )
    elif not (single and book):
        drawn = at_horizon(
            Component(process, state, future), weights, paths, seed, cumulative and not single, book, rule
        )
        return Prediction(
            drawn.mean, drawn.variance, None, drawn.values, BookGain(drawn.gains) if book else None, rule, drawn.prices
        )
    else:
        found = predict(process, state, future, weights, paths, seed, rule=rule)
    if book is None:
        return found
    if len(book.positions) > 1:
        return replace(
            found, gain=BookGain(at_horizon(Component(process, state, future), weights, paths, seed, False, book).gains)
        )
    (position,) = book.positions
    own = found if len(weights) == 1 else predict(process, state, future, book.alone(position), paths, seed)
    return replace(found, gain=BookGain(exact=(_distribution(own), position)))


def mixture(parts: Sequence[Prediction]) -> Prediction:
    means = np.array([part.mean for part in parts])
    mean, variance = float(means.mean()), float(np.mean([part.variance for part in parts]) + means.var())
    gains, rule = [part.gain for part in parts if part.gain], parts[0].rule
    found = Prediction(mean, variance, gain=_mixed_gain(gains) if gains else None, rule=rule)
    if prices := [part.prices for part in parts if part.prices is not None]:
        found = replace(found, prices=_pooled(prices) if len(prices) == len(parts) else None)
    if gains and not rule:
        return found
    samples = [part.draws for part in parts if part.draws is not None]
    if len(samples) == len(parts) and len({len(each) for each in samples}) == 1:
        return replace(found, draws=np.concatenate(samples))
    return replace(found, exact=Mixed([_distribution(part) for part in parts]))


def _mixed_gain(parts: Sequence[BookGain]) -> BookGain:
    """The models hold one book, so all its gains are exact or none is."""
    if exact := [part.exact for part in parts if part.exact]:
        return BookGain(exact=(Mixed([value for value, _ in exact]), exact[0][1]))
    return BookGain(_pooled([part.draws for part in parts if part.draws is not None]))


def _pooled(samples: Sequence[Floats]) -> Floats:
    """A model with fewer paths repeats them evenly, so that all weigh the same."""
    shares = (np.arange(most := max(map(len, samples))) + 0.5) / most
    return np.concatenate([np.sort(each)[(shares * len(each)).astype(int)] for each in samples])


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
        if prediction.gain:
            tails = self._money_tails(prediction.gain)
        elif isinstance(exact, Scaled):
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
        return [prediction.mean, prediction.variance, *tails, *self._prices(prediction, tails)]

    def _prices(self, prediction: Prediction, tails: list[float]) -> list[float]:
        if not (rule := prediction.rule):
            return []
        if prediction.prices is not None:
            return list(quantile_figures(np.sort(prediction.prices)[None], self.levels)[0, :, 0].tolist())
        quantiles, rises = tails[::2], rule.keys.scale > 0
        if prediction.gain or not rises:
            quantiles = [_distribution(prediction).quantile(level if rises else 1 - level) for level in self.levels]
        return list(rule.bounded_price(rule.terms(np.array(quantiles))).tolist())

    def _money_tails(self, gain: BookGain) -> list[float]:
        if gain.exact:
            return [figure(*gain.exact, level) for level in self.levels for figure in (exact_quantile, exact_shortfall)]
        assert gain.draws is not None
        return gain_figures(gain.draws[None, None], self.levels)[[QUANTILE, SHORTFALL], 0, :-1, 0].T.ravel().tolist()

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
