"""The stability of a long memory: an ARCH of so many lags that the matrices of its moments cannot be formed.

Its variance follows a linear recursion. In one regime its fourth moment follows a renewal equation, as Giraitis,
Kokoszka and Leipus use it. Other orders are bracketed by Minkowski's inequality and by the orders below them.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Literal

import numpy as np

from regimevol.analysis.stability.case import Case
from regimevol.analysis.stability.exponent import by_distribution, smooth_news
from regimevol.analysis.stability.figures import Growth, given_exponent, moment, order_key
from regimevol.analysis.stability.growth import RUNS
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Floats, Regimes
from regimevol.documents.stability import FurtherCondition, MomentEntry
from regimevol.kernels.products import arch_growth
from regimevol.models.margin.recursion import Recursion
from regimevol.models.observed.process import ObservedProcess

STEPS, BURN_IN = 50_000, 5_000
# A shock's effect on later variances is summed over so many days. Beyond them it decays at one rate.
RESPONSE_DAYS = 20_000


def observed_case(case: Case, series: tuple[str, ObservedProcess, Regimes] | None = None) -> ObservedCase:
    plain = ObservedCase(case, series)
    return LongMemoryCase(case, series) if plain.margin.long_memory else plain


class LongMemoryCase(ObservedCase):
    def exponent(self, regime_process: RegimeProcess | None = None, runs: int = RUNS) -> Growth:
        regime_process, recursion = regime_process or self.regime_process, self.recursion
        steps, streams = regime_process.whole(STEPS), np.random.default_rng([self.seed, 1]).spawn(2)
        regimes = regime_process.path(runs * steps, self.seed, 0, BURN_IN)
        z = by_distribution(recursion, regimes, lambda shocks, days: shocks.sample(streams, (int(days.sum()),)))
        return Growth.of_runs(_rates(recursion, regimes, z * z, runs))

    def exponent_at(self, values: Floats) -> float:
        recursion = self.recursion_at(values)
        regimes = self.regime_process.path(self.regime_process.whole(STEPS), self.seed, 0, BURN_IN)
        return _rates(recursion, regimes, np.abs(smooth_news(recursion, regimes, self.seed)), 1)[0]

    def moments(self, orders: Iterable[float], exponent: Growth) -> dict[str, MomentEntry]:
        return {order_key(order): given_exponent(self._moment(order), exponent) for order in orders}

    def _moment(self, order: float) -> MomentEntry:
        recursion, occurs = self.recursion, self.regime_process.frequencies > 0
        if order >= recursion.tail_index(self.regime_process.frequencies):
            return moment(Growth(math.inf), shocks_have_it=False)
        sizes = np.array([sum(each.half_moments(order)) for each in recursion.shocks]) ** (2 / order)
        if order == 2:
            return moment(self._linear_growth(np.ones(len(sizes))))
        if order == 4 and not np.ptp(np.column_stack([recursion.rise, sizes])[occurs], axis=0).any():
            return moment(_fourth_growth(recursion.rise[occurs][0], float(sizes[occurs][0]) ** 2))
        growth = self._linear_growth(np.maximum(sizes, 1))
        entry = moment(Growth(growth.estimate * order / 2, growth.std_error * order / 2, growth.method))
        lower = [self._moment(each)["finite"] for each in (2.0, 4.0) if each < order]
        finite: Literal[False] | None = False if False in lower else None
        return {**entry, "finite": entry["finite"] or finite, "note": "the coefficient is an upper bound"}

    def _linear_growth(self, sizes: Floats) -> Growth:
        """Of the recursion in which each regime's squared shocks are these multiples of their variance."""
        recursion, regime_process = self.recursion, self.regime_process
        occurs = regime_process.frequencies > 0
        if not np.ptp(np.column_stack([recursion.rise, sizes])[occurs], axis=0).any():
            return Growth(_root_rate(recursion.rise[occurs][0] * sizes[occurs][0]))
        regimes = regime_process.path(4 * regime_process.whole(STEPS), self.seed, 0, BURN_IN)
        return Growth.of_runs(_rates(recursion, regimes, sizes[regimes], 4))

    def conditions(self) -> list[FurtherCondition]:
        return []


def _rates(recursion: Recursion, regimes: Regimes, squares: Floats, batches: int) -> list[float]:
    weights, state = np.ascontiguousarray(recursion.sides[0][:, ::-1]), np.ones(recursion.depth)
    edges = [0, *np.linspace(BURN_IN, len(regimes), batches + 1).astype(int)]
    spans = [slice(*ends) for ends in pairwise(edges)]
    return [arch_growth(weights, regimes[span], squares[span], state) for span in spans][1:]


def _root_rate(weights: Floats) -> float:
    """The rate r at which the weights, each discounted by exp(-r lag), sum to 1. Newton's steps on its logarithm
    close in from below."""
    lags = np.flatnonzero(weights > 0) + 1
    if not lags.size:
        return -math.inf
    logs = np.log(weights[lags - 1])
    rate = float((logs / lags).max())
    for _ in range(100):
        terms = np.exp(logs - rate * lags)
        rate += (step := math.log(terms.sum()) * terms.sum() / (terms @ lags))
        if step < 1e-15:
            break
    return rate


def _fourth_growth(weights: Floats, kurtosis: float) -> Growth:
    """E variance^2 = its mean's square + (kurtosis - 1) sum(response[j]^2 E variance^2, j days before)."""
    from scipy.optimize import brentq
    from scipy.signal import lfilter

    if (second := _root_rate(weights)) == -math.inf:
        return Growth(second)
    with np.errstate(all="ignore"):
        discounted = np.exp(np.nan_to_num(np.log(weights), nan=-np.inf) - second * np.arange(1, len(weights) + 1))
    # Discounted at the variance's own rate, the response tends to a constant.
    squares = lfilter(discounted, np.append(1, -discounted), np.eye(1, RESPONSE_DAYS)[0]) ** 2
    days = np.arange(1, RESPONSE_DAYS + 1)

    def excess(log_rate: float) -> float:
        rate = math.exp(log_rate)
        beyond = squares[-1] * math.exp(-rate * (RESPONSE_DAYS + 1)) / -math.expm1(-rate)
        return float((kurtosis - 1) * (squares @ np.exp(-rate * days) + beyond) - 1)

    return Growth(2 * second + (math.exp(brentq(excess, -40, 5)) if excess(-40) > 0 else 0))
