"""CSV as results have it: a header, commas, ISO dates and full precision."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.kernels.csv_rows import rows

Columns = Mapping[str, Any]
Table = Callable[[], Iterable[Columns]]
"""Gives a CSV file's rows in chunks, each a mapping of equally long columns."""
ROWS_AT_ONCE = 20_000
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Written:
    """A table that is CSV already, as a worker hands it back."""

    content: bytes
    chunks: list[Columns]
    """CSV cannot give them back: it has no types, and guards text that looks like a formula."""

    @classmethod
    def of(cls, table: Table) -> "Written":
        chunks: list[Columns] = [dict(chunk) for chunk in table()]
        return cls(b"".join(csv_chunks(lambda: chunks)), chunks)

    def __call__(self) -> list[Columns]:
        return self.chunks


def csv_chunks(table: Table) -> Iterator[bytes]:
    if isinstance(table, Written):
        yield table.content
        return
    for number, columns in enumerate(table()):
        if number == 0:
            yield (",".join(map(_text, columns)) + "\n").encode()
        for start in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
            kinds, cells = zip(*(_typed(each[start : start + ROWS_AT_ONCE]) for each in columns.values()), strict=True)
            yield rows(list(cells), b"".join(kinds), len(cells[0]))


def _typed(column: Any) -> tuple[bytes, Any]:
    """A column as the kernel takes it, and the letter of its kind."""
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "f":
            return b"f", np.ascontiguousarray(column, dtype=np.float64)
        if column.dtype.kind in "iu" and np.can_cast(column.dtype, np.int64):
            return b"i", np.ascontiguousarray(column, dtype=np.int64)
        if column.dtype == _FIRST_DAY.dtype and column.min() >= _FIRST_DAY and column.max() <= _LAST_DAY:
            return b"d", column.astype(np.int64)
        if column.dtype.kind == "M":
            return b"t", column.astype(bytes).tolist()
        column = column.tolist()
    return b"t", [_cell(value).encode(errors="backslashreplace") for value in column]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    return _text(value) if isinstance(value, str) else str(value)


def _text(text: str) -> str:
    # A spreadsheet would run a cell that starts like a formula.
    if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\n\r') else text
