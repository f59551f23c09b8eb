"""The summary of a run over many specs."""

from typing import TypedDict

from regimevol.documents.common import Header, Number, Stamp


class SummaryFigures(TypedDict, total=False):
    """Each command has its own. They are None for a spec that failed."""

    n: int | None
    end: Stamp | None
    loglik: Number
    aic: Number
    bic: Number
    persistence: Number
    # Of `forecast`: the next step, and the delivery period.
    date: Stamp | None
    sd: Number
    low_price: Number
    median_price: Number
    high_price: Number
    delivery_median: Number
    # Of `backtest`: its winner, and the figures of its first model, with the lead over the best of the others.
    winner: str | None
    """`select` has one too."""
    qlike: Number
    log_loss: Number
    pinball: Number
    qlike_lead: Number
    log_loss_lead: Number
    traffic_light: str | None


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
