"""fit.json."""

from typing import Literal, NotRequired, TypedDict, get_args

from regimevol.documents.common import Matrix, NamedHeader, Number, RawSpec, Span, Stamp
from regimevol.documents.hypotheses import ChiSquareTest, LaggedTest, SignBiasTest
from regimevol.documents.inputs import InputFile
from regimevol.documents.learned import Settled
from regimevol.documents.prefilter import Vecm


class HashedSpan(Span):
    sha256: str


class FitSample(HashedSpan):
    targets: list[str]


class ParameterEntry(TypedDict):
    estimate: float
    std_error: Number
    p_value: Number
    at_bound: bool
    fixed: bool
    identified: bool


class CovarianceEntry(TypedDict):
    kind: str
    names: list[str]
    matrix: Matrix


class PosteriorEntry(TypedDict):
    median: float
    low: float
    high: float
    """The ends of the central 95% interval."""
    r_hat: Number
    ess: float
    tail_ess: float


class PosteriorSummary(TypedDict):
    chains: int
    draws: int
    divergences: int
    priors: str
    parameters: dict[str, PosteriorEntry]
    kept: dict[str, list[float]]
    """The draws that forecasts average over."""


class FitRegime(TypedDict):
    label: str
    n: int
    frequency: float
    persistence: Number
    half_life: Number
    long_run_variance: Number | dict[str, Number]
    mean_variance: Number | dict[str, Number]
    """Both are by name where there are several series."""
    matrices: NotRequired[dict[str, list[Number] | Matrix]]
    # Those of a hidden state.
    expected_n: NotRequired[float]
    stationary_probability: NotRequired[float]
    duration: NotRequired[Number]
    duration_std_error: NotRequired[Number]


StateSwitch = TypedDict("StateSwitch", {"date": Stamp, "from": int, "to": int})
Spillover = TypedDict(
    "Spillover",
    {
        "name": str, "from": str, "to": str, "matrix": str, "regime": int | None, "estimate": float,
        "p_value": Number, "holm_p_value": Number, "significant": bool,
    },
)  # fmt: skip


class DrivenChain(TypedDict):
    """The hidden states' chain at one value of a driver."""

    value: float
    transition: list[list[float]]
    stationary: list[float] | None


class ModelFigures(TypedDict):
    regimes: list[FitRegime]
    persistence: Number
    half_life: Number
    # With hidden regimes.
    transition: NotRequired[list[list[float]]]
    transition_std_errors: NotRequired[Matrix]
    transition_by: NotRequired[dict[str, list[DrivenChain]]]
    last_probabilities: NotRequired[list[float]]
    switches: NotRequired[list[StateSwitch]]
    # With several series.
    spillovers: NotRequired[list[Spillover]]


class ModelTests(TypedDict, total=False):
    constant_correlation: LaggedTest


class ModelDescription(ModelFigures):
    """What `Model.describe` adds."""

    diagnostics: NotRequired[ModelTests]


class FitTests(TypedDict, total=False):
    ljung_box: LaggedTest
    ljung_box_squared: LaggedTest
    arch_lm: LaggedTest
    sign_bias: SignBiasTest
    jarque_bera: ChiSquareTest
    nyblom: ChiSquareTest
    """Of the whole model, never of one series among several."""


FitTestName = Literal["ljung_box", "ljung_box_squared", "arch_lm", "sign_bias", "jarque_bera", "nyblom"]
FIT_TESTS: tuple[FitTestName, ...] = get_args(FitTestName)


class Diagnostics(ModelTests, FitTests):
    series: NotRequired[dict[str, FitTests]]
    summary: str


class SearchSummary(TypedDict, total=False):
    """Empty where all parameters are fixed."""

    starts: int
    reached_best: int
    iterations: int
    remaining_gain: Number
    passed_over: Number


class StartupValues(TypedDict, total=False):
    """Where the recursions start. Each kind of model has some of these."""

    first_levels: list[float]
    early: list[list[float]]
    presample: list[float]
    mean_falls: list[float]
    members: list["StartupValues"]


class Derived(Settled):
    startup: StartupValues


class FitScores(TypedDict):
    model: str
    converged: bool
    loglik: float
    penalty: NotRequired[float]
    effective_parameters: NotRequired[float]
    """Both under a prior. `loglik` is without the penalty, and the criteria count the effective parameters."""
    aic: float
    bic: float


class MemberFit(FitScores):
    """On its own observations, with its parameters under their own names."""

    weight: float
    n: int
    persistence: Number
    half_life: Number
    parameters: dict[str, ParameterEntry]
    search: SearchSummary


class ResidualMoments(TypedDict, total=False):
    """Of the standardised residuals; by name where there are several series."""

    residual_mean: Number | dict[str, Number]
    residual_std: Number | dict[str, Number]
    residual_skewness: Number | dict[str, Number]


class FitFindings(FitScores, ModelFigures, ResidualMoments):
    sample: FitSample
    members: NotRequired[list[MemberFit]]
    kurtosis: Number
    parameters: dict[str, ParameterEntry]
    covariance: CovarianceEntry
    diagnostics: Diagnostics
    search: SearchSummary
    prefilter: NotRequired[Vecm]
    posterior: NotRequired[PosteriorSummary]


class ReportedFit(NamedHeader, FitFindings):
    """As a report holds it: without what only serves to run the model again."""

    spec: RawSpec


class FitDocument(ReportedFit):
    derived: Derived
    inputs: list[InputFile]
