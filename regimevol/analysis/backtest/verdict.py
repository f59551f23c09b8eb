"""A backtest's findings in sentences."""

import math

from regimevol.analysis.backtest.scored import ScoredQuantity
from regimevol.analysis.backtest.traffic_light import zone_in_words
from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.backtest import ConfidenceSet, LossTest, ModelScores
from regimevol.errors import listed

LEVEL = 0.05
MOST_NAMED = 5
LOSS_NAMES = {"qlike": "QLIKE", "mse": "MSE", "price_pinball": "the pinball loss of the price"}


def verdict(
    models: list[ModelScores],
    tests: list[LossTest],
    chosen: ConfidenceSet,
    subject: ScoredQuantity,
    name: str | None = None,
) -> str:
    """It ends with the VaR and ES of the model with that `name`, by default the winner."""
    own = min(models, key=lambda model: (model["name"] != name, ranking_loss(model, chosen)))
    sentences = _standing(models, tests, chosen)
    sentences += _scope(subject)
    if others := [model["name"] for model in models if model is not own and _faults(model)]:
        named = listed(others) if len(others) <= MOST_NAMED else f"{len(others)} of the other models"
        sentences.append(f"Tests at {LEVEL:.0%} reject a VaR or ES of {named}.")
    return " ".join([*sentences, *_lights(own, subject), _calibration(own, subject)])


def ranking_loss(model: ModelScores, chosen: ConfidenceSet) -> float:
    return model["price_pinball"] if chosen["loss"] == "price_pinball" else model["qlike"]


def _scope(subject: ScoredQuantity) -> list[str]:
    horizon = subject.horizon
    if subject.in_money:
        return [f"VaR and ES are of {subject.of_risk}."]
    if horizon == 1:
        return []
    if subject.cumulative:
        return [f"Every loss and test is of {subject.of_risk}."]
    return [
        f"Every loss and test is of one step's value, forecast {horizon} steps before, and none is of the sum "
        f"over {horizon} steps. To score the sum, set `backtest.cumulative: true`."
    ]


def _lights(model: ModelScores, subject: ScoredQuantity) -> list[str]:
    sentences = []
    for level in subject.watched(model["VaR"]):
        if light := model["VaR"][level].get("traffic_light"):
            sentences.append(
                f"Where {subject.loser(level)}, the {level_name(level)} VaR of {model['name']} is "
                f"{zone_in_words(light, subject.counted(light))}."
            )
            if light["worst_zone"] != light["zone"]:
                sentences.append(
                    f"At its worst, up to {light['worst_end']}, it was {light['worst_zone']}, with {light['worst']}."
                )
    return sentences


def _standing(models: list[ModelScores], tests: list[LossTest], chosen: ConfidenceSet) -> list[str]:
    loss = chosen["loss"]
    ranked, title = sorted(models, key=lambda model: ranking_loss(model, chosen)), LOSS_NAMES[loss]
    best, kept = ranked[0], chosen["models"]
    if len(ranked) == 1:
        return [f"{best['name']} has no rival here; add a second spec for a comparison."]
    winner, second = best["name"], ranked[1]["name"]
    lead = ranking_loss(ranked[1], chosen) - ranking_loss(best, chosen)
    sentences = [f"{winner} wins on {title}, by {lead:.2g} a step over {second}."]
    pair = {winner, second}
    test = next((t for t in tests if t["loss"] == loss and {t["first"], t["second"]} == pair), None)
    if test is None:
        return [*sentences, "There are too few days to tell that lead from noise."]
    if test["p_value"] is None:
        sentences = [
            f"{winner} and {second} make the same forecasts, and have the lowest {title.removeprefix('the ')}."
        ]
    else:
        shown = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.3f}"
        clear = test["p_value"] <= LEVEL and kept == [winner]
        doubt = "may be noise, once all the models are allowed for" if test["p_value"] <= LEVEL else "may be noise"
        sentences.append(f"That lead {'is more than noise' if clear else doubt} (Diebold-Mariano, {shown}).")
    dropped = [model["name"] for model in ranked if model["name"] not in kept]
    outcome = f"rules out {listed(dropped)}" if dropped else "rules out none of the models"
    sentences.append(f"The {100 * chosen['confidence']:g}% confidence set {outcome}.")
    if loss == "price_pinball":
        return [*sentences, "The models forecast different values of one price, so their QLIKE and MSE do not compare."]
    if all((figure := model.get("log_loss")) is not None and math.isfinite(figure) for model in ranked):
        by_density = min(ranked, key=lambda model: model["log_loss"] or 0)
        sentences += [f"On the log loss, which judges the whole density, {by_density['name']} is ahead."] * (
            by_density is not best
        )
    if (by_tails := min(ranked, key=lambda model: model.get("pinball", 0))) is not best:
        sentences.append(f"On the pinball loss, which judges the VaR, {by_tails['name']} is ahead.")
    if (by_mse := min(ranked, key=lambda model: model["mse"]))["mse"] < best["mse"]:
        sentences.append(f"On MSE, which a few large moves decide, {by_mse['name']} is ahead.")
    return sentences


def _p_values(model: ModelScores) -> list[tuple[str, str, float]]:
    """Of the tests that could be made, each with its measure and level."""
    tests = [
        ("VaR", level, test) for level, own in model["VaR"].items() for test in (own["kupiec"], own["christoffersen"])
    ]
    found = [(measure, level, test["p_value"]) for measure, level, test in tests]
    found += [("ES", level, test["p_value"]) for level, test in model["ES"].items()]
    return [(measure, level, p) for measure, level, p in found if p is not None]


def _faults(model: ModelScores) -> list[str]:
    rejected: dict[str, dict[str, None]] = {}
    for measure, level, p in _p_values(model):
        if p <= LEVEL:
            rejected.setdefault(measure, {})[level_name(level)] = None
    return [f"{listed(list(levels))} {measure}" for measure, levels in rejected.items()]


def _calibration(model: ModelScores, subject: ScoredQuantity) -> str:
    made, name = _p_values(model), model["name"]
    single = f" for a single step, {subject.horizon} steps ahead" * (subject.horizon > 1 and subject.scored == "value")
    if faults := _faults(model):
        count = sum(p <= LEVEL for _, _, p in made)
        chance = f" Of its {len(made)} such tests, one may well fail by chance."
        caution = chance if count == 1 else f" That is {count} of its {len(made)} such tests."
        if subject.in_money and all(float(level) > 0.5 for _, level, p in made if p <= LEVEL):
            caution += " Only the tail in which the book gains is rejected."
        return f"A test at {LEVEL:.0%} rejects {name}'s {', and its '.join(faults)}{single}.{caution}"
    if not made:
        return f"There are too few days to test the VaR or ES of {name}."
    if all(measure == "VaR" for measure, _, _ in made):
        return f"No test rejects the VaR of {name} at {LEVEL:.0%}{single}; it has too few hits to test the ES."
    return f"No test rejects the VaR or ES of {name} at {LEVEL:.0%}{single}."
