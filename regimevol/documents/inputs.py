"""Which files a result was made from, and how they were read."""

from typing import TypedDict


class Reading(TypedDict, total=False):
    """Each stage of reading adds what it found."""

    sheet: str
    sheets: list[str]
    """Where several are joined. The other keys then describe the first, and the counts all."""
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


class FileSource(TypedDict):
    file: str
    sha256: str
    column: str | list[str]
    read: Reading


class SeriesSource(TypedDict, total=False):
    """Empty for a series that came from Python."""

    file: str
    sha256: str
    column: str | list[str]
    read: Reading
    parts: list[FileSource]
    """Where several files are joined. `sha256` is then that of their digests, end to end."""


class InputDigest(TypedDict):
    series: str
    file: str
    sha256: str


class InputFile(InputDigest):
    column: str | list[str]
    read: Reading


def digest_of(file: InputFile) -> InputDigest:
    return {"series": file["series"], "file": file["file"], "sha256": file["sha256"]}
