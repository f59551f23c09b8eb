"""A manager's three questions, which a report answers before all else. No answer names a key of the spec."""

from collections.abc import Collection

from regimevol.documents.report import Answer, ReportFacts
from regimevol.render.report.answers import at_risk, change, trust


def answers(facts: ReportFacts, warned: Collection[str]) -> list[Answer]:
    """`warned` has the codes of the warnings that are shown. Results without a model or a forecast answer nothing."""
    if not ("models" in facts or {"fit", "forecast"} & set(facts["results"])):
        return []
    replies = {
        "How much is at risk?": at_risk.reply(facts),
        "What changed?": change.reply(facts),
        f"Can the model{'s' * ('models' in facts)} be trusted?": trust.reply(facts, warned),
    }
    return [
        {"question": question, "headline": own.headline, "details": own.details, "light": own.light}
        for question, own in replies.items()
    ]
