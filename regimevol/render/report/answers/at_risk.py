"""How much is at risk: in money, or else in the price, or else in the modelled values."""

from typing import NamedTuple

from regimevol.analysis.forecast.levels import is_lower, level_name
from regimevol.documents.common import Number
from regimevol.documents.forecast import ScenarioEntry
from regimevol.documents.report import ReportFacts
from regimevol.render.book import loss
from regimevol.render.numbers import number
from regimevol.render.report.answers.reply import Reply
from regimevol.render.report.phrases import move
from regimevol.render.report.risk import BookRisk, book_risk, shortfall
from regimevol.render.wording import (
    amount,
    counted,
    first_scenario,
    price_change,
    quotes_prices,
    tail_level,
    value_unit,
    when,
)

NO_FORECAST = "No forecast could be made. The warnings say why."


class Exposure(NamedTuple):
    """The next step's VaR, as the headline has it."""

    size: float
    text: str
    kind: str
    """Only those of one kind compare."""
    before: str = ""
    after: str = ""


def reply(facts: ReportFacts) -> Reply:
    if "models" in facts:
        return _across(facts["models"])
    name, scenario = first_scenario(facts)
    if scenario is None:
        return Reply("Not known", [NO_FORECAST])
    if risk := book_risk(facts):
        found = _in_money(risk)
    else:
        found = (_price_range if quotes_prices(facts, scenario) else _in_values)(facts, scenario)
    return Reply(found.headline, found.details + [f"This is the scenario {name}."] * (name != "base"))


def _in_money(risk: BookRisk) -> Reply:
    forecast, scenario, level = risk
    currency, var = forecast.get("currency"), scenario["pnl"]["VaR"][level]
    details = [
        f"The book loses more than this {when(scenario['date'][0])} with a chance of {level_name(level)} (VaR). "
        f"If it does, the mean loss is {shortfall(risk, 0)} (ES)."
    ]
    if forecast["horizon"] > 1:
        span = counted(forecast["horizon"], forecast.get("step", "step"))
        details.append(f"Over {span} the VaR is {loss(var[-1], currency)} and the ES {shortfall(risk, -1)}.")
    worst, name = min((each["pnl"]["VaR"][level][-1] or 0, name) for name, each in forecast["scenarios"].items())
    if worst < (var[-1] or 0):
        details[-1] += f" In the scenario {name} that VaR is {loss(worst, currency)}."
    return Reply(loss(var[0], currency), details)


def _price_range(facts: ReportFacts, scenario: ScenarioEntry) -> Reply:
    prices, now = scenario["price"], number(facts["results"]["forecast"]["last_price"], 6)
    low, high, day = min(prices, key=float), max(prices, key=float), when(scenario["date"][0])
    if low == high:
        text = f"The price, now {now}, is below this {day} with a chance of {level_name(low)}."
        return Reply(f"A price of {number(prices[low][0], 4)}", [text])

    def between(first: Number, last: Number) -> str:
        return f"{number(first, 4)} to {number(last, 4)}"

    details = [
        f"The price, now {now}, lies in this range {day} with a chance of {100 * (float(high) - float(low)):g}%."
    ]
    if period := scenario.get("delivery"):
        ends = between(period["price"][low], period["price"][high])
        details.append(f"For the average from {period['start']} to {period['end']} the range is {ends}.")
    elif len(scenario["date"]) > 1:
        details.append(f"The range {when(scenario['date'][-1])} is {between(prices[low][-1], prices[high][-1])}.")
    return Reply(f"A price of {between(prices[low][0], prices[high][0])}", details)


def _in_values(facts: ReportFacts, scenario: ScenarioEntry) -> Reply:
    forecast, level, day = facts["results"]["forecast"], tail_level(scenario["VaR"]), when(scenario["date"][0])
    chance = level_name(level if is_lower(level) else f"{1 - float(level):.10g}")
    if (first := price_change(facts, scenario, level, 0)) is None:
        unit, whose = value_unit(facts), "The portfolio's value" if forecast.get("weights") else "The value"
        whose += f", as a {unit}," * (unit not in ("", "%"))
        text = f"{whose} is {'below' if is_lower(level) else 'above'} this {day} with a chance of {chance} (VaR). "
        text += f"If it is, its mean is {amount(scenario['ES'][level][0], unit)} (ES)."
        return Reply(amount(scenario["VaR"][level][0], unit), [text])
    now, highest = number(forecast["last_price"], 6), max(scenario["VaR"], key=float)
    details = [f"The price, now {now}, moves further than this {day} with a chance of {chance} (VaR)."]
    if highest != level and (other := price_change(facts, scenario, highest, 0)) is not None and other > 0:
        details[0] += f" For a short position, the {level_name(highest)} VaR is {move(other)}."
    if forecast["horizon"] > 1 and (last := price_change(facts, scenario, level, -1)) is not None:
        span = counted(forecast["horizon"], facts.get("step", "step"))
        details.append(f"Over {span} the {level_name(level)} VaR is {move(last)}.")
    return Reply(move(first).capitalize(), details)


def _exposure(facts: ReportFacts) -> Exposure | None:
    if not (scenario := first_scenario(facts)[1]):
        return None
    level = tail_level(scenario["VaR"])
    about = f"{level_name(level)} {{}} {when(scenario['date'][0])}"
    if (risk := book_risk(facts)) and (gain := risk.scenario["pnl"]["VaR"][level][0]) is not None:
        currency = risk.forecast.get("currency")
        return Exposure(-gain, loss(gain), about.format("VaR of the book"), after=f" {currency}" * bool(currency))
    if (change := price_change(facts, scenario, level, 0)) is not None:
        way = "A fall of " if change < 0 else "A rise of "
        return Exposure(abs(change), amount(abs(change), "%"), about.format("VaR of the price"), before=way)
    in_prices, unit = quotes_prices(facts, scenario), value_unit(facts)
    if (value := (scenario["price"] if in_prices else scenario["VaR"])[level][0]) is None:
        return None
    what = "quantile of the price" if in_prices else "VaR" + f", as a {unit}," * bool(unit)
    return Exposure(value, number(value, 4), about.format(what))


def _across(models: list[ReportFacts]) -> Reply:
    known = sorted((own, str(model["name"])) for model in models if (own := _exposure(model)))
    if not known:
        return Reply("Not known", [NO_FORECAST])
    if len({(own.kind, own.before, own.after) for own, _ in known}) > 1:
        return Reply("No common figure", ["The models forecast different things or dates. The overview lists each."])
    (low, first), (high, last) = known[0], known[-1]
    if low.text == high.text:
        return Reply(f"{low.before}{low.text}{low.after}", [f"This is the {low.kind} in each model."])
    return Reply(
        f"{low.before}{low.text} to {high.text}{low.after}",
        [f"This is the {low.kind}, from the lowest model ({first}) to the highest ({last})."],
    )
