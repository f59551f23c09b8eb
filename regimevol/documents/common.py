"""What all documents share."""

from typing import Any, Literal, NotRequired, TypedDict

from regimevol.version import RESULT_FORMAT, VERSION

Stamp = int | str
"""An ISO date or time, or a row number where the data has no dates."""
Number = float | None
"""JSON has null for what is unknown or not finite. Until a document is made plain, that may be NaN or infinity."""
Matrix = list[list[Number]]
RawSpec = dict[str, Any]
"""Keys of a spec, as YAML has them."""
EXTREMES: tuple[tuple[Literal["min", "max"], Literal["min_date", "max_date"]], ...] = (
    ("min", "min_date"),
    ("max", "max_date"),
)
"""The keys of a series' ends, each with that of its date."""


class WarningEntry(TypedDict):
    code: str
    message: str


class Failure(TypedDict):
    exit_code: int
    message: str


class Header(TypedDict):
    format: int
    command: str
    regimevol: str
    warnings: list[WarningEntry]
    files: NotRequired[dict[str, str]]
    """Once it is stored: the sha256 of the command's other files."""
    failure: NotRequired[Failure]
    """In an attempt that was kept as COMMAND.failed.json."""


class NamedHeader(Header):
    name: str


class Span(TypedDict):
    n: int
    start: Stamp
    end: Stamp


class ExtremeMove(TypedDict):
    series: str
    date: Stamp
    size: float
    """In conditional standard deviations, and negative below the forecast."""


class Provenance(TypedDict):
    parameters_sha256: str


def header(command: str) -> Header:
    """The start of a document. Its `Result` fills in the warnings."""
    return {"format": RESULT_FORMAT, "command": command, "regimevol": VERSION, "warnings": []}
