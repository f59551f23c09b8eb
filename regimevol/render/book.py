"""What a book can lose, and where the loss comes from. Losses are positive here, and negative gains in the JSON."""

from regimevol.analysis.forecast.levels import is_lower, level_name
from regimevol.documents.forecast import ForecastDocument, ScenarioEntry
from regimevol.documents.published import Standing
from regimevol.errors import listed
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular
from regimevol.render.numbers import money, number, percent
from regimevol.render.standing import change_in_words, light_in_words
from regimevol.render.wording import counted, lead_scenario, position

MOST_NAMED = 5
VISIBLE_ERROR = 0.05
"""The share of an ES from which its Monte Carlo error is shown beside it."""
NO_LIGHT = "None yet. It builds up as forecasts are stored, and `regimevol backtest` gives one from the past at once."


def loss_level(scenario: ScenarioEntry) -> str | None:
    """The level that a book is judged by: the lowest, if the book loses there."""
    return min(filter(is_lower, scenario["pnl"]["VaR"]), key=float, default=None) if "pnl" in scenario else None


def loss(gain: float | None, currency: str | None = None) -> str:
    return money(None if gain is None else -gain, currency)


def blocks(forecast: ForecastDocument, standing: Standing | None = None, light: str | None = None) -> Blocks:
    """`light` is a backtest's traffic light, in words."""
    name, scenario = lead_scenario(forecast)
    if not (scenario and "pnl" in scenario):
        return []
    heading = Heading("What the book can lose" + f", in the scenario {name}" * (name != "base"))
    if not (level := loss_level(scenario)):
        return [heading, Paragraph("No level lies in the tail of losses. Add 0.01 to `forecast.levels`.")]
    facts = [
        ("Change", change_in_words(forecast, standing, level)),
        ("Traffic light", lights_in_words(forecast, standing, level, light)),
    ]
    return [
        heading,
        *_losses(forecast, scenario),
        Facts(facts),
        *_contributions(forecast, scenario, level),
        *_hedges(forecast, scenario),
        *_stress(forecast, level),
    ]


def lights_in_words(forecast: ForecastDocument, standing: Standing | None, level: str, backtest: str | None) -> str:
    return " ".join(filter(None, (backtest, light_in_words(forecast, standing, level)))) or NO_LIGHT


def _in(forecast: ForecastDocument) -> str:
    return f"in {forecast.get('currency') or 'the currency of the prices'}"


def _ends(forecast: ForecastDocument) -> dict[int, str]:
    """The first and the last step, each with its name."""
    return {at: counted(at + 1, forecast.get("step", "step")) for at in (0, forecast["horizon"] - 1)}


def _losses(forecast: ForecastDocument, scenario: ScenarioEntry) -> Blocks:
    gain, errors, ends = scenario["pnl"], scenario["std_error"]["pnl"], _ends(forecast)
    rows = [
        [f"{level_name(level)} {measure}", *(cell for at in ends for cell in (loss(own[at]), _error(error[at])))]
        for level in sorted(filter(is_lower, gain["VaR"]), key=float)
        for measure, own, error in (
            ("VaR", gain["VaR"][level], errors["VaR"][level]),
            ("ES", gain["ES"][level], errors["ES"][level]),
        )
    ]
    header = [f"loss, {_in(forecast)}", *(cell for name in ends.values() for cell in (name, "error"))]
    note = (
        "A loss passes its VaR with the chance named, and ES is the mean loss when it does. The error is that of the "
        "simulation, and not of the model."
    )
    return [Tabular(header, rows), Paragraph(note)]


def _error(error: float | None) -> str:
    return "-" if error is None else f"±{money(float(f'{error:.2g}'))}" if error else "exact"


def _contributions(forecast: ForecastDocument, scenario: ScenarioEntry, level: str) -> Blocks:
    positions, whole = forecast["positions"], scenario["pnl"]["ES"][level]
    held = [
        [name, position(each["units"]), number(each["price"], 6), money(each["value"])]
        for name, each in positions.items()
    ]
    found: Blocks = [Heading("Positions"), Tabular(["series", "units", "price", f"value, {_in(forecast)}"], held)]
    if len(positions) < 2:
        return found
    rows = [
        [name, over, loss(each["standalone_VaR"][level][at]), loss(part := each["ES"][level][at]),
         percent(part / total, 0) if part is not None and (total := whole[at]) and total < 0 else "-"]
        for at, over in _ends(forecast).items()
        for name, each in scenario["contributions"].items()
    ]  # fmt: skip
    note = (
        f"Losses at {level_name(level)}, {_in(forecast)}. The parts sum to the book's ES, and a negative one is a "
        "hedge: it gains when the book loses most."
    )
    header = ["series", "over", "VaR if held alone", "part of the ES", "share"]
    return [*found, Heading("Where the loss comes from"), Tabular(header, rows, left=(0, 1)), Paragraph(note)]


def _hedges(forecast: ForecastDocument, scenario: ScenarioEntry) -> Blocks:
    if not (ratios := scenario.get("hedge_ratios")):
        return []
    rows = [[name, *(number(ratios[name].get(other), 3) for other in ratios)] for name in forecast["positions"]]
    note = "The units of each column's series to hold per unit of the row's, for the least variance on the next step."
    return [Heading("Hedge ratios"), Tabular(["per unit of", *ratios], rows), Paragraph(note)]


def _stress(forecast: ForecastDocument, level: str) -> Blocks:
    if len(forecast["scenarios"]) < 2:
        return []
    rows = [
        [name, over, loss(gain["median"][at]), loss(gain["VaR"][level][at]), loss(gain["ES"][level][at])]
        for name, scenario in forecast["scenarios"].items()
        for gain in [scenario["pnl"]]
        for at, over in _ends(forecast).items()
    ]
    header = ["scenario", "over", "median loss", f"{level_name(level)} VaR", f"{level_name(level)} ES"]
    note = Paragraph(f"Amounts are {_in(forecast)}, and a negative loss is a gain.")
    return [Heading("The loss by scenario"), Tabular(header, rows, left=(0, 1)), note]


def shortfall(forecast: ForecastDocument, scenario: ScenarioEntry, level: str, step: int) -> str:
    """The ES as a loss, with its error where a few paths decide it."""
    gain, error = (own["pnl"]["ES"][level][step] for own in (scenario, scenario["std_error"]))
    text = loss(gain, forecast.get("currency"))
    return f"{text} ±{money(float(f'{error:.2g}'))}" if gain and error and error > VISIBLE_ERROR * abs(gain) else text


def loss_in_words(forecast: ForecastDocument, level: str) -> str:
    (name, scenario), currency = lead_scenario(forecast), forecast.get("currency")
    assert scenario is not None
    parts = [
        f"{loss(scenario['pnl']['VaR'][level][at], currency)} in {over} (ES {shortfall(forecast, scenario, level, at)})"
        for at, over in _ends(forecast).items()
    ]
    opening = "With" if name == "base" else f"In the scenario {name}, with"
    text = f"{opening} a chance of {level_name(level)}, the book loses more than {', and more than '.join(parts)}."
    others = [
        f"{loss(each['pnl']['VaR'][level][-1], currency)} in {other}"
        for other, each in forecast["scenarios"].items()
        if other != name
    ]
    return text + f" In the other scenarios, the VaR at the horizon is {listed(others[:MOST_NAMED])}." * bool(others)


def contributions_in_words(forecast: ForecastDocument, level: str) -> str | None:
    scenario = lead_scenario(forecast)[1]
    assert scenario is not None
    parts = sorted((each["ES"][level][0] or 0, name) for name, each in scenario["contributions"].items())
    if len(parts) < 2:
        return None
    currency = forecast.get("currency")
    named = [
        f"{name} {'adds' if gain <= 0 else 'offsets'} {money(abs(gain), currency)}"
        for gain, name in sorted(parts, key=lambda part: -abs(part[0]))[:MOST_NAMED]
    ]
    rest = f" These are the largest of {len(parts)} positions." * (len(parts) > MOST_NAMED)
    return f"In the {level_name(level)} ES of the next {forecast.get('step', 'step')}, {listed(named)}.{rest}"
