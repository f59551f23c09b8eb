"""The sentences that open a report."""

import math
import re
from collections.abc import Iterator

from regimevol.analysis.forecast.levels import level_name, who_loses
from regimevol.documents.backtest import BacktestDocument
from regimevol.documents.forecast import ScenarioEntry
from regimevol.documents.report import CommandResults, Finding, ReportDocument, ReportFacts
from regimevol.errors import listed
from regimevol.render import compare, select
from regimevol.render.backtest import verdict_on
from regimevol.render.numbers import number
from regimevol.render.report.phrases import likelihood, move, rank
from regimevol.render.report.risk import risk_findings
from regimevol.render.wording import (
    amount,
    first_scenario,
    holds_several,
    per_step,
    price_change,
    quotes_prices,
    regime_name,
    root,
    stable_word,
    tail_level,
    unit_of,
    value_unit,
    when,
)

MOST_NAMED = 5
ANSWERED = ("Change", "Traffic light")


def findings(facts: ReportFacts) -> list[Finding]:
    results = facts["results"]
    if "models" in facts:
        models = facts["models"]
        own = [("Fit", _ranking(results)), ("Forecast", _spread(models)), ("Stability", _unstable(models))]
    else:
        own = [
            *risk_findings(facts),
            ("Delivery", _delivery(results)),
            ("Now", " ".join(_now(facts)) if "latest" in facts else None),
            ("Forecast", " ".join(_forecast(facts)) if "forecast" in results else None),
            ("Stability", results["stability"]["verdict"] if "stability" in results else None),
            ("Diagnostics", _without_advice(results["fit"]["diagnostics"]["summary"]) if "fit" in results else None),
            ("Breaks", results["changepoint"]["verdict"] if "changepoint" in results else None),
            ("Selection", " ".join(select.verdict(results["select"])) if "select" in results else None),
            ("Fit", _ranking(results)),
        ]
    if backtest := results.get("backtest"):
        own.append(("Backtest", " ".join(_backtest(backtest, facts.get("name")))))
    return [{"topic": topic, "text": text} for topic, text in own if text]


def further_findings(report: ReportDocument) -> list[Finding]:
    """Without those that the answers above them already give."""
    return [each for each in report["findings"] if each["topic"] not in ANSWERED]


def _without_advice(text: str) -> str:
    """What to try is the modeller's business, and the chapter has it."""
    text = re.sub(r" To [a-z ]+, set `[^`]+`\.|^.+ has no rival here; [^.]+\.", "", text)
    return re.sub(r" \((?:[^()]*\s)?try (?:[^()]|\([^()]*\))*\)", "", text)


def _backtest(backtest: BacktestDocument, name: str | None) -> Iterator[str]:
    span = f"From {backtest['sample']['start']} to {backtest['sample']['end']}"
    own = next((each for each in backtest["models"] if each["name"] == name), None)
    if own is None:
        yield f"{span}: {_without_advice(verdict_on(backtest, None)).strip()}"
        return
    score = own["VaR"][level := tail_level(own["VaR"])]
    hits = "once" if score["hits"] == 1 else f"{score['hits']:,} times"
    yield f"{span}, this model's {level_name(level)} VaR was hit {hits}, against {score['expected']:.4g} expected."
    yield _without_advice(verdict_on(backtest, name)).strip()


def _delivery(results: CommandResults) -> str | None:
    if not (period := results["forecast"].get("delivery") if "forecast" in results else None):
        return None
    text = f"The average price from {period['start']} to {period['end']} has a median of {number(period['median'], 4)}"
    low, high = min(period["price"], key=float), max(period["price"], key=float)
    ends = " and ".join(number(period["price"][each], 4) for each in (low, high))
    chance = f"{100 * (float(high) - float(low)):g}%"
    return text + f", and lies between {ends} with a probability of {chance}" * (low != high) + "."


def _now(facts: ReportFacts) -> Iterator[str]:
    latest, step = facts["latest"], facts["step"]
    opening = f"The newest observation is {when(latest['date'])}"
    if len(facts["labels"]) > 1:
        regime = regime_name(facts, latest["regime"])
        if facts["hidden"] and latest["probability"] is not None:
            opening += (
                f", in {regime} of {len(facts['labels'])} with a probability of {likelihood(latest['probability'])}"
            )
        else:
            driver = f", with {facts['driver']} at {number(latest['driver'], 4)}" * (latest["driver"] is not None)
            opening += f", in {regime}{driver}"
    yield f"{opening}."
    for name, each in list(latest["series"].items())[:MOST_NAMED]:
        unit, yearly = unit_of(facts, name), facts["steps_per_year"]
        text = f"The volatility of {name} is {amount(each['volatility'], unit)} {per_step(facts)}"
        if unit == "%" and yearly:
            text += f" ({amount(each['volatility'] * math.sqrt(yearly), unit)} a year)"
        elif unit not in ("", "%"):
            text += f" (in {unit} units)"
        if each["volatility"] != each["median_volatility"]:
            text += f", {rank(each['share_below'], step)}"
        yield f"{text}."


def _forecast(facts: ReportFacts) -> Iterator[str]:
    forecast, (name, scenario), unit = facts["results"]["forecast"], first_scenario(facts), unit_of(facts)
    if scenario is None or holds_several(scenario):
        return
    dates, level, step = scenario["date"], tail_level(scenario["VaR"]), facts.get("step", "step")
    weights = [f"{number(weight, 3)} {series}" for series, weight in (forecast.get("weights") or {}).items()]
    subject = "volatility" + " of the portfolio" * bool(weights)
    subject += f" ({', '.join(weights)})" * (0 < len(weights) <= MOST_NAMED)
    opening = "The" if name == "base" else f"In the scenario {name}, the"
    first, last = (amount(root(scenario["variance"][at]), unit) for at in (0, -1))
    later = f", and {last} {when(dates[-1])}" if len(dates) > 1 else ""
    yield f"{opening} {subject} is forecast at {first} {when(dates[0])}{later}."
    in_prices = quotes_prices(facts, scenario)
    if in_prices:
        first = number(scenario["price"][level][0], 4)
        yield f"The price's {level_name(level)} quantile for the next {step} is {first}."
    else:
        yield from _risk(facts, scenario, level)
    if (prices := scenario.get("price")) and len(prices) > 1:
        highest = max(prices, key=float)
        ends = " and ".join(number(prices[each][-1], 4) for each in (level, highest))
        chance = f"{100 * (float(highest) - float(level)):g}%"
        yield f"The price, now {number(forecast['last_price'], 6)}, ends between {ends} with a probability of {chance}."
    words = f"the price's {level_name(level)} quantile at the horizon" if in_prices else "the VaR up to the horizon"
    others = [
        f"{number(each['price'][level][-1], 4) if in_prices else _whole_risk(facts, each, level)} in {other}"
        for other, each in forecast["scenarios"].items()
        if other != name
    ]
    if others:
        yield f"In the other scenarios, {words} is {listed(others[:MOST_NAMED])}."


def _risk(facts: ReportFacts, scenario: ScenarioEntry, level: str) -> Iterator[str]:
    unit, step, steps = value_unit(facts), facts.get("step", "step"), len(scenario["date"])
    var, shortfall = (amount(each[level][0], unit) for each in (scenario["VaR"], scenario["ES"]))
    opening = f"Where {who_loses(level)}, the {level_name(level)} VaR for the next {step} is"
    change, own = price_change(facts, scenario, level, 0), f"{var}, with an expected shortfall of {shortfall}"
    if change is None or unit == "%":
        yield f"{opening} {own}{f' ({unit})' * (unit not in ('', '%'))}."
    else:
        yield f"{opening} {_in_price(change)} ({unit}: {own})."
    if steps > 1:
        whose = "the VaR" if change is not None else "the VaR of the values' sum"
        yield f"Over {steps} {step}s {whose} is {_whole_risk(facts, scenario, level)}."


def _whole_risk(facts: ReportFacts, scenario: ScenarioEntry, level: str) -> str:
    """A sum of returns is no change in percent, whether they are simple or logarithmic."""
    change = price_change(facts, scenario, level, -1)
    return amount(scenario["cumulative_VaR"][level][-1], "") if change is None else _in_price(change)


def _in_price(change: float) -> str:
    return f"{move(change)} in the price"


def _ranking(results: CommandResults) -> str | None:
    if not (found := results.get("compare")):
        return None
    best, bics = found["best"], sorted(each["bic"] for each in found["models"])
    aic = "AIC agrees" if best["aic"] == best["bic"] else f"AIC prefers {best['aic']}"
    readings = [compare.reading({**test, "note": None}).strip() for test in found["tests"]]
    tests = " ".join(readings) if len(readings) <= 3 else f"{len(readings)} nested pairs are tested below."
    return f"{best['bic']} has the lowest BIC, by {number(bics[1] - bics[0], 3)}; {aic}. {tests}".strip()


def _spread(models: list[ReportFacts]) -> str | None:
    outlooks = [(model, scenario) for model in models if (scenario := first_scenario(model)[1])]
    if len(outlooks) < 2:
        return None
    if len({(each["date"][0], tuple(model["targets"]), value_unit(model)) for model, each in outlooks}) > 1:
        return "The models forecast different series or dates, so their figures below do not compare directly."
    unit, level = unit_of(outlooks[0][0]), tail_level(outlooks[0][1]["VaR"])

    def extremes(values: list[float | None], unit: str) -> str:
        known = sorted((v, str(m["name"])) for v, (m, _) in zip(values, outlooks, strict=True) if v is not None)
        return " to ".join(f"{amount(value, unit)} ({name})" for value, name in known[:1] + known[-1:])

    volatilities = extremes([root(each["variance"][0]) for _, each in outlooks], unit)
    own = value_unit(outlooks[0][0])
    risks = extremes([each["VaR"].get(level, [None])[0] for _, each in outlooks], own)
    risks += f", in units of {own}" * (own not in ("", "%"))
    day = when(outlooks[0][1]["date"][0])
    return f"The volatility {day} is forecast at {volatilities}, and the {level_name(level)} VaR at {risks}."


def _unstable(models: list[ReportFacts]) -> str:
    readings = {
        "yes": "Stable",
        "overall": "Stable, though a regime alone is explosive",
        "in doubt": "Stable, though the data cannot rule out an explosive model",
        "too close": "Too close to call",
        "no": "Not stable",
        "-": "Not assessed",
    }
    groups = {
        text: [str(each["name"]) for each in models if stable_word(each) == word] for word, text in readings.items()
    }
    if len(groups["Stable"]) == len(models):
        return "Every model is stable."
    return " ".join(
        f"{text}: {listed(names) if len(names) <= MOST_NAMED else f'{len(names)} models'}."
        for text, names in groups.items()
        if names
    )
