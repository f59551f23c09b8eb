"""A class for each command's result, so that editors and type checkers know its attributes.

The attributes are the keys of the command's JSON, which `Result` looks up. A test holds them to the documents' types.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from regimevol.results.forecast import ForecastResult
from regimevol.results.record import Result

if TYPE_CHECKING:
    from regimevol.documents import backtest, changepoint, check, compare, describe, select, simulate, stability
    from regimevol.documents.common import Number, RawSpec, Span, Stamp
    from regimevol.documents.fit import ParameterEntry
    from regimevol.documents.hypotheses import BootstrapTest
    from regimevol.documents.init import InitDocument
    from regimevol.documents.learned import Vecm
    from regimevol.results.fit import FitResult


class BacktestResult(Result["backtest.BacktestDocument"]):
    models: list[backtest.ModelScores]
    tests: list[backtest.LossTest]
    confidence_set: backtest.ConfidenceSets
    winner: str
    verdict: str
    sample: Span
    settings: backtest.BacktestSettings
    weights: dict[str, float] | None
    known: list[str]
    scored: backtest.Scored
    step: str
    positions: dict[str, float]
    currency: str | None


class ChangepointResult(Result["changepoint.ChangepointDocument"]):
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
    whole_sample: changepoint.WholeSampleTest
    breaks: list[changepoint.DatedBreak]
    segments: list[changepoint.Segment]
    regimes: changepoint.BreakRegimes | None
    refit: changepoint.SegmentRefits


class CheckResult(Result["check.CheckDocument"]):
    model: str
    parameters: check.ParameterCounts
    series: dict[str, check.CheckedSeries]
    sample: Span | None
    regimes: list[check.CheckedRegime]


class CompareResult(Result["compare.CompareDocument"]):
    sample: Span
    models: list[compare.ComparedModel]
    best: compare.BestModels
    tests: list[compare.NestedTest]


class DescribeResult(Result["describe.DescribeDocument"]):
    targets: list[str]
    sample: Span
    outlier_threshold: float
    series: dict[str, describe.DescribedSeries | describe.LabelCounts]
    regimes: list[describe.DescribedRegime]
    prefilter: Vecm
    delay: describe.TargetDelay


class InitResult(Result["InitDocument"]):
    path: str | None
    text: str
    sample: Span

    def __init__(self, document: InitDocument, fit: FitResult) -> None:
        """`fit` is the trial of the spec, which `plot` draws."""
        super().__init__(document, fit.warnings)
        self._fit = fit


class SelectResult(Result["select.SelectDocument"]):
    search: Literal["bands", "candidates"]
    rule: Literal["aic", "bic", "significant"]
    sample: Span
    selected: select.CandidateRow
    estimates: dict[str, ParameterEntry]
    covariance_kind: str
    candidates: list[select.ListedCandidate]
    selected_spec: RawSpec
    driver: str | None
    statistic: Number
    p_value: Number
    bootstrap: BootstrapTest | None
    fits: int


class SimulateResult(Result["simulate.SimulateDocument"]):
    model: str
    parameters_sha256: str
    n: int
    paths: int
    burn_in: int
    shocks: str
    seed: int
    rows: int
    parameters: dict[str, float]
    series: dict[str, simulate.DrawnSeries]
    regimes: list[simulate.DrawnRegime]
    overflows: list[simulate.Overflow]
    origin: Stamp
    scenario: str


class StabilityResult(Result["stability.StabilityDocument"]):
    model: str
    parameters_sha256: str
    shocks: str
    stable: bool | None
    verdict: str
    lyapunov: stability.Lyapunov
    moments: dict[str, stability.MomentEntry]
    regimes: list[stability.RegimeStability]
    conditions: list[stability.FurtherCondition]
    mean: stability.MeanStability
    members: list[stability.MemberStability]
    transition: list[list[float]]
    model_shocks: stability.WithModelShocks
    moments_csv: stability.MomentMethods
    region: stability.StabilityRegion
    asymptotic_covariance: stability.AsymptoticCovariance | None
    notes: list[str]


KINDS: dict[str, type[Result[Any]]] = {
    "backtest": BacktestResult, "changepoint": ChangepointResult, "check": CheckResult, "compare": CompareResult,
    "describe": DescribeResult, "forecast": ForecastResult, "select": SelectResult, "simulate": SimulateResult,
    "stability": StabilityResult,
}  # fmt: skip
"""By command, for those that their document and tables make whole."""
