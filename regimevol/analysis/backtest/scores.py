"""From a backtest's forecasts to its losses, its tests and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regimevol.analysis.backtest import losses
from regimevol.analysis.backtest.coverage import hits_of, judge_level, tail_depths
from regimevol.analysis.backtest.exceptions import with_exceptions
from regimevol.analysis.backtest.origins import LOG_DENSITY, MEAN, VARIANCE, price_rows, tail_rows
from regimevol.analysis.backtest.scored import ScoredQuantity
from regimevol.analysis.backtest.verdict import ranking_loss, verdict
from regimevol.arrays import Floats
from regimevol.documents.backtest import (
    BacktestScores,
    ConfidenceSet,
    ConfidenceSets,
    Coverage,
    Loss,
    LossTest,
    ModelScores,
    ShortfallTest,
)
from regimevol.documents.common import Stamp
from regimevol.spec.commands.backtest import Backtest

# With fewer days than this that do not overlap, the tests' distributions are far from their limits.
FEWEST_DAYS = 20


@dataclass(frozen=True)
class Realised:
    """What happened, by day, with outliers left in."""

    dates: Sequence[Stamp]
    values: Floats
    """By model, what its mean and variance forecast: the day's own value, or the sum over the horizon."""
    gains: Floats | None = None
    prices: Floats | None = None

    def at_risk(self, model: int) -> Floats:
        """What VaR and ES forecast."""
        return self.values[model] if self.gains is None else self.gains

    @property
    def alike(self) -> bool:
        """Whether the models forecast the same values, so that their MSE and QLIKE compare."""
        return bool(np.allclose(self.values, self.values[0], rtol=1e-9, atol=0))


def score(
    names: Sequence[str], realised: Realised, forecasts: Floats, keys: Backtest, subject: ScoredQuantity, seed: int
) -> BacktestScores:
    """`forecasts` is by model, figure and day."""
    n, daily = len(realised.dates), all_losses(realised, forecasts, keys)
    models: list[ModelScores] = []
    for at, name in enumerate(names):
        tails = dict(_tails(realised, at, forecasts[at], keys, subject))
        means = {loss: float(days[at].mean()) for loss, days in daily.items()}
        models.append(
            {
                "name": name, "n": n, "mse": means["mse"], "qlike": means["qlike"], "log_loss": means["log_loss"],
                "pinball": means["pinball"], "VaR": {level: pair[0] for level, pair in tails.items()},
                "ES": {level: pair[1] for level, pair in tails.items()},
            }
        )  # fmt: skip
        if "price_pinball" in means:
            models[-1]["price_pinball"] = means["price_pinball"]
    # A price, or a gain in money, is the same whatever the transform.
    shared = {"price_pinball", *["pinball"] * subject.in_money}
    daily = {
        loss: days
        for loss, days in daily.items()
        if (realised.alike or loss in shared) and (loss != "log_loss" or np.isfinite(days).all())
    }
    testable = n >= FEWEST_DAYS and n >= 4 * keys.horizon
    tests: list[LossTest] = [
        {"first": names[i], "second": names[j], "loss": loss, **losses.diebold_mariano(days[i], days[j], keys.horizon)}
        for loss, days in daily.items()
        for i, j in combinations(range(len(names) if testable else 0), 2)
    ]
    sets = _confidence_sets(names, daily, keys, seed, testable)
    chosen: ConfidenceSets = {**sets["qlike" if realised.alike else "price_pinball"]}
    if "mse" in sets:
        chosen["by_mse"] = sets["mse"]
    if "log_loss" in sets:
        chosen["by_log_loss"] = sets["log_loss"]
    if "pinball" in sets:
        chosen["by_pinball"] = sets["pinball"]
    if "price_pinball" in sets:
        chosen["by_price"] = sets["price_pinball"]
    return {
        "models": models,
        "tests": tests,
        "confidence_set": chosen,
        "winner": min(models, key=lambda model: ranking_loss(model, chosen))["name"],
        "verdict": verdict(models, tests, chosen, subject),
    }


def all_losses(realised: Realised, forecasts: Floats, keys: Backtest) -> dict[Loss, Floats]:
    """Each by model and day."""
    of_variance = losses.daily_losses(realised.values - forecasts[:, MEAN], forecasts[:, VARIANCE])
    quantiles = forecasts[:, [tail_rows(at)[0] for at in range(len(keys.levels))]]
    at_risk = realised.values if realised.gains is None else realised.gains
    found: dict[Loss, Floats] = {
        "qlike": of_variance["qlike"], "mse": of_variance["mse"], "log_loss": -forecasts[:, LOG_DENSITY],
        "pinball": losses.summed_pinball(at_risk, quantiles, keys.levels),
    }  # fmt: skip
    if realised.prices is not None:
        found["price_pinball"] = losses.summed_pinball(
            realised.prices, forecasts[:, price_rows(len(keys.levels))], keys.levels
        )
    return found


def _tails(
    realised: Realised, model: int, forecasts: Floats, keys: Backtest, subject: ScoredQuantity
) -> Iterator[tuple[str, tuple[Coverage, ShortfallTest]]]:
    at_risk = realised.at_risk(model)
    for number, level in enumerate(keys.levels):
        quantiles, shortfalls = forecasts[list(tail_rows(number))]
        scales = tail_depths(quantiles, shortfalls) if subject.in_money else np.sqrt(forecasts[VARIANCE])
        risk, shortfall = judge_level(at_risk, quantiles, shortfalls, scales, level, keys.horizon)
        risk = with_exceptions(risk, realised.dates, at_risk, quantiles, level, keys.horizon)
        risk["pinball"] = float(losses.pinball(at_risk, quantiles, level).mean())
        if realised.prices is not None:
            prices = forecasts[price_rows(len(keys.levels))][number]
            risk["price_pinball"] = float(losses.pinball(realised.prices, prices, level).mean())
            risk["price_hits"] = int(hits_of(realised.prices, prices, level).sum())
        yield str(level), (risk, shortfall)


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
