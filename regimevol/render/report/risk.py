"""What a report with positions leads with."""

from typing import NamedTuple

from regimevol.analysis.backtest.traffic_light import zone_in_words
from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.backtest import TrafficLight
from regimevol.documents.forecast import ForecastDocument, ScenarioEntry
from regimevol.documents.report import ReportFacts
from regimevol.render import book
from regimevol.render.backtest import scored_in
from regimevol.render.numbers import money
from regimevol.render.standing import change_in_words
from regimevol.render.wording import first_scenario

VISIBLE_ERROR = 0.05
"""The share of an ES from which its Monte Carlo error is shown beside it."""


class BookRisk(NamedTuple):
    forecast: ForecastDocument
    scenario: ScenarioEntry
    level: str


def book_risk(facts: ReportFacts) -> BookRisk | None:
    """None without positions, or without a level at which they lose."""
    scenario = first_scenario(facts)[1]
    if not (scenario and (level := book.loss_level(scenario))):
        return None
    return BookRisk(facts["results"]["forecast"], scenario, level)


def shortfall(risk: BookRisk, step: int) -> str:
    """The ES as a loss, with its error where a few paths decide it."""
    gain, error = (own["pnl"]["ES"][risk.level][step] for own in (risk.scenario, risk.scenario["std_error"]))
    text = book.loss(gain, risk.forecast.get("currency"))
    return f"{text} ±{money(float(f'{error:.2g}'))}" if gain and error and error > VISIBLE_ERROR * abs(gain) else text


def _loss_in_words(risk: BookRisk) -> str:
    text = book.loss_in_words(risk.forecast, risk.level)
    for step in {0, risk.forecast["horizon"] - 1}:
        bare = book.loss(risk.scenario["pnl"]["ES"][risk.level][step], risk.forecast.get("currency"))
        text = text.replace(f"(ES {bare})", f"(ES {shortfall(risk, step)})")
    return text


def _backtest_light(facts: ReportFacts) -> tuple[TrafficLight, str] | None:
    """That of the report's own book, and what its exceptions are out of."""
    risk, backtest = book_risk(facts), facts["results"].get("backtest")
    if not (risk and backtest and "positions" in backtest):
        return None
    own = next((each["VaR"] for each in backtest["models"] if each["name"] == facts.get("name")), {})
    light = own[risk.level].get("traffic_light") if risk.level in own else None
    return (light, scored_in(backtest).counted(light)) if light else None


def backtest_light_in_words(facts: ReportFacts) -> str | None:
    if not ((found := _backtest_light(facts)) and (risk := book_risk(facts))):
        return None
    return f"In the backtest the {level_name(risk.level)} VaR is {zone_in_words(*found)}."


def risk_findings(facts: ReportFacts) -> list[tuple[str, str | None]]:
    if not (risk := book_risk(facts)):
        return []
    (forecast, _, level), standing = risk, facts.get("standing")
    return [
        ("Loss", _loss_in_words(risk)),
        ("Change", change_in_words(forecast, standing, level)),
        ("Contributions", book.contributions_in_words(forecast, level)),
        ("Traffic light", book.lights_in_words(forecast, standing, level, backtest_light_in_words(facts))),
    ]
