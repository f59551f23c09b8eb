"""The header above a table's first row, and the name that it gives each column."""

import re
from collections import Counter

from regimevol.data.files.grid import SPACE, SPACES, Grid, as_typed
from regimevol.data.files.kinds import CLOCK, DATE, kinds
from regimevol.data.files.vocabulary import names_only

MOST_HEADER_ROWS = 15
_RULER = re.compile(r"[-=_+|:*\s]{3,}")
_COMMENT = re.compile(r"(#+|//)\s*")
# A spreadsheet's errors and overflows start with # too, and so may a row's number.
_NO_COMMENT = re.compile(r"#(#{2,}|\d+|N/?[ADVB]!?|[A-Z/0_]+[!?]|GETTING_DATA)")


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//")) and not (len(cells) > 1 and _NO_COMMENT.fullmatch(cells[0]))


def is_ruler(cells: list[str]) -> bool:
    return _RULER.fullmatch("".join(cells)) is not None


def header_cells(grid: Grid, row: int, data: list[str]) -> list[str]:
    """Without a comment's mark. `data` is the table's first row."""
    cells = [" ".join(cell.split()) for cell in grid.row(row)]
    cells = list(map(as_typed, cells)) if grid.separator is None else cells
    spaced = grid.separator in (SPACE, SPACES)
    if is_comment(cells) and not (cells[0] == "#" and len(cells) == len(data)):
        cells[0] = _COMMENT.sub("", cells[0], count=1)
        cells = cells[1:] if spaced and not cells[0] else cells
    if len(cells) == len(data) - 1:
        found = kinds(data)
        if grid.separator == SPACE and DATE + CLOCK in found:
            cells.insert(found.index(DATE + CLOCK) + 1, "time")
        elif cells and _lacks_index_name(cells, found, spaced):
            cells.insert(0, "")
    return cells


def _lacks_index_name(cells: list[str], found: str, spaced: bool) -> bool:
    """R and pandas write a first column of row names, with no header of its own."""
    if found[1:2] == DATE and found[0] != DATE:
        return names_only(cells[0], "date")
    return spaced and found[0] == DATE and not any(names_only(cell, "date") for cell in cells) and len(cells) > 1


def find_header(grid: Grid, above: list[int], data: list[str]) -> list[int]:
    """The header's rows, top first, among the filled rows above the data."""
    needed = max(position for position, cell in enumerate(data) if cell or not position) + 1
    spaced = grid.separator in (SPACE, SPACES)
    found: list[int] = []
    comments = []
    for row in reversed(above[-200:]):
        raw, cells = grid.row(row), header_cells(grid, row, data)
        fits = len(cells) == len(data) if spaced else len(cells) >= needed
        if is_ruler(raw):
            continue
        if is_comment(raw):
            comments += [row] if fits and len(cells) <= len(data) + 1 else []
        elif found:
            as_wide = len(cells) in (len(data), len(header_cells(grid, found[0], data)))
            if not (fits and as_wide and found[0] - row == 1 and len(found) < MOST_HEADER_ROWS):
                break
            found.insert(0, row)
        elif fits or (sum(map(bool, cells)) > 1 and not comments):
            found.insert(0, row)
        elif not comments and not any(map(str.isdigit, "".join(cells))) and len(above) > 1 and row == above[-1]:
            # A note between the header and the data.
            continue
        else:
            break
    return found or [row for step, row in enumerate(comments[:2]) if row == comments[0] - step][::-1]


def column_names(rows: list[list[str]], width: int) -> tuple[list[str], list[list[str]]]:
    """Each column's own name, and all the names by which it may be called."""
    if not rows:
        return [f"column {n}" for n in range(1, width + 1)], [[str(n)] for n in range(1, width + 1)]
    rows = [(row + [""] * width)[:width] for row in rows]
    main = max(rows, key=_merit)
    # A merged cell stands over the columns to its right too. A title, alone in the first cell, does not.
    spanning = [_spanned(row, rows[-1]) if row is not rows[-1] else row for row in rows if any(row[1:]) or row is main]
    joined = [" ".join(dict.fromkeys(filter(None, cells))) for cells in zip(*spanning, strict=True)]
    aliases = [[*filter(None, cells), both] for cells, both in zip(zip(*rows, strict=True), joined, strict=True)]
    repeats = Counter(main)
    names = [name if name and repeats[name] == 1 else both for name, both in zip(main, joined, strict=True)]
    if len(rows) > 2 and not main[0]:
        # Down the first column stand the labels of the header's own rows.
        names[0] = rows[-1][0] if names_only(rows[-1][0], "date") else ""
    if len(rows) > 1 and not any(rows[-1][1:]) and rows[-1][0]:
        # pandas puts the name of the index on a row of its own.
        names[0], aliases[0] = rows[-1][0], rows[-1][:1]
    repeats = Counter(names)
    for position, name in enumerate(names):
        if not name or repeats[name] > 1:
            names[position] = f"{name} (column {position + 1})" if name else f"column {position + 1}"
    return names, aliases


def _merit(row: list[str]) -> tuple[bool, bool, int]:
    distinct = len(set(row) - {""})
    full = distinct > 1 and all(row[1:])
    return full and any(names_only(cell, "date") for cell in row), any(row[1:]), distinct


def _spanned(row: list[str], lowest: list[str]) -> list[str]:
    # Where the first headers come again, series stand side by side, and the first cell is a ticker.
    paired = not any(row[1:2]) and any(cell in lowest[2:] for cell in lowest[:2] if cell)
    paired = paired or (bool(lowest[0]) and lowest[0] in lowest[2:])
    filled = row[: 1 if paired else 2]
    for cell, below in zip(row[len(filled) :], lowest[len(filled) :], strict=True):
        ends = paired and below in ("", lowest[0])
        filled.append(cell if ends else cell or filled[-1])
    return filled
