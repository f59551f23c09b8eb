"""The forecast of one day from one origin, for one model and for the equal-weight mixture of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regimevol.analysis.backtest.paths import AtHorizon, at_horizon
from regimevol.analysis.forecast.book import Book, Position
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.money import exact_quantile, exact_shortfall, gain_figures
from regimevol.analysis.forecast.tails import QUANTILE, SHORTFALL, quantile_figures, tail_figures
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule
from regimevol.models.densities.base import Continuous, Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.densities.normal import Normal
from regimevol.models.predictive import Mixed, Scaled, expected_shortfall
from regimevol.models.protocol import Predictive, Process

# A forecast's figures: these three, then VaR and ES for each level in turn, then any price's quantile at each level.
MEAN, VARIANCE, LOG_DENSITY = range(3)
MOST_KNOWN = 50
NORMAL = Normal()


def tail_rows(position: int) -> tuple[int, int]:
    """Where the VaR and the ES of a level lie among the figures."""
    return 3 + 2 * position, 4 + 2 * position


def price_rows(levels: int) -> slice:
    return slice(3 + 2 * levels, 3 + 3 * levels)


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
    log_density: float = math.nan
    """At what then happened."""


class Asked(NamedTuple):
    paths: int
    seed: tuple[int, ...]
    cumulative: bool = False
    book: Book | None = None
    rule: PriceRule | None = None
    realised: float = math.nan
    """The value that is forecast. Only its density is taken."""


def predict(component: Component, weights: Floats, asked: Asked, with_density: Process | None = None) -> Prediction:
    """Of the weighted targets at the future's last step, or of their sum up to it, and of the book's gain by then.

    What is not known exactly is simulated. `with_density` is the process under shocks that have one, or else normal.
    """
    process, state, future, book = component.process, component.state, component.future, asked.book
    if len(future.regimes) > 1:
        drawn = at_horizon(component, weights, asked.paths, asked.seed, asked.cumulative, book, asked.rule)
        return Prediction(
            drawn.mean, drawn.variance, None, drawn.values, BookGain(drawn.gains) if book else None, asked.rule,
            drawn.prices, _density_ahead(drawn, component, with_density, asked.realised),
        )  # fmt: skip
    found = _next_step(component, weights, asked)
    if with_density is None:
        log_density = Scaled(NORMAL, found.mean, math.sqrt(max(found.variance, 1e-300))).log_density(asked.realised)
    else:
        own = found.exact if with_density is process else with_density.next_step(state, future, weights)
        log_density = own.log_density(asked.realised) if own else math.nan
    gain = None
    if book and len(book.positions) > 1:
        gain = BookGain(at_horizon(component, weights, asked.paths, asked.seed, False, book).gains)
    elif book:
        alone = found if len(weights) == 1 else _next_step(component, book.alone(book.positions[0]), asked)
        gain = BookGain(exact=(_distribution(alone), book.positions[0]))
    return Prediction(found.mean, found.variance, found.exact, found.draws, gain, asked.rule, found.prices, log_density)


def _next_step(component: Component, weights: Floats, asked: Asked) -> Prediction:
    exact = component.process.next_step(component.state, component.future, weights)
    if isinstance(exact, Scaled):
        return Prediction(exact.mean, exact.deviation**2, exact)
    if exact is not None:
        known = component.process.moments(component.state, component.future)
        return Prediction(float(known.mean[-1] @ weights), float(weights @ known.covariance[-1] @ weights), exact)
    drawn = at_horizon(component, weights, asked.paths, asked.seed, False, None, asked.rule)
    return Prediction(drawn.mean, drawn.variance, None, drawn.values, prices=drawn.prices)


def _density_ahead(drawn: AtHorizon, component: Component, with_density: Process | None, value: float) -> float:
    """The mean over the paths of the last step's own density. NaN where that step has no one shape."""
    if drawn.last_step is None:
        return math.nan
    shocks: list[Shocks] = [NORMAL]
    if with_density is not None:
        first = component.future.at(slice(None), slice(1))
        own = with_density.next_step(component.state, replace(first, regimes=component.future.regimes[-1:]), np.ones(1))
        parts = [part for part, _ in own.parts] if isinstance(own, Mixed) else [own]
        shocks = list(dict.fromkeys(part.shocks for part in parts if isinstance(part, Scaled)))
    if len(shocks) != 1 or not isinstance(shocks[0], Continuous):
        return math.nan
    centres, variances = drawn.last_step
    logs = shocks[0].log_density((value - centres) / np.sqrt(variances)) - np.log(variances) / 2
    return float(logs.max() + np.log(np.exp(logs - logs.max()).mean()))


def mixture(parts: Sequence[Prediction]) -> Prediction:
    means = np.array([part.mean for part in parts])
    mean, variance = float(means.mean()), float(np.mean([part.variance for part in parts]) + means.var())
    gains, rule = [part.gain for part in parts if part.gain], parts[0].rule
    log_density = float(np.logaddexp.reduce([part.log_density for part in parts])) - math.log(len(parts))
    found = Prediction(mean, variance, gain=_mixed_gain(gains) if gains else None, rule=rule, log_density=log_density)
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
        return [prediction.mean, prediction.variance, prediction.log_density, *tails, *self._prices(prediction, tails)]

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
