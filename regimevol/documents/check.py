"""The JSON of `check`."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import NamedHeader, Number, RawSpec, Span, Stamp
from regimevol.documents.inputs import SeriesSource


class SeriesProfile(TypedDict):
    n: int
    start: Stamp | None
    end: Stamp | None
    mean: Number
    min: Number
    max: Number
    min_date: NotRequired[Stamp]
    max_date: NotRequired[Stamp]
    labels: NotRequired[dict[str, int]]


class Gap(TypedDict):
    after: Stamp
    until: Stamp


class Gaps(TypedDict):
    count: int
    longest: list[Gap]


class Spacing(TypedDict):
    frequency: str | None
    gaps: Gaps


class CheckedSeries(SeriesProfile, Spacing, SeriesSource):
    zeros: int | None
    used: bool
    steps: RawSpec
    untransformed: SeriesProfile | None
    formula: NotRequired[dict[str, float]]
    """In place of `file`."""
    part_of: NotRequired[list[str]]
    """The series whose `formula`, `times` or `per` names this one."""
    rolls: NotRequired[list[Stamp]]
    """The rows that follow a change of contract, and so have no return."""


class ParameterCounts(TypedDict):
    estimated: int
    fixed: int


class CheckedRegime(TypedDict):
    label: str
    n: int | None
    frequency: Number


class CheckDocument(NamedHeader):
    model: str
    parameters: ParameterCounts
    series: dict[str, CheckedSeries]
    sample: Span | None
    regimes: list[CheckedRegime]
