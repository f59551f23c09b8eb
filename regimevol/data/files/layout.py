"""Finds the table in a grid: below titles and headers, above footers. Between those, no row is passed over
unless it is empty, a comment or the header again."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from regimevol.data.files.grid import Grid, shown, spread
from regimevol.data.files.headers import column_names, find_header, header_cells, is_comment, is_ruler
from regimevol.data.files.kinds import DATE, MISSING, NUMBER, TEXT, kinds, mostly_digits
from regimevol.data.files.notation import is_error
from regimevol.data.files.soundness import check_quotes, checked_width, refuse_sideways
from regimevol.data.files.stacked import one_table
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import mentions
from regimevol.errors import DataError, Notice
from regimevol.kernels.cells import MARKED, initials
from regimevol.spec.series import Format

MOST_TITLE_ROWS = 5000
SAMPLED_CELLS = 20_000
# A dated row with numbers says more of the table than a title that happens to hold a number.
DATED_WEIGHT = 20


@dataclass(frozen=True)
class Shape:
    """What the table's usual row holds."""

    width: int
    date: int | None
    numbers: tuple[int, ...]

    def fits(self, cells: list[str]) -> bool:
        found = kinds(cells).ljust(self.width, MISSING)
        values = {found[position] for position in self.numbers}
        if self.date is not None:
            return found[self.date] == DATE and (NUMBER in values or not values) and len(cells) >= self.width
        return bool(values & {NUMBER, DATE}) and TEXT not in values and len(cells) >= self.width

    def may_be_data(self, cells: list[str]) -> bool:
        """Whether a row at the table's edge is one of its own, although empty or damaged."""
        found = kinds(cells).ljust(self.width, MISSING)
        values = {found[position] for position in self.numbers}
        if self.date is not None:
            stamp = cells[self.date] if self.date < len(cells) else ""
            if found[self.date] == DATE or mostly_digits(stamp) or is_error(stamp):
                return True
            # A row cut short before its date, or one whose date is lost.
            return (
                NUMBER in values and (found[self.date] == MISSING or stamp.startswith("##")) and not _is_summary(cells)
            )
        if _is_summary(cells):
            return False
        return (
            NUMBER in values or (not found.strip(MISSING) and len(cells) >= self.width) or mostly_digits("".join(cells))
        )


def find_table(grid: Grid, keys: Format) -> Table:
    rows = grid.filled_rows
    if not len(rows):
        raise DataError(f"{grid.place}: it is empty. Download or export it again.")
    header: list[int] | None = None
    if keys.header_row is not None:
        header = rows[grid.lines[rows] == keys.header_row].tolist()
        if keys.header_row and not header:
            raise DataError(f"{grid.place}: `format.header_row` is {keys.header_row}, and that line is empty. Mend it.")
        rows = rows[grid.lines[rows] > keys.header_row]
    comments = _comments(grid)
    plain = rows[~np.isin(rows, comments)] if comments else rows
    every, (plain, notices) = plain, one_table(grid, plain, header is not None)
    if len(plain) and plain[0] != every[0]:
        rows = rows[rows >= plain[0]]
    shape = _usual_shape(grid, plain)
    first, last = _edges(grid, plain, shape, header is not None)
    data = grid.row(plain[first])
    if header is None:
        header = find_header(grid, rows[: np.searchsorted(rows, plain[first])].tolist(), data)
    headings = [header_cells(grid, row, data) for row in header]
    refuse_sideways(grid, [*header, *plain[max(first - 3, 0) : first + 2]], shape.date is not None, bool(shape.numbers))
    body = _without_repeats(grid, plain[first : last + 1], header, shape)
    check_quotes(grid, header[-1:], body, shape.width)
    width = checked_width(grid, body, headings, shape.width)
    table = Table(grid, keys, body, *column_names(headings, width), header, notices)
    table.reading = {
        "header_lines": grid.lines[header].tolist(),
        "data_lines": [table.line(0), table.line(-1)],
        "footer_lines": len(every) - 1 - int(np.searchsorted(every, plain[last])),
    }
    if shape.date is None and last + 1 < len(plain) and plain[last + 1] == plain[last] + 1:
        row = plain[last + 1]
        message = f"{grid.at(row)}: {shown(' '.join(grid.row(row)))} is taken for a footer, and not read."
        table.notices.append(Notice("footer_skipped", message))
    return table


def _comments(grid: Grid) -> list[int]:
    marked = np.flatnonzero(grid.flags & MARKED != 0).tolist()
    return [row for row in marked if is_comment(grid.row(row))]


def _is_summary(cells: list[str]) -> bool:
    return mentions(next(filter(None, cells), ""), "summary")


def _usual_shape(grid: Grid, rows: Any) -> Shape:
    size = int(np.clip(SAMPLED_CELLS // grid.widths.max(), 12, 60))
    sample = [kinds(grid.row(row)) for row in sorted({*spread(rows, size), *rows[-5:].tolist()})]
    votes: Counter[tuple[int, int]] = Counter()
    # Of two shapes with equal votes the lower wins, since titles come first.
    for found in reversed(sample):
        if DATE in found or NUMBER in found:
            votes[len(found), found.find(DATE)] += DATED_WEIGHT if DATE in found and NUMBER in found else 1
    if not votes:
        if len(rows) < 3:
            raise DataError(f"{grid.place}: it has no rows of data. Download or export it again.")
        return Shape(Counter(map(len, sample)).most_common(1)[0][0], None, ())
    width, date = votes.most_common(1)[0][0]
    same = [found for found in sample if len(found) == width]
    if date >= 0 and sum(found[date] == NUMBER for found in same) > sum(found[date] == DATE for found in same):
        date = -1
    usual = [found for found in same if (found[date] == DATE if date >= 0 else NUMBER in found)]
    columns = ["".join(column) for column in zip(*usual, strict=True)]
    numbers = tuple(at for at, column in enumerate(columns) if at != date and column.count(NUMBER) > column.count(TEXT))
    return Shape(width, date if date >= 0 else None, numbers)


def _edges(grid: Grid, rows: Any, shape: Shape, below_header: bool) -> tuple[int, int]:
    """The positions of the first and the last row of data."""
    if shape.date is None and not shape.numbers:
        return (0 if below_header else 1), len(rows) - 1
    tried = chain(range(min(len(rows), MOST_TITLE_ROWS)), spread(range(len(rows)), 60))
    first = next((at for at in tried if grid.widths[rows[at]] == shape.width and shape.fits(grid.row(rows[at]))), None)
    if first is None:
        raise DataError(f"{grid.place}: no table was found. Set `format.separator` and `format.header_row`.")
    if shape.date is None and not below_header and _is_numbered_header(grid, rows[first:][:3]):
        first += 1
    else:
        while first and _continues_upwards(grid, rows, first - 1, shape, below_header):
            first -= 1
    last = len(rows) - 1
    while last > first and not _ends_table(grid, rows, last, shape):
        last -= 1
    return first, last


def _is_numbered_header(grid: Grid, rows: Any) -> bool:
    """As pandas writes unnamed columns: an empty cell, then 0, 1, 2."""
    cells = grid.row(rows[0])
    return len(rows) > 1 and len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _continues_upwards(grid: Grid, rows: Any, at: int, shape: Shape, below_header: bool) -> bool:
    cells = grid.row(rows[at])
    if is_ruler(cells) or not shape.may_be_data(cells):
        return False
    dated = shape.date is not None and kinds(cells[shape.date : shape.date + 1]) == DATE
    # At the very top, a row with no date is the header, even if numbers name its columns.
    if at == 0 and not below_header:
        found = kinds(cells)
        # But a number and then mostly fractions are a row of data, in which a cell is damaged.
        fractions = sum(kind == NUMBER and "." in cell for kind, cell in zip(found, cells, strict=True))
        damaged = found[0] == NUMBER and fractions >= max(len(cells) / 2, 2)
        return (dated and len(cells) > 1) or (shape.date is None and (damaged or not found.strip(MISSING)))
    return dated or below_header or len(grid.row(rows[at - 1])) >= shape.width


def _ends_table(grid: Grid, rows: Any, at: int, shape: Shape) -> bool:
    cells = grid.row(rows[at])
    if shape.fits(cells) and not (shape.date is None and _is_summary(cells)):
        return True
    set_apart = rows[at] - rows[at - 1] > 1 and rows[at - 1] - rows[max(at - 2, 0)] <= 1
    return not set_apart and not is_ruler(cells) and shape.may_be_data(cells)


def _without_repeats(grid: Grid, body: Any, header: list[int], shape: Shape) -> Any:
    """Downloads that were joined repeat their header, and printed tables their rulers."""
    key = shape.date if shape.date is not None else shape.numbers[0] if shape.numbers else 0
    starts = initials(grid.buffer, grid.offsets, grid.firsts, body, key)
    odd = (starts < ord("0")) | (starts > ord("9"))
    if shape.date is None:
        odd &= (starts != ord("-")) & (starts != ord("."))
    top = (
        [grid.row(row) for row in grid.filled_rows[: np.searchsorted(grid.filled_rows, body[0])][-50:].tolist()]
        if header
        else []
    )
    suspects = body[odd]
    # Where most rows start with a letter, as month names do, only the header's own first letters are suspect.
    if len(suspects) > 1000:
        letters = [cells[key].encode()[0] for cells in top if len(cells) > key and cells[key]]
        suspects = body[odd & np.isin(starts, letters)]
    repeats = [
        row for row in suspects.tolist() if (cells := grid.row(row)) in top or (is_ruler(cells) and key == shape.date)
    ]
    kept = body[~np.isin(body, repeats)] if repeats else body
    return kept if len(kept) else body
