"""changepoint.json."""

from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, Span, Stamp
from regimevol.documents.fit import ParameterEntry


class DatedBreak(TypedDict):
    index: int
    date: Stamp
    statistic: float


class BreakBootstrap(TypedDict):
    draws: int
    seed: int
    alpha: float
    beta: float


class WholeSampleTest(DatedBreak):
    critical_value: float
    p_value: float
    bootstrap_p_value: Number
    bootstrap: BreakBootstrap | None


class SegmentFit(TypedDict):
    model: str
    loglik: float
    persistence: Number
    half_life: Number
    parameters: dict[str, ParameterEntry]


class Segment(Span):
    mean: float
    volatility: Number
    kurtosis: Number
    fit: NotRequired[SegmentFit | None]


class BreakRegimes(TypedDict):
    """A `regimes` block for a spec."""

    kind: Literal["breaks"]
    dates: list[Stamp]


class SegmentRefits(TypedDict):
    whole_sample: SegmentFit | None
    persistence_without_breaks: Number
    persistence_with_breaks: Number
    share_fitted: float


class ChangepointDocument(NamedHeader):
    series: str
    prefiltered: bool
    sample: Span
    method: Literal["icss", "pelt"]
    test: str
    level: float
    penalty: Number
    min_segment: int
    max_breaks: int | None
    verdict: str
    whole_sample: WholeSampleTest
    breaks: list[DatedBreak]
    segments: list[Segment]
    regimes: BreakRegimes | None
    refit: NotRequired[SegmentRefits]
