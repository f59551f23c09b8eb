"""Quantities in words, for sentences and for axes."""

import math
from collections.abc import Iterable

from regimevol.documents.forecast import ScenarioEntry
from regimevol.documents.report import ReportFacts
from regimevol.render.numbers import number


def unit_of(facts: ReportFacts, series: str | None = None) -> str:
    """Without a series, the unit that all targets share."""
    units = {facts["units"][name]["unit"] for name in ([series] if series else facts.get("targets", ()))}
    return units.pop() if len(units) == 1 else ""


def amount(value: float | None, unit: str, digits: int = 3) -> str:
    return "not finite" if value is None else number(value, digits) + "%" * (unit == "%")


def root(variance: float | None) -> float | None:
    return None if variance is None or variance < 0 else math.sqrt(variance)


def per_step(facts: ReportFacts) -> str:
    step = facts.get("step", "step")
    return "an hour" if step == "hour" else f"a {step}"


def level_name(level: str) -> str:
    return f"{100 * float(level):g}%"


def tail_level(levels: Iterable[str]) -> str:
    """The level that the findings quote: the lowest."""
    return min(levels, key=float)


def listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def regime_name(facts: ReportFacts, regime: int) -> str:
    return f"state {regime}" if facts["hidden"] else f"regime {regime} ({facts['labels'][regime - 1]})"


def first_scenario(facts: ReportFacts) -> tuple[str, ScenarioEntry | None]:
    """The one that the findings quote: `base` where there is one."""
    scenarios = facts["results"]["forecast"]["scenarios"] if "forecast" in facts["results"] else {}
    name = "base" if "base" in scenarios else next(iter(scenarios), "")
    return name, scenarios.get(name)


def quotes_prices(facts: ReportFacts, scenario: ScenarioEntry) -> bool:
    """Where the modelled value is the price or its log, a VaR of it is no loss, and the price says more."""
    return bool(facts.get("in_levels")) and "price" in scenario


def stable_word(facts: ReportFacts) -> str:
    stability = facts["results"].get("stability")
    if not stability:
        return "-"
    doubtful = any(each["code"] == "stability_uncertain" for each in stability["warnings"])
    return {True: "yes, in doubt" if doubtful else "yes", False: "no", None: "too close"}[stability["stable"]]
