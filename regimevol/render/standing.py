"""A forecast beside those that were published before it."""

from regimevol.analysis.backtest.traffic_light import zone_in_words
from regimevol.analysis.forecast.levels import is_lower, level_name, who_loses
from regimevol.documents.forecast import ForecastDocument
from regimevol.documents.published import Standing
from regimevol.render.document import Blocks, Heading, Paragraph, Tabular
from regimevol.render.numbers import money, number
from regimevol.render.wording import counted, lead_scenario


def loss_change(forecast: ForecastDocument, standing: Standing | None, level: str) -> tuple[float, float] | None:
    """The next step's VaR as a loss, in the last forecast that differed and now. None where they do not compare."""
    name, scenario = lead_scenario(forecast)
    before = standing["previous"] if standing else None
    if not (before and scenario and "pnl" in before["first"] and "pnl" in scenario):
        return None
    if (before["scenario"], before["currency"]) != (name, forecast.get("currency")):
        return None
    old, new = before["first"]["pnl"]["VaR"].get(level), scenario["pnl"]["VaR"][level][0]
    return None if old is None or new is None else (-old, -new)


def change_in_words(forecast: ForecastDocument, standing: Standing | None, level: str) -> str:
    if not (standing and (before := standing["previous"])):
        return "No earlier forecast that differs is stored."
    if not (pair := loss_change(forecast, standing, level)):
        return f"The last forecast, from {before['origin']}, has no such figure in this currency to compare with."
    (old, new), currency = pair, forecast.get("currency")
    since = f"the last forecast, from {before['origin']}"
    since += " as well" * (before["origin"] == forecast["origin"])
    text = f"The {level_name(level)} VaR of the next {forecast.get('step', 'step')} is "
    if old == new:
        text += f"as in {since}."
    else:
        share = f" ({abs(new / old - 1):.1%})" if old > 0 else ""
        text += f"{'up' if new > old else 'down'} by {money(abs(new - old), currency)}{share} since {since}, "
        text += f"when it was {money(old, currency)}."
    held = [{name: each["units"] for name, each in own.items()} for own in (before["positions"], forecast["positions"])]
    return text + " The positions have changed." * (held[0] != held[1])


def light_in_words(forecast: ForecastDocument, standing: Standing | None, level: str) -> str | None:
    record = standing["record"]["first"].get(level) if standing else None
    if not (record and (light := record.get("traffic_light"))):
        return None
    span = counted(light["days"], forecast.get("step", "step"))
    return f"The published {level_name(level)} VaR is {zone_in_words(light, span)}."


def track_record(forecast: ForecastDocument, standing: Standing | None) -> Blocks:
    if not standing:
        return []
    in_money, step, record = "positions" in forecast, forecast.get("step", "step"), standing["record"]
    rows = [
        [
            counted(steps, step), level_name(level), who_loses(level, in_money), f"{each['n']:,}", each["hits"],
            number(each["expected"], 3), each["traffic_light"]["zone"] if "traffic_light" in each else "-",
            each["exceptions"][-1] if each["exceptions"] else "-",
        ]
        for steps, levels in ((1, record["first"]), (forecast["horizon"], record["last"]))
        for level, each in levels.items()
        if is_lower(level) or not in_money
    ]  # fmt: skip
    header = ["over", "VaR", "where", "scored", "hits", "expected", "light", "last hit"]
    note = Paragraph("The forecasts that were stored in this folder, held against what happened next.")
    return [Heading("Published forecasts"), note, Tabular(header, rows, left=(0, 2, 6))] if rows else []
