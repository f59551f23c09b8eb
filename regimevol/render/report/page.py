"""report.html: one file that needs nothing from elsewhere."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from regimevol.documents.report import ReportDocument, ReportFacts
from regimevol.render.figures.colours import regime_colours
from regimevol.render.numbers import percent
from regimevol.render.report.chapters import chapters, headline, shown_warnings
from regimevol.render.text import printable
from regimevol.render.wording import (
    amount,
    explosive_alone,
    first_scenario,
    level_name,
    listed,
    per_step,
    price_change,
    quotes_prices,
    root,
    stable_word,
    tail_level,
    unit_of,
    value_unit,
)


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
            note = f"in the price; as a {value_unit(report)}, {var}, with an expected shortfall of {shortfall}"
            yield Tile(f"{level_name(level)} VaR", amount(change, "%"), note)
        else:
            named = f" ({value_unit(report)})" * (value_unit(report) not in ("", "%"))
            yield Tile(f"{level_name(level)} VaR", var, f"expected shortfall {shortfall}{named}")
    if "stability" in report["results"]:
        yield Tile("Stable", stable_word(report).capitalize(), "; ".join(_stability_notes(report)))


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
