"""The report of `forecast`."""

from regimevol.analysis.forecast.levels import is_lower, level_name
from regimevol.documents.forecast import ForecastDocument, PriceFigures, ScenarioEntry, StepMoments
from regimevol.documents.published import Standing
from regimevol.errors import listed
from regimevol.render import book
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import number, percent, with_error
from regimevol.render.standing import track_record
from regimevol.render.wording import counted, holds_several, modelled_unit, root
from regimevol.spec.series import PRICE_LEVELS

MOST_STEPS = 15
MOST_INPUTS = 31


def blocks(result: ForecastDocument, standing: Standing | None = None, light: str | None = None) -> Blocks:
    """`light` is a backtest's traffic light, in words."""
    one_price = result["last_price"] is not None
    price = f", at a price of {number(result['last_price'], 6)}" if one_price else ""
    about = [
        ("Models", ", ".join(result["models"]) if "models" in result else None),
        ("Origin", f"{result['origin']}, the last observation{price}" if result["origin"] else "the long-run state"),
        ("Portfolio", None if "positions" in result else _portfolio(result) or None),
        ("Shocks", {"model": "the model's", "empirical": "the fit's residuals"}.get(result["shocks"], "mixed")),
        (
            "Parameters",
            f"averaged over {result['posterior_draws']} draws of the posterior"
            if "posterior_draws" in result
            else None,
        ),
        ("Paths", f"{result['paths']:,}, with seed {result['seed']}"),
    ]
    return [
        Title(f"{result['name']}: forecast of {', '.join(result['targets'])}", tight=True),
        Facts(about),
        *book.blocks(result, standing, light),
        *_delivery(result),
        *track_record(result, standing),
        *(block for name, each in result["scenarios"].items() for block in _scenario(result, name, each)),
    ]


def _portfolio(result: ForecastDocument) -> str:
    return ", ".join(f"{name} {number(weight, 4)}" for name, weight in result.get("weights", {}).items())


def _delivery(result: ForecastDocument) -> Blocks:
    if not (period := result.get("delivery")):
        return []
    levels = sorted(period["price"], key=float)
    rows = [
        [
            name,
            with_error(own["median"], errors["median"]),
            *(with_error(own["price"][e], errors["price"][e]) for e in levels),
        ]
        for name, scenario in result["scenarios"].items()
        if (own := scenario.get("delivery"))
        for errors in [own["std_error"]]
    ]
    known = f", of which {period['known']:,} are already set" * bool(period["known"])
    lead = f"The mean of {period['steps']:,} prices{known}. {_tails(levels)} Monte Carlo errors are in brackets."
    heading = Heading(f"Average price from {period['start']} to {period['end']}")
    return [heading, Paragraph(lead), Tabular(["scenario", "median", *map(level_name, levels)], rows)]


def _unit(result: ForecastDocument, series: str | None = None) -> str:
    """Of a series' values, or the one that all share."""
    known = result.get("transforms", {})
    units = {modelled_unit(**own) for name, own in known.items() if series in (None, name)}
    return "each series' own unit" if len(units) > 1 else "".join(units) or "the data's unit"


def _shown_steps(horizon: int) -> list[int]:
    if horizon <= MOST_STEPS:
        return list(range(horizon))
    return sorted({0, 1, 2, 3, 4, *(round(horizon * tenth / 10) - 1 for tenth in range(1, 11))})


def _scenario(result: ForecastDocument, name: str, scenario: ScenarioEntry) -> Blocks:
    return [
        Heading(f"Scenario {name}"),
        Paragraph(f"Based on {scenario['source']}."),
        Facts(_inputs(scenario)),
        *_prices(scenario),
        *([] if holds_several(scenario) else _values(result, scenario)),
        *_series(result, scenario),
        *_term_structure(result, scenario),
    ]


def _inputs(scenario: ScenarioEntry) -> list[tuple[str, str]]:
    inputs = scenario.get("inputs", {})
    by_step: dict[str, list[float] | list[int]] = {**inputs.get("regressors", {})}
    if "values" in inputs:
        by_step[inputs["of"]] = inputs["values"]
    if "regimes" in inputs:
        by_step["regimes"] = inputs["regimes"]
    found = [
        (name, ", ".join(f"{each:g}" for each in values[:MOST_INPUTS]) + ", ..." * (len(values) > MOST_INPUTS))
        for name, values in by_step.items()
    ]
    return found + ([(inputs["of"], f"the members in {inputs['file']}")] if "file" in inputs else [])


def _tails(levels: list[str]) -> str:
    sides = [("long", [each for each in levels if is_lower(each)]), ("short", [e for e in levels if not is_lower(e)])]
    text = ", and ".join(f"a {who} loses at {listed([*map(level_name, own)])}" for who, own in sides if own)
    return f"{text[0].upper()}{text[1:]}."


def _prices(scenario: ScenarioEntry) -> Blocks:
    """One series' price by step, or several series' at the first and the last."""
    dates, levels = scenario["date"], sorted(scenario["VaR"], key=float)
    lower, upper = [each for each in levels if is_lower(each)], [each for each in levels if not is_lower(each)]

    def cells(own: StepMoments | PriceFigures, step: int) -> list[str]:
        median = own["median_price"][step] if "median_price" in own else None
        figures = [*(own["price"][e][step] for e in lower), median, *(own["price"][e][step] for e in upper)]
        return [number(each, 4) for each in figures]

    header = ["date", *map(level_name, lower), "median", *map(level_name, upper)]
    if "price" in scenario:
        table = Tabular(header, [[dates[step], *cells(scenario, step)] for step in _shown_steps(len(dates))])
    elif priced := {name: own for name, own in scenario.get("series", {}).items() if "price" in own}:
        ends = dict.fromkeys((0, len(dates) - 1))
        rows = [[name, dates[step], *cells(own, step)] for name, own in priced.items() for step in ends]
        table = Tabular(["series", *header], rows, left=(0, 1))
    else:
        return []
    return [Paragraph(f"Quantiles of the price, in the price's own unit. {_tails(levels)}"), table]


def _values(result: ForecastDocument, scenario: ScenarioEntry) -> Blocks:
    levels, steps = list(scenario["VaR"]), _shown_steps(len(scenario["date"]))
    labels = [level_name(level) for level in levels]
    shares = scenario.get("regime_probabilities") or scenario.get("state_probabilities")

    def likeliest(step: int) -> list[str]:
        if not shares:
            return []
        share = max(shares[step])
        return [f"{shares[step].index(share) + 1}" + ("" if share == 1 else f" ({percent(share, 0)})")]

    header = ["date", *(["regime"] if shares else []), "mean", "sd", *(f"VaR {label}" for label in labels)]
    rows = [
        [scenario["date"][step], *likeliest(step), number(scenario["mean"][step], 4), _sd(scenario["variance"][step]),
         *(number(scenario["VaR"][level][step], 4) for level in levels)]
        for step in steps
    ]  # fmt: skip
    whose = "the portfolio's" if "weights" in result else "the modelled"
    lead = f"By step, {whose} value, in {_unit(result)}." + f" {_tails(levels)}" * ("price" not in scenario)
    ends = [["first step's ES", *(number(scenario["ES"][level][0], 4) for level in levels)]]
    found: Blocks = [Paragraph(lead), Tabular(header, rows)]
    # A sum of levels means nothing.
    if not any(own["transform"] in PRICE_LEVELS for own in result.get("transforms", {}).values()):
        errors = scenario["std_error"]
        for label, own, error in (
            ("cumulative VaR", scenario["cumulative_VaR"], errors["cumulative_VaR"]),
            ("cumulative ES", scenario["cumulative_ES"], errors["cumulative_ES"]),
        ):
            ends.append([label, *(with_error(own[level][-1], error[level][-1]) for level in levels)])
        whole = (
            f"Up to {scenario['date'][-1]} the sum of the values has a standard deviation of "
            f"{_sd(scenario['cumulative_variance'][-1])}. The cumulative figures are of that sum, in the values' own "
            "unit, and are no percentages of the price. Monte Carlo errors are in brackets."
        )
        found.append(Paragraph(whole))
    return [*found, Tabular(["level", *labels], ends)]


def _sd(variance: float | None) -> str:
    return number(root(variance), 4)


def _series(result: ForecastDocument, scenario: ScenarioEntry) -> Blocks:
    rows = [
        [series, *(_sd(each["variance"][step]) for step in (0, -1)), _unit(result, series)]
        for series, each in scenario.get("series", {}).items()
    ]
    return [Tabular(["series", "sd, first step", "sd, last step", "unit"], rows, left=(0, 3))] if rows else []


def _term_structure(result: ForecastDocument, scenario: ScenarioEntry) -> Blocks:
    if "annualised_volatility" not in scenario:
        return []
    step, in_percent = result.get("step", "step"), result.get("volatility_unit") == "percent"
    columns = {count: counted(count, step) for count in (1, len(scenario["date"]))}
    columns |= {tenor["step"]: name for name, tenor in scenario.get("term_structure", {}).items()}
    own: dict[str, StepMoments] = {**scenario.get("series", {})}
    if not holds_several(scenario):
        own["portfolio" if own else result["targets"][0]] = scenario
    rows = [
        [name, *(number(each["annualised_volatility"][count - 1], 3) + "%" * in_percent for count in sorted(columns))]
        for name, each in own.items()
    ]
    unit = "to set beside implied volatility" if in_percent else f"in {_unit(result)}"
    header = ["over", *(columns[count] for count in sorted(columns))]
    return [Paragraph(f"Volatility a year, {unit}."), Tabular(header, rows)]
