"""What a report with positions leads with."""

from typing import NamedTuple

from regimevol.analysis.backtest.traffic_light import zone_in_words
from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.backtest import TrafficLight
from regimevol.documents.forecast import ForecastDocument, ScenarioEntry
from regimevol.documents.report import ReportFacts
from regimevol.render import book
from regimevol.render.backtest import scored_in
from regimevol.render.standing import change_in_words
from regimevol.render.wording import first_scenario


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
    return book.shortfall(risk.forecast, risk.scenario, risk.level, step)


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
        ("Loss", book.loss_in_words(forecast, level)),
        ("Change", change_in_words(forecast, standing, level)),
        ("Contributions", book.contributions_in_words(forecast, level)),
        ("Traffic light", book.lights_in_words(forecast, standing, level, backtest_light_in_words(facts))),
    ]
