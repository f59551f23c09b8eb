"""Which files a result was made from, and how they were read."""

from typing import TypedDict


class Reading(TypedDict, total=False):
    """Each stage of reading adds what it found."""

    sheet: str
    compression: str
    encoding: str
    encoding_assumed: bool
    separator: str
    header_lines: list[int]
    data_lines: list[int]
    footer_lines: int
    decimal: str
    unit: str
    rows: int
    missing: int
    date: list[str]
    date_form: str
    clock: str
    order: str


class SeriesSource(TypedDict, total=False):
    """Empty for a series that came from Python."""

    file: str
    sha256: str
    column: str | list[str]
    read: Reading


class InputDigest(TypedDict):
    series: str
    file: str
    sha256: str


class InputFile(InputDigest):
    column: str | list[str]
    read: Reading


def digest_of(file: InputFile) -> InputDigest:
    return {"series": file["series"], "file": file["file"], "sha256": file["sha256"]}
