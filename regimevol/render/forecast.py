"""The text report of `forecast`."""

import math

from regimevol.arrays import Json
from regimevol.render.text import facts, heading, number, paragraph, percent, table, title

MOST_STEPS = 15


def lines(result: Json) -> list[str]:
    price = f", at a price of {number(result['last_price'], 6)}" if result["last_price"] is not None else ""
    weights = result.get("weights")
    about = [
        ("Models", ", ".join(result["models"]) if "models" in result else None),
        ("Origin", f"{result['origin']}, the last observation{price}" if result["origin"] else "the long-run state"),
        ("Portfolio", weights and ", ".join(f"{name} {number(weight, 4)}" for name, weight in weights.items())),
        ("Shocks", {"model": "the model's", "empirical": "the fit's residuals"}.get(result["shocks"], "mixed")),
        ("Paths", f"{result['paths']:,}, with seed {result['seed']}"),
    ]
    return [*title(f"{result['name']}: forecast of {', '.join(result['targets'])}"), *facts(about), *scenarios(result)]


def scenarios(result: Json) -> list[str]:
    return [line for name, each in result["scenarios"].items() for line in _scenario(name, each)]


def _root(variance: float | None) -> str:
    return number(math.sqrt(variance) if variance and variance > 0 else None, 4)


def _shown_steps(horizon: int) -> list[int]:
    if horizon <= MOST_STEPS:
        return list(range(horizon))
    return sorted({0, 1, 2, 3, 4, *(round(horizon * tenth / 10) - 1 for tenth in range(1, 11))})


def _scenario(name: str, scenario: Json) -> list[str]:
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
    figures = [("cumulative VaR", "cumulative_VaR"), ("cumulative ES", "cumulative_ES"), ("price", "price")]
    errors = scenario["std_error"]
    ends = [
        ["first step's ES", *(number(scenario["ES"][level][0], 4) for level in levels)],
        *(
            [label, *(_with_error(scenario[key][level][-1], errors[key][level][-1]) for level in levels)]
            for label, key in figures
            if key in scenario
        ),
    ]
    whole = (
        f"Up to {scenario['date'][-1]} the cumulated value has a standard deviation of "
        f"{_root(scenario['cumulative_variance'][-1])}. Monte Carlo errors are in brackets."
    )
    own = [
        [series, *(_root(each["variance"][step]) for step in (0, -1))]
        for series, each in scenario.get("series", {}).items()
    ]
    return [
        *heading(f"Scenario {name}"),
        *paragraph(f"Based on {scenario['source']}."),
        "",
        *table(header, rows),
        "",
        *([*table(["series", "sd, first step", "sd, last step"], own), ""] if own else []),
        *paragraph(whole),
        "",
        *table(["level", *labels], ends),
    ]


def _with_error(value: float | None, error: float | None) -> str:
    return f"{number(value, 4)} ({number(error, 1)})" if error else number(value, 4)
