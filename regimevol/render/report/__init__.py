"""The text of `report`."""

from regimevol.documents.report import ReportDocument
from regimevol.render.document import Blocks, Bullets, Heading, Illustration, Paragraph, Title
from regimevol.render.report.chapters import chapters, headline, shown_warnings


def blocks(report: ReportDocument) -> Blocks:
    name, subtitle = headline(report)
    found: Blocks = [Title(f"{name}: {subtitle}" if subtitle else name, report.get("description") or "")]
    found += [Paragraph(f"{each['topic']}. {each['text']}") for each in report["findings"]]
    if warnings := shown_warnings(report):
        found += [Heading("Warnings"), Bullets([each["message"] for each in warnings])]
    for chapter in chapters(report):
        if not all(isinstance(block, Illustration) for block in chapter.body):
            found += chapter.blocks
    return found
