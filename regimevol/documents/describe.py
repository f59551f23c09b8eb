"""describe.json."""

from typing import Literal, NotRequired, TypedDict, final

from regimevol.documents.common import NamedHeader, Number, Span, Stamp
from regimevol.documents.hypotheses import Bound, Significance
from regimevol.documents.prefilter import Vecm

SeriesTestName = Literal["jarque_bera", "ljung_box", "corrected_portmanteau", "mcleod_li", "arch_lm", "adf", "kpss"]
CorrelogramColumn = Literal[
    "lag", "acf", "pacf", "band_plain", "band_nonparametric", "band_garch", "acf_squared", "pacf_squared",
    "band_nonparametric_squared",
]  # fmt: skip
Correlogram = dict[CorrelogramColumn, list[Number]]


class OutlyingValue(TypedDict):
    date: Stamp
    value: float
    score: float


class SeriesSummary(Span):
    mean: float
    std: Number
    skewness: Number
    kurtosis: Number
    min: float
    min_date: Stamp
    max: float
    max_date: Stamp
    zero_share: float
    outliers: list[OutlyingValue]


class SeriesTest(Significance):
    df: NotRequired[int]
    lags: NotRequired[int | None]
    p_value_is: NotRequired[Bound]
    reading: str


@final
class DescribedSeries(SeriesSummary):
    tests: dict[SeriesTestName, SeriesTest]
    correlogram: NotRequired[Correlogram]


@final
class LabelCounts(Span):
    labels: dict[str, int]


class DescribedRegime(TypedDict):
    label: str
    n: int
    frequency: float
    series: dict[str, SeriesSummary]


class DelayProfile(TypedDict):
    series: str
    unit: Literal["days", "rows"]
    sample: Span
    best: int
    as_good: list[int]
    stands_out: bool
    days: list[int]
    correlation: list[float]
    partial_correlation: list[float]
    likelihood_ratio: list[float]


class TargetDelay(DelayProfile):
    target: str


class DescribeDocument(NamedHeader):
    targets: list[str]
    sample: Span
    outlier_threshold: float
    series: dict[str, DescribedSeries | LabelCounts]
    regimes: list[DescribedRegime]
    prefilter: NotRequired[Vecm]
    delay: NotRequired[TargetDelay]
