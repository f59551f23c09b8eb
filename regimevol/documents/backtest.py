"""backtest.json."""

from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import Header, Number, Span, Stamp
from regimevol.documents.hypotheses import Significance

Loss = Literal["mse", "qlike", "log_loss", "pinball", "price_pinball"]
Scored = Literal["value", "sum", "gain"]
"""The column of backtest.csv that VaR and ES are held against."""


class BacktestSettings(TypedDict):
    last: int
    refit_every: int | None
    window: int | Literal["expanding", "fixed"]
    horizon: int
    cumulative: NotRequired[bool]
    levels: list[float]
    confidence: float


Zone = Literal["green", "yellow", "red"]


class TrafficLight(TypedDict):
    zone: Zone
    hits: int
    days: int
    worst: int
    """The most hits in any run of that many days."""
    worst_zone: Zone
    worst_end: Stamp
    every: NotRequired[int]
    """Where forecasts overlap, only one in so many is counted, and `days` is the number of those."""


class Breach(TypedDict):
    date: Stamp
    VaR: float
    realised: float


class Coverage(TypedDict):
    hits: int
    expected: float
    rate: float
    kupiec: Significance
    independence: Significance
    christoffersen: Significance
    pinball: NotRequired[float]
    price_pinball: NotRequired[float]
    price_hits: NotRequired[int]
    exceptions: NotRequired[list[Stamp]]
    newest_exceptions: NotRequired[list[Breach]]
    traffic_light: NotRequired[TrafficLight]


class ShortfallTest(Significance):
    predicted: Number
    realised: Number


class FailedRefit(TypedDict):
    origin: Stamp
    cause: str


class RefitCounts(TypedDict, total=False):
    """The mixture has none."""

    fits: int
    failed_fits: int
    failures: list[FailedRefit]


class ModelScores(RefitCounts):
    name: str
    n: int
    mse: float
    qlike: float
    log_loss: NotRequired[Number]
    """None where a forecast has no density."""
    pinball: NotRequired[float]
    price_pinball: NotRequired[float]
    """Both are summed over the levels."""
    VaR: dict[str, Coverage]
    ES: dict[str, ShortfallTest]


class DieboldMariano(Significance):
    difference: float
    lags: int


class LossTest(DieboldMariano):
    first: str
    second: str
    loss: Loss


class ConfidenceSet(TypedDict):
    loss: Loss
    confidence: float
    models: list[str]
    p_values: dict[str, Number]
    block: int


class ConfidenceSets(ConfidenceSet):
    """That by the loss that ranks the models, with the others inside."""

    by_mse: NotRequired[ConfidenceSet]
    by_log_loss: NotRequired[ConfidenceSet]
    by_pinball: NotRequired[ConfidenceSet]
    by_price: NotRequired[ConfidenceSet]


class BacktestScores(TypedDict):
    models: list[ModelScores]
    tests: list[LossTest]
    confidence_set: ConfidenceSets
    winner: str
    verdict: str


class BacktestDocument(Header, BacktestScores):
    name: NotRequired[str]
    """Under `for_each`, that of the first spec's model."""
    sample: Span
    settings: BacktestSettings
    weights: dict[str, float] | None
    known: list[str]
    scored: NotRequired[Scored]
    step: NotRequired[str]
    positions: NotRequired[dict[str, float]]
    """The units held."""
    currency: NotRequired[str | None]
