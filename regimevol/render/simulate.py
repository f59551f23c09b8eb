"""The report of `simulate`."""

from typing import Final

from regimevol.documents.simulate import SimulateDocument
from regimevol.render.document import Blocks, Facts, Heading, Tabular, Title
from regimevol.render.numbers import number, percent
from regimevol.render.wording import counted

FIGURES: Final = ("mean", "std", "kurtosis", "min", "max")


def blocks(result: SimulateDocument) -> Blocks:
    paths, overflows = result["paths"], result["overflows"]
    drawn = f"{counted(paths, 'path')} of {counted(result['n'], 'step')}"
    if "origin" in result:
        drawn += f" after {result['origin']}, the last observation"
    else:
        drawn += f", after a burn-in of {result['burn_in']:,}"
    about = [
        ("Drawn", drawn),
        ("Scenario", result.get("scenario")),
        ("Shocks", "the model's" if result["shocks"] == "model" else "the fit's residuals"),
        ("Seed", str(result["seed"])),
        ("Overflow", f"{len(overflows)} of the paths end early" if overflows else None),
    ]
    series = [[name, *(number(each[key]) for key in FIGURES)] for name, each in result["series"].items()]
    regimes = [[j, each["label"], percent(each["frequency"])] for j, each in enumerate(result["regimes"], 1)]
    report: Blocks = [Title(f"{result['name']}: simulated {result['model']}", tight=True), Facts(about)]
    if series:
        report += [Heading("Simulated values"), Tabular(["series", *FIGURES], series)]
    if len(regimes) > 1:
        report += [Heading("Regimes"), Tabular(["", "regime", "share"], regimes, left=(0, 1))]
    return report
