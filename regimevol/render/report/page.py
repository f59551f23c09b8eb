"""report.html: one file that needs nothing from elsewhere."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from regimevol.analysis.forecast.levels import level_name, who_loses
from regimevol.documents.report import ReportDocument, ReportFacts
from regimevol.errors import listed
from regimevol.render.book import loss
from regimevol.render.figures.colours import regime_colours
from regimevol.render.numbers import money, percent
from regimevol.render.report.chapters import chapters, headline, shown_warnings
from regimevol.render.report.risk import BookRisk, backtest_light, book_risk
from regimevol.render.standing import loss_change
from regimevol.render.text import printable
from regimevol.render.wording import (
    amount,
    explosive_alone,
    first_scenario,
    per_step,
    price_change,
    quotes_prices,
    root,
    stable_word,
    steps_ahead,
    tail_level,
    unit_of,
    value_unit,
)

LIGHTS = {"green": "#009e73", "yellow": "#f0c400", "red": "#d5281b"}


class Tile(NamedTuple):
    label: str
    value: str
    note: str
    colour: str | None = None


def page(report: ReportDocument, images: Mapping[str, bytes]) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from regimevol.render.html import draw_html, prose

    environment = Environment(
        loader=PackageLoader("regimevol.render.report", "."), autoescape=True, undefined=StrictUndefined,
        trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True,
    )  # fmt: skip
    name, subtitle = headline(report)
    html = environment.get_template("page.html").render(
        name=name,
        subtitle=subtitle,
        newest=report["latest"]["date"] if "latest" in report else None,
        description=report.get("description"),
        tiles=list(_tiles(report)),
        findings=[(each["topic"], each["text"]) for each in report["findings"]],
        warnings=[(each["code"], each["message"]) for each in shown_warnings(report)],
        chapters=[(each.key, each.title, draw_html(each.blocks, images)) for each in chapters(report)],
        prose=prose,
    )
    return printable(html)


def _tiles(report: ReportFacts) -> Iterator[Tile]:
    """The few figures that a reader looks for first."""
    latest, labels, (_, scenario) = report.get("latest"), report.get("labels", []), first_scenario(report)
    if risk := book_risk(report):
        yield from _book_tiles(report, risk)
        return
    if latest and len(labels) > 1:
        at = latest["regime"] - 1
        note = f"probability {percent(latest['probability'])}" if report["hidden"] else labels[at]
        label = "Hidden state" if report["hidden"] else "Regime"
        yield Tile(label, f"{at + 1} of {len(labels)}", note, regime_colours(len(labels))[at])
    if scenario:
        unit, level, date = unit_of(report), tail_level(scenario["VaR"]), scenario["date"][0]
        when = f"for {date}" if isinstance(date, str) else "next step"
        whose = "Portfolio volatility" if report["results"]["forecast"].get("weights") else "Volatility"
        yield Tile(whose, amount(root(scenario["variance"][0]), unit), f"{per_step(report)}, {when}")
        var, shortfall = (amount(each[level][0], value_unit(report)) for each in (scenario["VaR"], scenario["ES"]))
        change = price_change(report, scenario, level, 0)
        if quotes_prices(report, scenario):
            yield Tile(f"Price, {level_name(level)} quantile", amount(scenario["price"][level][0], "", 4), when)
        elif change is not None and value_unit(report) != "%":
            note = f"in the price, where {who_loses(level)}; "
            note += f"as a {value_unit(report)}, {var}, with an expected shortfall of {shortfall}"
            yield Tile(f"{level_name(level)} VaR", amount(change, "%"), note)
        else:
            named = f" ({value_unit(report)})" * (value_unit(report) not in ("", "%"))
            yield Tile(f"{level_name(level)} VaR", var, f"expected shortfall {shortfall}{named}")
    if "stability" in report["results"]:
        yield Tile("Stable", stable_word(report).capitalize(), "; ".join(_stability_notes(report)))


def _book_tiles(report: ReportFacts, risk: BookRisk) -> Iterator[Tile]:
    forecast, gain, level = risk.forecast, risk.scenario["pnl"], risk.level
    currency, step, standing = forecast.get("currency"), forecast.get("step", "step"), report.get("standing")
    for at in dict.fromkeys((0, forecast["horizon"] - 1)):
        label = f"{level_name(level)} VaR, {steps_ahead(at + 1, step)}"
        yield Tile(label, loss(gain["VaR"][level][at], currency), f"ES {loss(gain['ES'][level][at], currency)}")
    if standing and standing["previous"] and (pair := loss_change(forecast, standing, level)):
        note = f"in the next {step}'s VaR, since {standing['previous']['origin']}"
        yield Tile("Change", money(pair[1] - pair[0], currency, signed=True), note)
    lights = [("backtest", *found) for found in [backtest_light(report)] if found]
    if standing and level in (record := standing["record"]["first"]) and (own := record[level].get("traffic_light")):
        lights.append(("published", own, steps_ahead(own["days"], step)))
    for source, light, span in lights:
        note = f"{light['hits']} beyond the VaR in {span}"
        yield Tile(f"Traffic light, {source}", light["zone"].capitalize(), note, LIGHTS[light["zone"]])


def _stability_notes(report: ReportFacts) -> list[str]:
    """All that the sentence below the tile holds against its one word."""
    stability, alone, notes = report["results"]["stability"], explosive_alone(report), []
    if stable_word(report) == "in doubt":
        notes.append("stable at the estimates only")
    if alone:
        noun = "state" if report.get("hidden") else "regime"
        notes.append(f"{noun}{'s' * (len(alone) > 1)} {listed(alone)} explosive alone")
    finite = second["finite"] if (second := stability["moments"].get("2")) else None
    if finite is False or (finite and stability["stable"] and not notes):
        notes.append("finite variance" if finite else "no finite variance")
    return notes
