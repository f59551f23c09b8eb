"""The summary of a run over many specs."""

from typing import TypedDict

from regimevol.documents.common import Header, Number, Stamp


class SummaryFigures(TypedDict, total=False):
    """Only `fit` has these. They are None for a spec that failed."""

    n: int | None
    end: Stamp | None
    loglik: Number
    aic: Number
    bic: Number
    persistence: Number


class SummaryRow(SummaryFigures):
    name: str
    spec: str
    outcome: str
    exit_code: int
    warnings: str
    """Their codes, with spaces between."""
    error: str


class BatchDocument(Header):
    specs: list[SummaryRow]
