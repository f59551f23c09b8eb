"""The report of `forecast`."""

import math
from typing import Literal

from regimevol.documents.forecast import ForecastDocument, ScenarioEntry
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import number, percent

MOST_STEPS = 15
AT_THE_HORIZON: dict[Literal["cumulative_VaR", "cumulative_ES", "price"], str] = {
    "cumulative_VaR": "cumulative VaR",
    "cumulative_ES": "cumulative ES",
    "price": "price",
}


def blocks(result: ForecastDocument) -> Blocks:
    price = f", at a price of {number(result['last_price'], 6)}" if result["last_price"] is not None else ""
    weights = result.get("weights", {})
    about = [
        ("Models", ", ".join(result["models"]) if "models" in result else None),
        ("Origin", f"{result['origin']}, the last observation{price}" if result["origin"] else "the long-run state"),
        ("Portfolio", ", ".join(f"{name} {number(weight, 4)}" for name, weight in weights.items()) or None),
        ("Shocks", {"model": "the model's", "empirical": "the fit's residuals"}.get(result["shocks"], "mixed")),
        ("Paths", f"{result['paths']:,}, with seed {result['seed']}"),
    ]
    title = Title(f"{result['name']}: forecast of {', '.join(result['targets'])}", tight=True)
    return [title, Facts(about), *scenarios(result)]


def scenarios(result: ForecastDocument) -> Blocks:
    return [block for name, each in result["scenarios"].items() for block in _scenario(name, each)]


def _root(variance: float | None) -> str:
    return number(math.sqrt(variance) if variance and variance > 0 else None, 4)


def _shown_steps(horizon: int) -> list[int]:
    if horizon <= MOST_STEPS:
        return list(range(horizon))
    return sorted({0, 1, 2, 3, 4, *(round(horizon * tenth / 10) - 1 for tenth in range(1, 11))})


def _scenario(name: str, scenario: ScenarioEntry) -> Blocks:
    levels, steps = list(scenario["VaR"]), _shown_steps(len(scenario["date"]))
    labels = [f"{100 * float(level):g}%" for level in levels]
    shares = scenario.get("regime_probabilities") or scenario.get("state_probabilities")

    def likeliest(step: int) -> list[str]:
        if not shares:
            return []
        share = max(shares[step])
        return [f"{shares[step].index(share) + 1}" + ("" if share == 1 else f" ({percent(share, 0)})")]

    header = ["date", *(["regime"] if shares else []), "mean", "sd", *(f"VaR {label}" for label in labels)]
    rows = [
        [scenario["date"][step], *likeliest(step), number(scenario["mean"][step], 4), _root(scenario["variance"][step]),
         *(number(scenario["VaR"][level][step], 4) for level in levels)]
        for step in steps
    ]  # fmt: skip
    errors = scenario["std_error"]
    ends = [
        ["first step's ES", *(number(scenario["ES"][level][0], 4) for level in levels)],
        *(
            [label, *(_with_error(scenario[key][level][-1], errors[key][level][-1]) for level in levels)]
            for key, label in AT_THE_HORIZON.items()
            if key in scenario
        ),
    ]
    whole = (
        f"Up to {scenario['date'][-1]} the sum of the values has a standard deviation of "
        f"{_root(scenario['cumulative_variance'][-1])}. The cumulative figures are of that sum, in the values' own "
        "unit, and are no percentages of the price. Monte Carlo errors are in brackets."
    )
    own = [
        [series, *(_root(each["variance"][step]) for step in (0, -1))]
        for series, each in scenario.get("series", {}).items()
    ]
    return [
        Heading(f"Scenario {name}"),
        Paragraph(f"Based on {scenario['source']}."),
        Tabular(header, rows),
        *([Tabular(["series", "sd, first step", "sd, last step"], own)] if own else []),
        Paragraph(whole),
        Tabular(["level", *labels], ends),
    ]


def _with_error(value: float | None, error: float | None) -> str:
    return f"{number(value, 4)} ({number(error, 1)})" if error else number(value, 4)
