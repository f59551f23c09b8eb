"""history.jsonl, and what changed from one fit to the next."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import Number, Stamp, WarningEntry
from regimevol.documents.fit import HashedSpan
from regimevol.documents.inputs import InputDigest


class ParameterShift(TypedDict):
    name: str
    before: float
    after: float
    shift: Number


class RowChanges(TypedDict, total=False):
    new_rows: int
    revised_rows: int | None
    """None where it cannot be known."""
    revised_dates: list[Stamp]
    inserted_rows: int
    removed_rows: int
    rows_left_behind: int
    regime_changes: int
    companions_revised: bool


class Changes(RowChanges, total=False):
    previous_end: Stamp
    previous_n: int
    spec: list[str]
    parameters: list[ParameterShift]
    new_parameters: list[str]
    """Those that the earlier fit did not have."""
    unreadable: str
    """The earlier fit's path, where it cannot be read. There is then no other key."""


class SpecFile(TypedDict):
    file: str
    overridden: list[str]
    """The keys that `--set` gave."""


class RunRecord(TypedDict):
    name: str
    outcome: str
    exit_code: int | None
    error: str | None
    accepted: bool
    spec_file: NotRequired[SpecFile | None]
    inputs: list[InputDigest]
    estimates: dict[str, float]
    std_errors: dict[str, Number]
    loglik: Number
    sample: HashedSpan | None
    changes: Changes | None
    warnings: list[WarningEntry]


class HistoryLine(RunRecord):
    time: str
    format: int
    command: str
    regimevol: str
