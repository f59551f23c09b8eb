"""report.html: one file that needs nothing from elsewhere."""

from collections.abc import Mapping

from regimevol.documents.report import ReportDocument
from regimevol.render.document import Illustration
from regimevol.render.report.chapters import chapters, headline
from regimevol.render.report.findings import further_findings
from regimevol.render.text import printable

LEADING = ("figures/forecast_fan.png", "figures/forecast_volatility.png")
"""The first of these that is drawn stands beside the findings."""


def page(report: ReportDocument, images: Mapping[str, bytes]) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from regimevol.render.html import draw_html, prose

    environment = Environment(
        loader=PackageLoader("regimevol.render.report", "."), autoescape=True, undefined=StrictUndefined,
        trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True,
    )  # fmt: skip
    name, subtitle = headline(report)
    lead = [each for each in report["figures"] if each["file"] in LEADING][:1]
    rest: ReportDocument = {**report, "figures": [each for each in report["figures"] if each not in lead]}
    html = environment.get_template("page.html").render(
        name=name,
        subtitle=subtitle,
        newest=report["latest"]["date"] if "latest" in report else None,
        description=report.get("description"),
        answers=report["answers"],
        lead=draw_html([Illustration(each["file"], each["title"], each["caption"]) for each in lead], images),
        findings=[(each["topic"], each["text"]) for each in further_findings(report)],
        chapters=[(each.key, each.title, draw_html(each.blocks, images)) for each in chapters(rest)],
        prose=prose,
    )
    return printable(html)
