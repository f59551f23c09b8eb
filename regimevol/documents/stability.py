"""stability.json. An answer of None means too close to call."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, Provenance


class ExponentInterval(TypedDict):
    level: float
    low: float
    high: float
    std_error: float
    held: list[str]


class Lyapunov(TypedDict):
    estimate: Number
    std_error: Number
    method: str
    stable: bool | None
    interval: NotRequired[ExponentInterval | None]


class MomentCondition(TypedDict):
    coefficient: Number
    std_error: Number
    finite: bool | None
    method: str
    note: str | None


class MomentEntry(MomentCondition):
    hidden: NotRequired[MomentCondition]
    """If the regimes were hidden."""


class RegimeStability(TypedDict):
    label: str
    frequency: float
    lyapunov: Number
    lyapunov_std_error: Number
    persistence: Number
    stable: bool | None
    ar_root: NotRequired[Number]
    # Those of a hidden state.
    variance: NotRequired[Number]
    kurtosis: NotRequired[Number]


class FurtherCondition(TypedDict):
    key: str
    name: str
    value: Number
    limit: Number
    holds: bool | None


class MeanStability(TypedDict):
    root: Number
    stable: bool | None


class WithModelShocks(TypedDict):
    lyapunov: Lyapunov
    moments: dict[str, MomentEntry]


class MomentMethods(TypedDict):
    """How each column of moments.csv was found. None where it is left empty."""

    variance: str | None
    kurtosis: str | None


RegionBounds = TypedDict("RegionBounds", {"from": list[Number], "to": list[Number]})


class StabilityRegion(TypedDict):
    x: str
    y: str
    at: list[float]
    values: list[float]
    stable: RegionBounds
    finite_variance: RegionBounds


class AsymptoticCovariance(TypedDict):
    names: list[str]
    matrix: list[list[float]]
    std_errors: list[Number]
    held: list[str]
    steps: int


class MemberStability(TypedDict):
    model: str
    stable: bool | None
    verdict: str
    lyapunov: Lyapunov
    moments: dict[str, MomentEntry]


class StabilityFindings(TypedDict):
    """What `Assessment.body` holds."""

    stable: bool | None
    verdict: str
    lyapunov: Lyapunov
    moments: dict[str, MomentEntry]
    regimes: list[RegimeStability]
    conditions: list[FurtherCondition]
    mean: NotRequired[MeanStability]
    members: NotRequired[list[MemberStability]]
    transition: NotRequired[list[list[float]]]
    model_shocks: NotRequired[WithModelShocks]
    moments_csv: NotRequired[MomentMethods]
    region: NotRequired[StabilityRegion]
    asymptotic_covariance: NotRequired[AsymptoticCovariance | None]


class StabilityDocument(NamedHeader, Provenance, StabilityFindings):
    model: str
    shocks: str
    notes: list[str]
