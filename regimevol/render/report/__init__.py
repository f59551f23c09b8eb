"""The text of `report`."""

from regimevol.arrays import Json
from regimevol.render.report.chapters import chapters, headline, shown_warnings
from regimevol.render.text import heading, paragraph, title


def lines(report: Json) -> list[str]:
    name, subtitle = headline(report)
    text = [*title(f"{name}: {subtitle}" if subtitle else name), *paragraph(report.get("description") or "")]
    for finding in report["findings"]:
        text += ["", *paragraph(f"{finding['topic']}. {finding['text']}")]
    if warnings := shown_warnings(report):
        text += [*heading("Warnings"), *(line for each in warnings for line in paragraph(each["message"], "- "))]
    for chapter in chapters(report):
        if body := chapter.lines + chapter.verbatim:
            text += ["", "", *title(chapter.title), *([""] if body[0] else []), *body]
    return text
