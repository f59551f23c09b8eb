"""The `prefilter` of fit.json and describe.json."""

from typing import Literal, TypedDict

from regimevol.documents.common import Number
from regimevol.documents.hypotheses import LaggedTest, UnitRootTest


class Integration(TypedDict):
    adf: UnitRootTest
    kpss: UnitRootTest
    reading: str


class UnitRoots(TypedDict):
    level: Integration
    difference: Integration


LagCriterion = Literal["aic", "hqic", "bic"]


class LagSelection(TypedDict):
    criterion: LagCriterion
    longest: int
    best: dict[LagCriterion, int]
    aic: list[float]
    hqic: list[float]
    bic: list[float]


class TraceTest(TypedDict):
    rank: int
    eigenvalue: float
    statistic: float
    critical_value: float
    p_value: float


class Relation(TypedDict):
    coefficients: dict[str, float]
    constant: float
    loadings: dict[str, float]


class EquationTerm(TypedDict):
    estimate: float
    std_error: float
    p_value: float


class VecmEstimates(TypedDict):
    kind: Literal["vecm"]
    series: list[str]
    target: str
    n: int
    constant: Literal["restricted", "unrestricted"]
    prune: Number
    unit_roots: dict[str, UnitRoots]
    drift_ratios: dict[str, float]
    lags: int
    lag_selection: LagSelection | None
    trace: list[TraceTest]
    tested_rank: int
    rank: int
    relations: list[Relation]
    equations: dict[str, dict[str, EquationTerm]]
    presample: list[list[float]]


class Vecm(VecmEstimates):
    residual_covariance: list[list[float]]
    portmanteau: LaggedTest
    largest_root: float
