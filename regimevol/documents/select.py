"""select.json."""

from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, RawSpec, Span
from regimevol.documents.fit import ParameterEntry
from regimevol.documents.hypotheses import BootstrapTest


class CandidateRow(TypedDict):
    """A candidate has either its figures or an `error`."""

    name: str
    settings: RawSpec
    model: str | None
    n: int | None
    parameters: int | None
    effective_parameters: NotRequired[float | None]
    loglik: Number
    aic: Number
    bic: Number
    kurtosis: Number
    insignificant: list[str] | None
    error: str | None


class ListedCandidate(CandidateRow):
    selected: bool


class BandFindings(TypedDict, total=False):
    """Only in a band search."""

    driver: str | None
    statistic: Number
    p_value: Number
    bootstrap: BootstrapTest | None
    fits: int


class SelectDocument(NamedHeader, BandFindings):
    search: Literal["bands", "candidates"]
    rule: Literal["aic", "bic", "significant"]
    sample: Span
    selected: CandidateRow
    estimates: NotRequired[dict[str, ParameterEntry]]
    covariance_kind: NotRequired[str]
    """The winner's parameters, and the kind of its covariance."""
    candidates: list[ListedCandidate]
    selected_spec: RawSpec
