"""What a table's rows must meet: closed quotes, one number of fields, and time running down."""

import re
from typing import Any

import numpy as np

from regimevol.data.files.grid import SPACE, SPACES, Grid
from regimevol.data.files.kinds import DATE, NUMBER, kinds, mostly_digits
from regimevol.errors import DataError
from regimevol.kernels.cells import MULTILINE, OPEN_QUOTE

_HOUR_LABEL = re.compile(r"[^\W\d]{0,8}[\s._]?(\d\d?)(?::00(?::00)?|h)?(?:\s?[-–]\s?\d\d?(?::00|h)?)?[AaBb]?")


def check_quotes(grid: Grid, header: list[int], body: Any, width: int) -> None:
    flagged = grid.flags & (OPEN_QUOTE | MULTILINE) != 0
    if not flagged.any():
        return
    for row in [*(row for row in header if flagged[row]), *body[flagged[body]].tolist()]:
        later_lines = [line for cell in grid.row(row) for line in cell.split("\n")[1:]]
        # A quote that another stray one closes would swallow the rows between them.
        swallowed = any(line.count(grid.separator or "\0") >= width - 1 and mostly_digits(line) for line in later_lines)
        if grid.flags[row] & OPEN_QUOTE or swallowed:
            raise grid.error(row, "a quote opens here and is not closed. Close it, or remove it.")


def checked_width(grid: Grid, body: Any, headings: list[list[str]], usual: int) -> int:
    """The number of columns, once every row is known to have them."""
    named = max(map(len, headings), default=usual)
    if (grid.widths[body[0] : body[-1] + 1] == named).all():
        return named
    widths = grid.widths[body]
    width = named if grid.separator in (SPACE, SPACES) or (widths == named).any() else min(named, usual)
    if usual < named and _has_side_notes(grid, body, headings, usual):
        return usual
    # Separators at a line's end add no column.
    while width > 1 and width > widths.min() and not _filled(grid, body[widths >= width], width - 1).any():
        if any(len(row) >= width and row[width - 1] for row in headings) and (widths >= width).mean() > 0.5:
            break
        width -= 1
    long = body[widths > width]
    extra = grid.offsets[grid.firsts[long + 1]] > grid.offsets[grid.firsts[long] + width]
    if grid.separator == "," and 0 < len(long) < len(body) / 2:
        # Where the last column is often empty, one more separator may have pushed a value into it.
        extra |= _filled(grid, long, width - 1) & (not _filled(grid, body[widths == width], width - 1).all())
    if len(wrong := np.concatenate([body[widths < width][:1], long[extra][:1]])):
        row = int(wrong.min())
        count = int(grid.widths[row])
        remedy = "Mend the line."
        if count > width and grid.separator == ",":
            remedy = "If a number has a comma in it, put it in quotes, or separate the fields with semicolons."
        source = "the header has" if headings and width == named else "the other rows have"
        amount = "few" if count < width else "many"
        raise grid.error(row, f"too {amount} fields: {count}, where {source} {width}. {remedy}")
    return width


def _has_side_notes(grid: Grid, body: Any, headings: list[list[str]], width: int) -> bool:
    """Whether what lies beyond the usual width is set apart by a column that is empty, in the header too."""
    widths = grid.widths[body]
    apart = not any(row[width] for row in headings if len(row) > width)
    return bool(apart and widths.min() == width and not _filled(grid, body[widths > width], width).any())


def _filled(grid: Grid, rows: Any, position: int) -> Any:
    cells = grid.column(rows, position)
    return cells.ends > cells.starts


def hours_across(cells: list[str]) -> bool:
    hours = [int(found[1]) for cell in cells if (found := _HOUR_LABEL.fullmatch(cell))]
    return 23 <= len(hours) <= 25 and hours == sorted(hours) and hours[0] <= 1 and 23 <= len(set(hours)) >= hours[-1]


def sideways(grid: Grid, row: int, what: str) -> DataError:
    one = what.removesuffix("s")
    return grid.error(
        row,
        f"the {what} run across the columns, and a series must run down the rows. Reshape it to one row per {one}.",
    )


def refuse_sideways(grid: Grid, rows: list[int], dated: bool, has_numbers: bool) -> None:
    for row in rows:
        cells = grid.row(row)
        if not dated and hours_across(cells):
            raise sideways(grid, row, "hours")
        found = kinds(cells)
        if found.count(DATE) >= 5 and NUMBER not in found and not (dated and has_numbers):
            raise sideways(grid, row, "dates")
