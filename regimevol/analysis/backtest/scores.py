"""From a backtest's forecasts to its losses, its tests and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regimevol.analysis.backtest import losses
from regimevol.analysis.backtest.coverage import judge_level, tail_depths
from regimevol.analysis.backtest.exceptions import with_exceptions
from regimevol.analysis.backtest.origins import MEAN, VARIANCE, tail_rows
from regimevol.analysis.backtest.scored import ScoredQuantity
from regimevol.analysis.backtest.verdict import verdict
from regimevol.arrays import Floats
from regimevol.documents.backtest import BacktestScores, ConfidenceSet, Loss, LossTest, ModelScores
from regimevol.documents.common import Stamp
from regimevol.spec.commands.backtest import Backtest

# With fewer days than this that do not overlap, the tests' distributions are far from their limits.
FEWEST_DAYS = 20


@dataclass(frozen=True)
class Realised:
    """What happened, by day, with outliers left in."""

    dates: Sequence[Stamp]
    values: Floats
    """What the mean and the variance forecast: the day's own value, or the sum over the horizon."""
    gains: Floats | None = None

    @property
    def at_risk(self) -> Floats:
        """What VaR and ES forecast."""
        return self.values if self.gains is None else self.gains


def score(
    names: Sequence[str], realised: Realised, forecasts: Floats, keys: Backtest, subject: ScoredQuantity, seed: int
) -> BacktestScores:
    """`forecasts` is by model, figure and day."""
    values, at_risk = realised.values, realised.at_risk
    n, daily = len(values), losses.daily_losses(values - forecasts[:, MEAN], forecasts[:, VARIANCE])
    models: list[ModelScores] = []
    for position, (name, own) in enumerate(zip(names, forecasts, strict=True)):
        tails = {}
        for number, level in enumerate(keys.levels):
            quantiles, shortfalls = own[list(tail_rows(number))]
            scales = tail_depths(quantiles, shortfalls) if subject.in_money else np.sqrt(own[VARIANCE])
            risk, shortfall = judge_level(at_risk, quantiles, shortfalls, scales, level, keys.horizon)
            tails[str(level)] = (
                with_exceptions(risk, realised.dates, at_risk, quantiles, level, keys.horizon),
                shortfall,
            )
        models.append(
            {
                "name": name,
                "n": n,
                "mse": float(daily["mse"][position].mean()),
                "qlike": float(daily["qlike"][position].mean()),
                "VaR": {level: pair[0] for level, pair in tails.items()},
                "ES": {level: pair[1] for level, pair in tails.items()},
            }
        )
    testable = n >= FEWEST_DAYS and n >= 4 * keys.horizon
    tests: list[LossTest] = [
        {"first": names[i], "second": names[j], "loss": loss, **losses.diebold_mariano(days[i], days[j], keys.horizon)}
        for loss, days in reversed(daily.items())
        for i, j in combinations(range(len(names) if testable else 0), 2)
    ]
    sets = _confidence_sets(names, daily, keys, seed, testable)
    return {
        "models": models,
        "tests": tests,
        "confidence_set": {**sets["qlike"], "by_mse": sets["mse"]},
        "winner": min(models, key=lambda model: model["qlike"])["name"],
        "verdict": verdict(models, tests, sets["qlike"], subject),
    }


def _confidence_sets(
    names: Sequence[str], daily: dict[Loss, Floats], keys: Backtest, seed: int, test: bool
) -> dict[Loss, ConfidenceSet]:
    stacked, count = np.concatenate(list(daily.values())), len(names)
    block = losses.block_length(stacked.shape[1], keys.horizon)
    resampled = losses.resampled_means(stacked, block, seed) if test and count > 1 else None
    sets: dict[Loss, ConfidenceSet] = {}
    for number, (loss, days) in enumerate(daily.items()):
        own = slice(number * count, (number + 1) * count)
        found = (
            np.ones(count) if resampled is None else losses.confidence_p_values(days.mean(axis=1), resampled[:, own])
        )
        p_values = dict(zip(names, found.tolist(), strict=True))
        sets[loss] = {
            "loss": loss,
            "confidence": keys.confidence,
            "models": [name for name in names if p_values[name] >= round(1 - keys.confidence, 12)],
            "p_values": p_values if test else dict.fromkeys(names),
            "block": block,
        }
    return sets
