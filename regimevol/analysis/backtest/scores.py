"""From a backtest's forecasts to its losses, its tests and its verdict."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from regimevol.analysis.backtest import losses
from regimevol.analysis.backtest.coverage import judge_level
from regimevol.analysis.backtest.origins import MEAN, VARIANCE, tail_rows
from regimevol.arrays import Floats
from regimevol.documents.backtest import BacktestScores, ConfidenceSet, Loss, LossTest, ModelScores
from regimevol.documents.hypotheses import Significance
from regimevol.spec.commands.backtest import Backtest

LEVEL = 0.05
# With fewer days than this that do not overlap, the tests' distributions are far from their limits.
FEWEST_DAYS = 20


def score(names: Sequence[str], values: Floats, forecasts: Floats, keys: Backtest, seed: int) -> BacktestScores:
    """`forecasts` is by model, figure and day."""
    n, daily = len(values), losses.daily_losses(values - forecasts[:, MEAN], forecasts[:, VARIANCE])
    models: list[ModelScores] = []
    for position, (name, own) in enumerate(zip(names, forecasts, strict=True)):
        tails = {}
        for number, level in enumerate(keys.levels):
            quantiles, shortfalls = own[list(tail_rows(number))]
            tails[str(level)] = judge_level(values, quantiles, shortfalls, own[VARIANCE], level, keys.horizon)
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
        "verdict": " ".join(_verdict(models, tests, sets["qlike"]["models"], keys)),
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


def _listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _verdict(models: list[ModelScores], tests: list[LossTest], kept: list[str], keys: Backtest) -> list[str]:
    ranked = sorted(models, key=lambda model: model["qlike"])
    best = ranked[0]
    if len(ranked) == 1:
        return [f"{best['name']} has no rival here; add a second spec for a comparison.", _calibration(best)]
    winner, second = best["name"], ranked[1]["name"]
    sentences = [f"{winner} wins on QLIKE, by {ranked[1]['qlike'] - best['qlike']:.2g} a day over {second}."]
    pair = {winner, second}
    test = next((t for t in tests if t["loss"] == "qlike" and {t["first"], t["second"]} == pair), None)
    if test is None:
        return [*sentences, "There are too few days to tell that lead from noise."]
    if test["p_value"] is None:
        sentences = [f"{winner} and {second} make the same forecasts, and have the lowest QLIKE."]
    else:
        shown = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.3f}"
        clear = test["p_value"] <= LEVEL and kept == [winner]
        doubt = "may be noise, once all the models are allowed for" if test["p_value"] <= LEVEL else "may be noise"
        sentences.append(f"That lead {'is more than noise' if clear else doubt} (Diebold-Mariano, {shown}).")
    dropped = [model["name"] for model in ranked if model["name"] not in kept]
    outcome = f"rules out {_listed(dropped)}" if dropped else "rules out none of the models"
    sentences.append(f"The {100 * keys.confidence:g}% confidence set {outcome}.")
    if (by_mse := min(ranked, key=lambda model: model["mse"]))["mse"] < best["mse"]:
        sentences.append(f"On MSE, which a few large moves decide, {by_mse['name']} is ahead.")
    return [*sentences, _calibration(best)]


def _calibration(model: ModelScores) -> str:
    def failing(tests: Mapping[str, Sequence[Significance]]) -> list[str]:
        return [
            level
            for level, own in tests.items()
            if any(t["p_value"] is not None and t["p_value"] <= LEVEL for t in own)
        ]

    coverage = {level: (each["kupiec"], each["christoffersen"]) for level, each in model["VaR"].items()}
    depth = {level: (each,) for level, each in model["ES"].items()}
    faults = [
        f"{name} at {_listed(levels)}" for name, own in (("VaR", coverage), ("ES", depth)) if (levels := failing(own))
    ]
    if not faults:
        return f"No test rejects the VaR or ES of {model['name']} at {LEVEL:.0%}."
    caution = f"Of its {3 * len(coverage)} such tests, one may well fail by chance."
    return f"A test at {LEVEL:.0%} rejects {model['name']}'s {', and its '.join(faults)}. {caution}"
