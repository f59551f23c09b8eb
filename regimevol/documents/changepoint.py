"""changepoint.json."""

from typing import Final, Literal, NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, Span, Stamp
from regimevol.documents.fit import ParameterEntry
from regimevol.documents.hypotheses import LaggedTest

SEGMENT_TESTS: Final = ("ljung_box", "mcleod_li")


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


class SegmentCorrelation(LaggedTest):
    """Ljung and Box's Q."""

    autocorrelation: Number
    """At the last of the lags."""


class Segment(Span):
    mean: float
    volatility: Number
    skewness: NotRequired[Number]
    kurtosis: Number
    ljung_box: NotRequired[SegmentCorrelation | None]
    mcleod_li: NotRequired[SegmentCorrelation | None]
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
