"""CSV as results have it: a header, commas, ISO dates and full precision."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.results.record import Columns, Table

ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Written:
    """A table that is CSV already, as a worker hands it back."""

    content: bytes

    @classmethod
    def of(cls, table: Table) -> "Written":
        return cls(b"".join(csv_chunks(table)))

    def __call__(self) -> list[Columns]:
        import pandas as pd

        header = self.content.partition(b"\n")[0].split(b",")
        frame = pd.read_csv(io.BytesIO(self.content), float_precision="round_trip")
        if b"date" in header and frame["date"].dtype.kind not in "if":
            frame["date"] = pd.to_datetime(frame["date"])
        return [{str(name): column.to_numpy() for name, column in frame.items()}]


def csv_chunks(table: Table) -> Iterator[bytes]:
    if isinstance(table, Written):
        yield table.content
        return
    for number, columns in enumerate(table()):
        if number == 0:
            yield (",".join(map(_text, columns)) + "\n").encode()
        for start in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
            cells = [_cells(column[start : start + ROWS_AT_ONCE]) for column in columns.values()]
            yield ("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode()


def _cells(column: Any) -> list[str]:
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "M":
            return column.astype(str).tolist()
        if column.dtype.kind in "iu" or (column.dtype.kind == "f" and np.isfinite(column).all()):
            return list(map(repr, column.tolist()))
        column = column.tolist()
    return [_cell(value) for value in column]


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
