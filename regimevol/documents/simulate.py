"""simulate.json."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, Provenance, Stamp


class DrawnSeries(TypedDict):
    mean: Number
    std: Number
    kurtosis: Number
    min: Number
    max: Number


class DrawnRegime(TypedDict):
    label: str
    frequency: float


class Overflow(TypedDict):
    path: int
    t: int


class SimulateDocument(NamedHeader, Provenance):
    model: str
    n: int
    paths: int
    burn_in: int
    shocks: str
    seed: int
    rows: int
    parameters: dict[str, float]
    series: dict[str, DrawnSeries]
    regimes: list[DrawnRegime]
    overflows: list[Overflow]
    origin: NotRequired[Stamp]
    """With `from: last`, the observation that the paths go on from."""
    scenario: NotRequired[str]
