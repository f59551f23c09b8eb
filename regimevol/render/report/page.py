"""report.html: one file that needs nothing from elsewhere."""

import base64
import re
from collections.abc import Iterator, Mapping
from typing import Any

from regimevol.arrays import Json
from regimevol.render.figures.colours import regime_colours
from regimevol.render.report.blocks import blocks
from regimevol.render.report.chapters import chapters, headline, shown_warnings
from regimevol.render.text import percent, printable
from regimevol.render.wording import (
    amount,
    first_scenario,
    level_name,
    per_step,
    quotes_prices,
    root,
    stable_word,
    tail_level,
    unit_of,
)


def page(report: Json, images: Mapping[str, bytes]) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("regimevol.render.report", "."), autoescape=True, undefined=StrictUndefined,
        trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True,
    )  # fmt: skip
    environment.globals["prose"] = _prose
    name, subtitle = headline(report)
    html = environment.get_template("page.html").render(
        name=name, subtitle=subtitle, report=report, tiles=list(_tiles(report)), warnings=shown_warnings(report),
        chapters=list(chapters(report)), blocks=blocks,
        images={file: base64.b64encode(png).decode() for file, png in images.items()},
    )  # fmt: skip
    return printable(html)


def _prose(text: str) -> Any:
    """Escaped, with `code` set apart, and dates and negative numbers kept on one line."""
    from markupsafe import Markup, escape

    safe = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d|(?<= )-\d[\d.]*", r'<span class="whole">\g<0></span>', safe))


def _tile(label: str, value: Any, note: str, colour: str | None = None) -> Json:
    return {"label": label, "value": value, "note": note, "colour": colour}


def _tiles(report: Json) -> Iterator[Json]:
    """The few figures that a reader looks for first."""
    latest, labels, (_, scenario) = report.get("latest"), report.get("labels", ()), first_scenario(report)
    if latest and len(labels) > 1:
        at = latest["regime"] - 1
        note = f"probability {percent(latest['probability'])}" if report["hidden"] else labels[at]
        label = "Hidden state" if report["hidden"] else "Regime"
        yield _tile(label, f"{at + 1} of {len(labels)}", note, regime_colours(len(labels))[at])
    if scenario:
        unit, level, date = unit_of(report), tail_level(scenario["VaR"]), scenario["date"][0]
        when = f"for {date}" if isinstance(date, str) else "next step"
        whose = "Portfolio volatility" if report["results"]["forecast"].get("weights") else "Volatility"
        yield _tile(whose, amount(root(scenario["variance"][0]), unit), f"{per_step(report)}, {when}")
        shortfall = f"expected shortfall {amount(scenario['ES'][level][0], unit)}"
        if quotes_prices(report):
            yield _tile(f"Price, {level_name(level)} quantile", amount(scenario["price"][level][0], "", 4), when)
        else:
            yield _tile(f"{level_name(level)} VaR", amount(scenario["VaR"][level][0], unit), shortfall)
    if stability := report["results"].get("stability"):
        word, _, doubt = stable_word(report).partition(", ")
        finite = {True: "finite variance", False: "no finite variance"}
        variance = finite.get((stability.get("moments") or {}).get("2", {}).get("finite"), "")
        yield _tile("Stable", word.capitalize(), "but not beyond doubt" if doubt else variance)
