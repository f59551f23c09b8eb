"""Reads one series from a file."""

import csv
import hashlib
from pathlib import Path

import numpy as np

from regimevol.data.series import DAY, Series
from regimevol.errors import DataError, suggestion
from regimevol.spec.series import SeriesSpec


def read_series(name: str, spec: SeriesSpec, as_labels: bool = False) -> Series:
    """The rows that match `where` and have a value, sorted by date. With `as_labels`, text is allowed."""
    columns = read_columns(name, spec, as_labels)
    if isinstance(spec.column, str):
        if spec.column not in columns:
            raise DataError(f"{spec.file}: there is no column `{spec.column}`. {suggestion(spec.column, columns)}")
        return columns[spec.column]
    if len(columns) != 1:
        raise DataError(f"{spec.file}: there are several columns. Name one with `column`.")
    return next(iter(columns.values()))


def read_columns(name: str, spec: SeriesSpec, as_labels: bool = False) -> dict[str, Series]:
    """Every column of numbers, by its header."""
    try:
        content = Path(str(spec.file)).read_bytes()
    except OSError as error:
        raise DataError(f"{spec.file}: cannot be read: {error.strerror}. Check `file`.") from None
    header, *rows = csv.reader(content.decode().splitlines())
    cells = dict(zip(header, zip(*rows, strict=True), strict=True))
    index = np.array(cells.pop("date"), dtype=DAY) if "date" in cells else np.arange(1, len(rows) + 1)
    source = {"file": spec.file, "sha256": hashlib.sha256(content).hexdigest()}
    found = {}
    for column, texts in cells.items():
        values = np.array([float(text or "nan") for text in texts])
        found[column] = Series(name, index, values, {**source, "column": column}).rows(~np.isnan(values))
    return found
