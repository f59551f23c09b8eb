"""A file's cells as text, before anything is known of their meaning."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.errors import DataError
from regimevol.kernels import cells
from regimevol.spec.limits import MAX_COLUMNS, MAX_ROWS

SPACE, SPACES, NO_SEPARATOR = " ", "  ", ""
# The day that serial 0 stands for, counted from 1970.
EPOCH_1900, EPOCH_1904 = -25569, -24107


@dataclass(frozen=True)
class Cells:
    """One column. Cells of one shape differ only in their digits, so each shape is interpreted once."""

    buffer: Any
    starts: Any
    ends: Any

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: Any) -> str:
        return str(self.buffer.data[self.starts[row] : self.ends[row]], "utf-8", "replace")

    def take(self, rows: Any) -> "Cells":
        return Cells(self.buffer, self.starts[rows], self.ends[rows])

    @cached_property
    def shapes(self) -> tuple[Any, list[str]]:
        """Each cell's shape, and an example of each shape."""
        return self._groups(by_shape=True)

    @cached_property
    def distinct(self) -> tuple[Any, list[str]]:
        """Each cell's position among the distinct texts, and those texts."""
        return self._groups(by_shape=False)

    def _groups(self, by_shape: bool) -> tuple[Any, list[str]]:
        groups, firsts = cells.group(self.buffer, self.starts, self.ends, by_shape)
        return groups, [self.text(row) for row in firsts.tolist()]


@dataclass(frozen=True)
class Grid:
    place: str
    """The file, and the sheet where there is one."""
    separator: str | None
    """None in a workbook."""
    buffer: Any
    offsets: Any
    firsts: Any
    lines: Any
    flags: Any
    epoch: int = EPOCH_1900
    hides_errors: bool = False
    """Whether a cell that holds an error reads as an empty one."""

    @cached_property
    def widths(self) -> Any:
        return np.diff(self.firsts)

    @cached_property
    def filled_rows(self) -> Any:
        return np.flatnonzero(self.flags & cells.BLANK == 0)

    def row(self, row: int) -> list[str]:
        offsets, data = self.offsets[self.firsts[row] : self.firsts[row + 1] + 1].tolist(), self.buffer.data
        return [str(data[a:b], "utf-8", "replace").strip() for a, b in zip(offsets, offsets[1:], strict=False)]  # noqa: RUF007

    def column(self, rows: Any, position: int) -> Cells:
        """A row that does not reach that far gives its last cell."""
        return Cells(self.buffer, *cells.bounds(self.offsets, self.firsts, rows, position))

    def at(self, row: int) -> str:
        return f"{self.place}, {'row' if self.separator is None else 'line'} {self.lines[row]}"

    def error(self, row: int, cause: str) -> DataError:
        return DataError(f"{self.at(row)}: {cause}")


def split_text(place: str, text: bytes, separator: str, quote: str = '"') -> Grid:
    """`text` is UTF-8 whose only line end is the line feed."""
    text = text if text.endswith(b"\n") else text + b"\n"
    rows = cells.occurrences(text, 10)
    if rows > MAX_ROWS:
        raise DataError(f"{place}: it has {rows:,} lines, above the limit of {MAX_ROWS:,}. Export a shorter span.")
    gap = len(separator) if separator in (SPACE, SPACES) else 0
    mark = b"\0" if gap or not separator else separator.encode()
    if len(mark) > 1:
        text, mark = text.replace(mark, b"\x1f"), b"\x1f"
    most_cells = rows + sum(cells.occurrences(text, byte) for byte in (b" \t" if gap else mark))
    grid = Grid(place, separator, *cells.split(text, mark[0], gap, ord(quote), rows, most_cells))
    if grid.widths.max() > MAX_COLUMNS:
        row = int(grid.widths.argmax())
        raise grid.error(row, f"it has {grid.widths[row]:,} fields, above the limit of {MAX_COLUMNS:,}. Export fewer.")
    return grid


def from_rows(
    place: str, rows: Iterable[tuple[int, Sequence[str]]], epoch: int = EPOCH_1900, hides_errors: bool = False
) -> Grid:
    """A sheet's filled rows, by number. No cell can hold the control characters that stand for separator and quote."""
    plain = str.maketrans("\n\r\x1e\x1f\0", "     ")
    lines: list[int] = []
    texts = []
    for line, row in rows:
        # One empty row stands for any number of them.
        if line > (lines[-1] if lines else 0) + 1:
            lines.append(line - 1)
            texts.append("\x1f" * (len(row) - 1))
        lines.append(line)
        texts.append("\x1f".join(cell.translate(plain) for cell in row))
    grid = split_text(place, "\n".join([*texts, ""]).encode(errors="replace"), "\x1f", "\x1e")
    return replace(grid, separator=None, lines=np.array(lines or [1]), epoch=epoch, hides_errors=hides_errors)


def as_typed(text: str) -> str:
    """A sheet's number as its user knows it. The grid holds it without a decimal mark, as in 3862e-2."""
    return repr(float(text)) if re.fullmatch(r"-?[0-9]+e-[0-9]+", text) else text


def spread(items: Any, size: int) -> list[int]:
    """At most `size` of an array's items, evenly spaced."""
    last, size = len(items) - 1, min(size, len(items))
    return [int(items[step * last // max(size - 1, 1)]) for step in range(size)]


def shown(text: str) -> str:
    """A cell, as a message quotes it."""
    text = " ".join(map(as_typed, text.split()))
    return f"`{text if len(text) <= 60 else text[:57] + '...'}`"
