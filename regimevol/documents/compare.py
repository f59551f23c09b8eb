"""compare.json."""

from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import Header, Number, Span
from regimevol.documents.hypotheses import BootstrapTest

RatioMethod = Literal["lr", "lr_kurtosis", "lr_sandwich", "bootstrap"]


class ComparedModel(TypedDict):
    name: str
    model: str
    regimes: int
    n: int
    parameters: int
    effective_parameters: NotRequired[float]
    """What the criteria count. Without a prior it is `parameters`."""
    loglik: float
    aic: float
    bic: float
    kurtosis: Number


class BestModels(TypedDict):
    aic: str
    bic: str


class RatioBootstrap(BootstrapTest):
    shocks: Literal["empirical", "model"]


class RatioTest(TypedDict):
    lr_corrected: Number
    p_value: Number
    method: RatioMethod | None
    upper_bound: bool


class NestedTest(RatioTest):
    null: str
    alternative: str
    df: float
    """Whole, unless a prior shrinks one of the two."""
    lr: float
    wald: Number
    wald_df: int | None
    wald_p_value: Number
    on_bound: list[str]
    bootstrap: RatioBootstrap | None
    asymptotic_p_value: Number
    note: str | None


class CompareDocument(Header):
    name: NotRequired[str]
    """Under `for_each`, that of the first spec's model."""
    sample: Span
    models: list[ComparedModel]
    best: BestModels
    tests: list[NestedTest]
