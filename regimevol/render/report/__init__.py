"""The text of `report`."""

from regimevol.documents.report import ReportDocument
from regimevol.render.document import Blocks, Heading, Illustration, Paragraph, Title
from regimevol.render.report.chapters import chapters, headline
from regimevol.render.report.findings import further_findings


def blocks(report: ReportDocument) -> Blocks:
    name, subtitle = headline(report)
    found: Blocks = [Title(f"{name}: {subtitle}" if subtitle else name, report.get("description") or "")]
    for answer in report["answers"]:
        found.append(Paragraph(" ".join([answer["question"], f"{answer['headline']}.", *answer["details"]])))
    found += [Heading("Findings")] * bool(report["answers"])
    found += [Paragraph(f"{each['topic']}. {each['text']}") for each in further_findings(report)]
    for chapter in chapters(report):
        if not all(isinstance(block, Illustration) for block in chapter.body):
            found += chapter.blocks
    return found
