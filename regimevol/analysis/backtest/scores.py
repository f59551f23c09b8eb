"""From a backtest's forecasts to its losses, its tests and its verdict."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from regimevol.analysis.backtest import losses
from regimevol.analysis.backtest.coverage import judge_level
from regimevol.analysis.backtest.origins import MEAN, VARIANCE, tail_rows
from regimevol.arrays import Floats, Json
from regimevol.spec.commands.backtest import Backtest

LEVEL = 0.05
# With fewer days than this that do not overlap, the tests' distributions are far from their limits.
FEWEST_DAYS = 20


def score(names: Sequence[str], values: Floats, forecasts: Floats, keys: Backtest, seed: int) -> Json:
    """`forecasts` is by model, figure and day."""
    n, daily = len(values), losses.daily_losses(values - forecasts[:, MEAN], forecasts[:, VARIANCE])
    models: list[Json] = []
    for position, (name, own) in enumerate(zip(names, forecasts, strict=True)):
        tails = {}
        for number, level in enumerate(keys.levels):
            quantiles, shortfalls = own[list(tail_rows(number))]
            tails[str(level)] = judge_level(values, quantiles, shortfalls, own[VARIANCE], level, keys.horizon)
        means = {loss: float(days[position].mean()) for loss, days in daily.items()}
        risk = {key: {level: pair[side] for level, pair in tails.items()} for side, key in enumerate(("VaR", "ES"))}
        models.append({"name": name, "n": n, **means, **risk})
    testable = n >= FEWEST_DAYS and n >= 4 * keys.horizon
    tests = [
        {"first": names[i], "second": names[j], "loss": loss, **losses.diebold_mariano(days[i], days[j], keys.horizon)}
        for loss, days in reversed(daily.items())
        for i, j in combinations(range(len(names) if testable else 0), 2)
    ]
    sets = _confidence_sets(names, daily, keys, seed, testable)
    body = {"models": models, "tests": tests, "confidence_set": {**sets["qlike"], "by_mse": sets["mse"]}}
    winner = min(models, key=lambda model: model["qlike"])["name"]
    return {**body, "winner": winner, "verdict": " ".join(_verdict(body, keys))}


def _confidence_sets(names: Sequence[str], daily: dict[str, Floats], keys: Backtest, seed: int, test: bool) -> Json:
    stacked, count = np.concatenate(list(daily.values())), len(names)
    block = losses.block_length(stacked.shape[1], keys.horizon)
    resampled = losses.resampled_means(stacked, block, seed) if test and count > 1 else None
    sets = {}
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


def _verdict(body: Json, keys: Backtest) -> list[str]:
    ranked = sorted(body["models"], key=lambda model: model["qlike"])
    best, kept = ranked[0], body["confidence_set"]["models"]
    if len(ranked) == 1:
        return [f"{best['name']} has no rival here; add a second spec for a comparison.", _calibration(best)]
    winner, second = best["name"], ranked[1]["name"]
    sentences = [f"{winner} wins on QLIKE, by {ranked[1]['qlike'] - best['qlike']:.2g} a day over {second}."]
    pair = {winner, second}
    test = next((t for t in body["tests"] if t["loss"] == "qlike" and {t["first"], t["second"]} == pair), None)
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


def _calibration(model: Json) -> str:
    def failing(p_values: dict[str, float | None]) -> list[str]:
        return [level for level, p_value in p_values.items() if p_value is not None and p_value <= LEVEL]

    coverage = {
        level: min(each["kupiec"]["p_value"], each["christoffersen"]["p_value"]) for level, each in model["VaR"].items()
    }
    depth = {level: each["p_value"] for level, each in model["ES"].items()}
    faults = [
        f"{name} at {_listed(levels)}" for name, own in (("VaR", coverage), ("ES", depth)) if (levels := failing(own))
    ]
    if not faults:
        return f"No test rejects the VaR or ES of {model['name']} at {LEVEL:.0%}."
    caution = f"Of its {3 * len(coverage)} such tests, one may well fail by chance."
    return f"A test at {LEVEL:.0%} rejects {model['name']}'s {', and its '.join(faults)}. {caution}"
