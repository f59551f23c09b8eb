"""Whether VaR is broken as often as it should be, at unrelated times, and by as much as ES says."""

import math
from collections.abc import Callable

import numpy as np

from regimevol.analysis.tails import chi_square_tail
from regimevol.arrays import Flags, Floats
from regimevol.documents.backtest import Coverage, ShortfallTest
from regimevol.documents.hypotheses import Significance

FEWEST_FOR_SHORTFALL = 3
Outcome = tuple[float, float] | None
"""A statistic and its p-value, where the days allow the test."""


def hits_of(values: Floats, quantiles: Floats, level: float) -> Flags:
    return values < quantiles if level <= 0.5 else values > quantiles


def _loglik(hits: int, days: int, chance: float | None = None) -> float:
    """Of independent hits; by default at their own rate."""
    chance = hits / max(days, 1) if chance is None else chance
    return sum(count * math.log(own) for count, own in ((hits, chance), (days - hits, 1 - chance)) if count)


def kupiec(hits: Flags, chance: float) -> float:
    count = int(hits.sum())
    return max(2 * (_loglik(count, len(hits)) - _loglik(count, len(hits), chance)), 0.0)


def independence(hits: Flags) -> float:
    """Christoffersen's ratio: does a hit make the next one more or less likely?"""
    after_hit, after_calm = hits[1:][hits[:-1]], hits[1:][~hits[:-1]]
    split, whole = (sum(_loglik(int(d.sum()), len(d)) for d in days) for days in ((after_hit, after_calm), [hits[1:]]))
    return max(2 * (split - whole), 0.0)


def shortfall_test(excess: Floats) -> Outcome:
    """McNeil and Frey's: on the days of a hit, the move beyond ES, over the day's scale, has a mean of 0.

    One-sided, against an ES that is too mild.
    """
    from scipy.special import stdtr

    if len(excess) < FEWEST_FOR_SHORTFALL or not excess.std() > 0:
        return None
    statistic = float(excess.mean() / excess.std(ddof=1) * math.sqrt(len(excess)))
    return statistic, float(stdtr(len(excess) - 1, -statistic))


def _without_overlap(test: Callable[[slice], Outcome], days: int, horizon: int) -> Significance:
    """Forecasts less than a horizon apart share shocks. So every horizon-th day is tested, from each first day
    in turn, and the lowest p-value is multiplied by the number of tests (Bonferroni)."""
    outcomes = [found for first in range(min(horizon, days)) if (found := test(slice(first, None, horizon)))]
    if not outcomes:
        return {"statistic": None, "p_value": None}
    statistic, p_value = min(outcomes, key=lambda each: each[1])
    return {"statistic": statistic, "p_value": min(p_value * len(outcomes), 1.0)}


def tail_depths(quantiles: Floats, shortfalls: Floats) -> Floats:
    """A scale for money, which has no finite variance: how far beyond VaR the forecast expects a hit to go.

    Any scale that is known at the origin keeps the test valid, so where that is 0, ES itself stands in.
    """
    depths, sizes = np.abs(shortfalls - quantiles), np.abs(shortfalls)
    return np.where(depths > 1e-9 * sizes, depths, np.where(sizes > 0, sizes, 1.0))


def judge_level(
    values: Floats, quantiles: Floats, shortfalls: Floats, scales: Floats, level: float, horizon: int
) -> tuple[Coverage, ShortfallTest]:
    """The findings on VaR, and those on ES."""
    hits, chance, n = hits_of(values, quantiles, level), min(level, 1 - level), len(values)
    excess = (shortfalls - values if level <= 0.5 else values - shortfalls) / scales

    def ratio_test(statistic: Callable[[Flags], float], df: int) -> Significance:
        return _without_overlap(lambda days: (x := statistic(hits[days]), chi_square_tail(x, df)), n, horizon)

    value_at_risk: Coverage = {
        "hits": int(hits.sum()),
        "expected": round(chance * n, 9),
        "rate": float(hits.mean()),
        "kupiec": ratio_test(lambda own: kupiec(own, chance), 1),
        "independence": ratio_test(independence, 1),
        "christoffersen": ratio_test(lambda own: kupiec(own, chance) + independence(own), 2),
    }
    shortfall: ShortfallTest = {
        "predicted": float(shortfalls[hits].mean()) if hits.any() else None,
        "realised": float(values[hits].mean()) if hits.any() else None,
        **_without_overlap(lambda days: shortfall_test(excess[days][hits[days]]), n, horizon),
    }
    return value_at_risk, shortfall
