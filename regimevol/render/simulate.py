"""The text report of `simulate`."""

from regimevol.arrays import Json
from regimevol.render.text import facts, heading, number, percent, table, title

FIGURES = ("mean", "std", "kurtosis", "min", "max")


def lines(result: Json) -> list[str]:
    paths, overflows = result["paths"], result["overflows"]
    steps = f"{result['n']:,} step{'s' * (result['n'] > 1)}"
    drawn = f"{paths:,} path{'s' * (paths > 1)} of {steps}, after a burn-in of {result['burn_in']:,}"
    about = [
        ("Drawn", drawn),
        ("Shocks", "the model's" if result["shocks"] == "model" else "the fit's residuals"),
        ("Seed", result["seed"]),
        ("Overflow", f"{len(overflows)} of the paths end early" if overflows else None),
    ]
    series = [[name, *(number(each[key]) for key in FIGURES)] for name, each in result["series"].items()]
    regimes = [[j, each["label"], percent(each["frequency"])] for j, each in enumerate(result["regimes"], 1)]
    return [
        *title(f"{result['name']}: simulated {result['model']}"),
        *facts(about),
        *([*heading("Simulated values"), *table(["series", *FIGURES], series)] if series else []),
        *([*heading("Regimes"), *table(["", "regime", "share"], regimes, left=(0, 1))] if len(regimes) > 1 else []),
    ]
