"""Reads one series from a file."""

import csv
import hashlib
from dataclasses import replace

import numpy as np

from regimevol.data.files.access import file_bytes
from regimevol.data.series import DAY, SECOND, Series
from regimevol.errors import DataError, suggestion
from regimevol.spec.series import SeriesSpec


def read_series(name: str, spec: SeriesSpec, as_labels: bool = False) -> Series:
    """The rows that match `where` and have a value, sorted by date. With `as_labels`, text is allowed."""
    columns = read_columns(name, spec, as_labels)
    wanted = [spec.column] if isinstance(spec.column, str) else spec.column or list(columns)
    if spec.column is None and len(columns) != 1:
        raise DataError(f"{spec.file}: there are several columns. Name one with `column`.")
    for column in wanted:
        if column not in columns:
            raise DataError(f"{spec.file}: there is no column `{column}`. {suggestion(column, columns)}")
    return replace(columns[wanted[0]], values=np.mean([columns[column].values for column in wanted], axis=0))


def read_columns(name: str, spec: SeriesSpec, as_labels: bool = False) -> dict[str, Series]:
    """Every column of numbers, by its header."""
    content = file_bytes(str(spec.file))
    header, *rows = csv.reader(content.decode("utf-8-sig").splitlines())
    rows = [row for row in rows if all(row[header.index(key)] == str(value) for key, value in spec.where.items())]
    cells = dict(zip(header, zip(*rows, strict=True), strict=True))
    index = np.arange(1, len(rows) + 1)
    if date := spec.date or next((each for each in ("date", "time_local", "time") if each in cells), None):
        stamps = cells.pop(date)
        index = np.array([text[:19] for text in stamps], dtype=DAY if len(stamps[0]) == 10 else SECOND)
    source = {"file": spec.file, "sha256": hashlib.sha256(content).hexdigest()}
    found = {}
    for column, texts in cells.items():
        labels = None
        try:
            values = np.array([float(text or "nan") for text in texts])
        except ValueError:
            if not as_labels:
                continue
            labels = tuple(sorted(set(texts) - {""}))
            values = np.array([labels.index(text) if text else np.nan for text in texts], dtype=float)
        if column != "t":
            series = Series(name, index, values, {**source, "column": column}, labels=labels)
            found[column] = series.rows(~np.isnan(values))
    return found
