"""The parts of `fit`'s report that hidden regimes add."""

from regimevol.documents.fit import ReportedFit
from regimevol.render.document import Blocks, Heading, Paragraph, Tabular
from regimevol.render.fit_estimates import estimates, standard_deviation
from regimevol.render.numbers import decimals, number, percent

SWITCHES_SHOWN = 10


def sections(fit: ReportedFit) -> Blocks:
    coefficients = [name for name in fit["parameters"] if not name.startswith("p[")]
    return [*states(fit), *estimates(fit, coefficients), *transition(fit), *drivers(fit), *switches(fit)]


def states(fit: ReportedFit) -> Blocks:
    header = ["state", "n", "share", "long-run share", "duration", "persistence", "mean sd", "last day"]
    rows = [
        [
            position, each["n"], percent(each["frequency"]), percent(each["stationary_probability"]),
            number(each["duration"], 3), decimals(each["persistence"], 4),
            standard_deviation(each["mean_variance"]), percent(last),
        ]
        for position, (each, last) in enumerate(zip(fit["regimes"], fit["last_probabilities"], strict=True), 1)
    ]  # fmt: skip
    return [Heading("Hidden states"), Tabular(header, rows)]


def transition(fit: ReportedFit) -> Blocks:
    def cell(origin: int, destination: int) -> str:
        each = fit["parameters"][f"p[{origin},{destination}]"]
        note = "fixed" if each["fixed"] else "bound" if each["at_bound"] else number(each["std_error"], 2)
        return f"{decimals(each['estimate'], 4)} ({note})"

    numbers = range(1, len(fit["transition"]) + 1)
    rows = [[origin, *(cell(origin, destination) for destination in numbers)] for origin in numbers]
    header = ["from", *(f"to {destination}" for destination in numbers)]
    return [Heading("Transition probabilities p[from,to], with standard errors"), Tabular(header, rows)]


def drivers(fit: ReportedFit) -> Blocks:
    blocks: Blocks = []
    for name, chains in fit.get("transition_by", {}).items():
        states = range(len(fit["transition"]))
        moves = [(i, j) for i in states for j in states if i != j]
        header = ["", name, *(f"{i + 1} to {j + 1}" for i, j in moves), *(f"share of {j + 1}" for j in states)]
        rows = [
            [
                where, number(each["value"], 4), *(percent(each["transition"][i][j]) for i, j in moves),
                *(map(percent, each["stationary"]) if each["stationary"] else [""] * len(states)),
            ]
            for where, each in zip(("low (5%)", "mean", "high (95%)"), chains, strict=True)
        ]  # fmt: skip
        lead = Paragraph(
            f"These are the chances of a switch on one step, and the states' long-run shares if {name} stayed at that "
            f"value. The tables above are for its mean. `p.{name}[i,j]` is the change in the log odds of moving from i "
            "to j, against staying, per standard deviation."
        )
        blocks += [Heading(f"How {name} moves the chain"), lead, Tabular(header, rows)]
    return blocks


def switches(fit: ReportedFit) -> Blocks:
    found = fit["switches"]
    if not found:
        return [Heading("Switches"), Paragraph("The most probable state is the same throughout.")]
    count = "once" if len(found) == 1 else f"{len(found):,} times"
    rest = f" These are the last {SWITCHES_SHOWN}; fit.json has all." if len(found) > SWITCHES_SHOWN else ""
    rows = [[each["date"], each["from"], each["to"]] for each in found[-SWITCHES_SHOWN:]]
    lead = Paragraph(f"The most probable state, given the whole sample, changes {count}.{rest}")
    return [Heading("Switches"), lead, Tabular(["date", "from", "to"], rows)]
