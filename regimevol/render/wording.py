"""Quantities in words, for sentences and for axes."""

import math
from collections.abc import Iterable

from regimevol.documents.forecast import ForecastDocument, ScenarioEntry
from regimevol.documents.report import ReportFacts
from regimevol.render.numbers import number


def modelled_unit(transform: str, scale: float, unit: float | None = None) -> str:
    """Empty for values that are used as they are."""
    name = {"none": "", "diff": "change"}.get(transform, transform.replace("_", " "))
    name += f"(price / {number(unit, 4)})" * (unit is not None)
    return f"{name} × {scale:g}".strip() if scale != 1 else name


def position(units: float) -> str:
    return f"{'long' if units > 0 else 'short'} {abs(units):,.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def when(stamp: int | str) -> str:
    return f"on {stamp}" if isinstance(stamp, str) else f"at step {stamp:,}"


def unit_of(facts: ReportFacts, series: str | None = None) -> str:
    """Without a series, the unit that all targets share."""
    units = {facts["units"][name]["unit"] for name in ([series] if series else facts.get("targets", ()))}
    return units.pop() if len(units) == 1 else ""


def value_unit(facts: ReportFacts, series: str | None = None) -> str:
    """Of one step's value, and so of its VaR and ES. A log return of -190 is no loss of 190%."""
    names = [series] if series else facts.get("targets", [])
    unit, transforms = unit_of(facts, series), {facts["units"][name].get("transform") for name in names}
    if unit != "%" or transforms == {"simple_return"}:
        return unit
    return "log × 100" if transforms == {"log"} else "log return × 100" if transforms == {"log_return"} else "× 100"


def price_change(facts: ReportFacts, scenario: ScenarioEntry, level: str, step: int) -> float | None:
    """In percent, from the origin to the price's quantile. None unless the target is a return."""
    start = facts["results"]["forecast"]["last_price"]
    end = scenario["price"][level][step] if "price" in scenario else None
    transforms = {facts["units"][name].get("transform") for name in facts.get("targets", ())}
    # Under a negative scale the price's quantile is at the other end from the VaR.
    turned = any(facts["units"][name]["scale"] < 0 for name in facts.get("targets", ()))
    if end is None or not start or turned or transforms not in ({"log_return"}, {"simple_return"}):
        return None
    return 100 * (end / start - 1)


def amount(value: float | None, unit: str, digits: int = 3) -> str:
    return "not finite" if value is None else number(value, digits) + "%" * (unit == "%")


def root(variance: float | None) -> float | None:
    return None if variance is None or variance < 0 else math.sqrt(variance)


def per_step(facts: ReportFacts) -> str:
    step = facts.get("step", "step")
    return "an hour" if step == "hour" else f"a {step}"


def tail_level(levels: Iterable[str]) -> str:
    """The level that the findings quote: the lowest."""
    return min(levels, key=float)


def regime_name(facts: ReportFacts, regime: int) -> str:
    return f"state {regime}" if facts["hidden"] else f"regime {regime} ({facts['labels'][regime - 1]})"


def first_scenario(facts: ReportFacts) -> tuple[str, ScenarioEntry | None]:
    """The one that the findings quote: `base` where there is one."""
    return lead_scenario(facts["results"]["forecast"]) if "forecast" in facts["results"] else ("", None)


def lead_scenario(forecast: ForecastDocument) -> tuple[str, ScenarioEntry | None]:
    name = "base" if "base" in forecast["scenarios"] else next(iter(forecast["scenarios"]), "")
    return name, forecast["scenarios"].get(name)


def holds_several(scenario: ScenarioEntry) -> bool:
    """Beside positions in a model of several series, a fixed mix of their values is nobody's risk."""
    return "pnl" in scenario and "series" in scenario


def quotes_prices(facts: ReportFacts, scenario: ScenarioEntry) -> bool:
    """Where the modelled value is the price or its log, a VaR of it is no loss, and the price says more."""
    return bool(facts.get("in_levels")) and "price" in scenario


def explosive_alone(facts: ReportFacts) -> list[str]:
    """The numbers of the regimes that would explode if they lasted."""
    regimes = facts["results"]["stability"]["regimes"] if "stability" in facts["results"] else []
    return [str(j) for j, each in enumerate(regimes, 1) if each["stable"] is False and len(regimes) > 1]


def stable_word(facts: ReportFacts) -> str:
    stability = facts["results"].get("stability")
    if not stability:
        return "-"
    doubtful = any(each["code"] == "stability_uncertain" for each in stability["warnings"])
    yes = "in doubt" if doubtful else "overall" if explosive_alone(facts) else "yes"
    return {True: yes, False: "no", None: "too close"}[stability["stable"]]
