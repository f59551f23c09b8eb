"""Whether the model can be trusted. Only forecasts that were held against what followed can say yes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from regimevol.analysis.backtest.traffic_light import DAYS
from regimevol.analysis.backtest.verdict import LEVEL
from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.backtest import BacktestDocument, TrafficLight, Zone
from regimevol.documents.hypotheses import rejects
from regimevol.documents.report import ReportFacts
from regimevol.render.backtest import scored_in
from regimevol.render.report.answers.reply import Reply, few
from regimevol.render.wording import counted

ZONES: tuple[Zone, ...] = ("green", "yellow", "red")
VERDICTS: dict[Zone | None, str] = {"red": "No", "yellow": "With care", None: "Not yet tested", "green": "Yes, so far"}
# The warnings that bear on the figures above, in a manager's words.
DOUBTS = {
    "data_unavailable": "the data cannot be read",
    "last_run_failed": "the newest refit failed",
    "lagging_series": "the newest data is left out",
    "sample_shrank": "the data has lost rows",
    "data_changed": "the data was revised after the fit",
    "spec_changed": "the model was edited after the fit",
    "extreme_move": "a recent move is extreme",
    "unchanged_prices": "the newest prices have not moved",
    "variance_trend": "the volatility follows a mere trend",
    "looks_like_prices": "prices seem to be modelled as returns",
    "explosive_forecast": "the forecast runs away",
    "price_beyond_history": "forecast prices go far beyond any seen",
    "few_tail_paths": "the simulated tail is rough",
    "few_tail_residuals": "the history is too short for this tail",
    "chains_disagree": "the estimation has not settled",
}


class Evidence(NamedTuple):
    zone: Zone | None
    """None for what is too little to vouch for a model."""
    text: str


def reply(facts: ReportFacts, warned: Collection[str]) -> Reply:
    doubts = [text for code, text in DOUBTS.items() if code in warned]
    cautions = [Evidence("yellow", f"{few(doubts).capitalize()}; see the warnings.")] if doubts else []
    if "models" in facts:
        return _across(facts, cautions)
    return _judged(facts, facts["results"].get("backtest"), cautions)


def _worst(found: list[Evidence]) -> Zone | None:
    return max((each.zone for each in found if each.zone), key=ZONES.index, default=None)


def _judged(facts: ReportFacts, backtest: BacktestDocument | None, cautions: list[Evidence]) -> Reply:
    tested = [*(_backtested(backtest, facts.get("name")) if backtest else ()), *_published(facts)]
    found = [*tested] or [Evidence(None, "No backtest or past forecast has been held against what happened.")]
    results = facts["results"]
    if "fit" in results and not results["fit"]["converged"]:
        found.append(Evidence("red", "The estimation did not converge."))
    if "stability" in results and results["stability"]["stable"] is False:
        found.append(Evidence("yellow", "The model is explosive, so its forecasts far ahead run away."))
    elif "stability" in results and (second := results["stability"]["moments"].get("2")) and second["finite"] is False:
        found.append(Evidence(None, "Its volatility has no long-run level, so rely less on long horizons."))
    zone = _worst(found := found + cautions)
    # A doubt must not make an untested model sound tested.
    verdict = VERDICTS[zone if zone == "red" or _worst(tested) else None]
    return Reply(verdict, [each.text for each in found], zone)


def _backtested(backtest: BacktestDocument, name: str | None) -> Iterator[Evidence]:
    if not (own := next((each for each in backtest["models"] if each["name"] == name), None)):
        return
    scored = scored_in(backtest)
    levels = scored.watched(own["VaR"])
    lights = {level: light for level in levels if (light := own["VaR"][level].get("traffic_light"))}
    if lights:
        yield _light("In the backtest the", lights, scored.counted(next(iter(lights.values()))))
    failed = [
        f"{level_name(level)} {measure}"
        for level in levels
        for measure, tests in (
            ("VaR", [own["VaR"][level]["kupiec"], own["VaR"][level]["christoffersen"]]),
            ("ES", [own["ES"][level]] if level in own["ES"] else []),
        )
        if any(rejects(test, LEVEL) for test in tests)
    ]
    if failed:
        yield Evidence("yellow", f"Over the whole backtest, a test rejects the {few(failed)}.")


def _published(facts: ReportFacts) -> Iterator[Evidence]:
    record = facts["standing"]["record"]["first"] if "standing" in facts else {}
    if not record:
        return
    ordered, in_money = sorted(record, key=float), "positions" in facts["results"]["forecast"]
    levels = ordered[:1] if in_money else [ordered[0], ordered[-1]]
    if lights := {level: light for level in levels if (light := record[level].get("traffic_light"))}:
        yield _light("The published", lights, counted(next(iter(lights.values()))["days"], facts.get("step", "step")))


def _light(opening: str, lights: dict[str, TrafficLight], span: str) -> Evidence:
    """Of the tail that did worst. A green light over less than Basel's year vouches for nothing."""
    level, light = max(lights.items(), key=lambda each: (ZONES.index(each[1]["zone"]), each[1]["hits"]))
    often = {0: "never exceeded", 1: "exceeded once"}.get(light["hits"], f"exceeded {light['hits']} times")
    expected = light["days"] * min(float(level), 1 - float(level))
    text = f"{opening} {level_name(level)} VaR was {often} in {span}"
    if light["zone"] == "green" and light["days"] < DAYS:
        return Evidence(None, f"{text}, which is too short to judge.")
    return Evidence(light["zone"], f"{text}, against {expected:.2g} expected: {light['zone']}.")


def _across(facts: ReportFacts, cautions: list[Evidence]) -> Reply:
    shared, names = facts["results"].get("backtest"), dict[str, list[str]]()
    for model in facts["models"]:
        own = _judged(model, model["results"].get("backtest", shared), cautions)
        names.setdefault(own.headline, []).append(str(model["name"]))
    details = [f"{text}: {few(names[text])}." for text in VERDICTS.values() if text in names]
    if shared and len(shared["models"]) > 1:
        doubt = ", though that may be chance" * (len(shared["confidence_set"]["models"]) > 1)
        details.append(f"{shared['winner']} scored best in the backtest{doubt}.")
    details += [each.text for each in cautions]
    return Reply("It differs by model", details) if len(names) > 1 else Reply(own.headline, details, own.light)
