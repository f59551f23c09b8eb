"""Tables that stand one below another, each under a header of its own."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from regimevol.data.files.grid import Grid, spread
from regimevol.data.files.kinds import DATE, NUMBER, TEXT, kinds
from regimevol.errors import Notice

MOST_BREAKS = 2000
MOST_ROWS_BETWEEN = 30
FEWEST_ROWS = 2
# Above a far longer table, a short one is part of the titles.
TITLE_SHARE = 0.1
_PERIOD = re.compile(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])?")


def one_table(grid: Grid, rows: Any, named: bool) -> tuple[Any, list[Notice]]:
    """The rows of the table to read, with its titles. With `named`, they start below its header."""
    breaks = _breaks(grid, rows)
    if not breaks:
        return rows, []
    sections = [rows[start:stop] for start, stop in pairwise([0, *breaks, len(rows)])]
    if named:
        return sections[0], []
    longest = max(sections, key=len)
    if _is_dated(grid, longest):
        sections = sections[next(at for at, each in enumerate(sections) if _is_dated(grid, each)) :]
    chosen = next(each for each in sections if len(each) >= TITLE_SHARE * len(longest))
    others = [each for each in sections if each is not chosen]
    if not others:
        return chosen, []
    own, other = _header(grid, chosen), _header(grid, others[0])
    if _continues(grid, chosen, others[0]):
        raise grid.error(
            others[0][0],
            "a second table starts here, with the same header and other dates. If it continues the first, remove its "
            f"title. To read one alone, set `format.header_row` to {grid.lines[own]} or {grid.lines[other]}.",
        )
    if len(longest) > 1.5 * len(chosen):
        raise grid.error(
            longest[0],
            "a second and longer table starts here. Say which to read: set `format.header_row` to "
            f"{grid.lines[own]} or {grid.lines[_header(grid, longest)]}.",
        )
    message = (
        f"{grid.at(others[0][0])}: another table starts here, and is not read. `format: {{header_row: "
        f"{grid.lines[other]}}}` reads that one, and `{grid.lines[own]}` confirms the one that is read."
    )
    return chosen, [Notice("other_table", message)]


def _is_data(grid: Grid, row: int) -> bool:
    found = kinds(grid.row(row))
    return DATE in found or found.count(NUMBER) > 1


def _breaks(grid: Grid, rows: Any) -> list[int]:
    """Where an empty line, titles and a header part rows of data. Joined downloads repeat theirs, and are one table."""
    after_empty = np.flatnonzero(np.diff(rows) > 1) + 1
    if not 0 < len(after_empty) <= MOST_BREAKS:
        return []
    top = [grid.row(row) for row in grid.filled_rows[:50].tolist()]
    top = top[: next((at for at, row in enumerate(grid.filled_rows[:50]) if _is_data(grid, row)), 50)]
    found, passed = [], 0
    for at in after_empty.tolist():
        if at < passed or _is_data(grid, rows[at]):
            continue
        below = range(at, min(at + MOST_ROWS_BETWEEN, len(rows)))
        above = range(at - 1, max(at - MOST_ROWS_BETWEEN, -1), -1)
        first, last = (next((each for each in side if _is_data(grid, rows[each])), None) for side in (below, above))
        if first is None or last is None or last < FEWEST_ROWS - 1 or not _is_data(grid, rows[last - 1]):
            continue
        passed, header = first, kinds(grid.row(rows[first - 1]))
        repeated = all(grid.row(row) in top for row in rows[at:first].tolist())
        heads = (
            TEXT in header[1:] and NUMBER in kinds(grid.row(rows[first])) and len(header) >= grid.widths[rows[first]]
        )
        if heads and not repeated:
            found.append(at)
    return found


def _keys(grid: Grid, section: Any) -> list[str]:
    """Each row's date, or what stands first in it."""
    data = (grid.row(row) for row in section if _is_data(grid, row))
    return [cells[kinds(cells).find(DATE)] if DATE in kinds(cells) else next(filter(None, cells)) for cells in data]


def _is_dated(grid: Grid, section: Any) -> bool:
    keys = _keys(grid, spread(section, 20))
    return sum(kinds([key]) == DATE or bool(_PERIOD.fullmatch(key)) for key in keys) > max(len(keys) / 2, 1)


def _header(grid: Grid, section: Any) -> int:
    rows = section[:200].tolist()
    pairs = zip(rows, rows[1:], rows[2:] + rows[-1:], strict=False)
    return next((row for row, *below in pairs if all(_is_data(grid, each) for each in below)), rows[0])


def _continues(grid: Grid, section: Any, other: Any) -> bool:
    if grid.row(_header(grid, section)) != grid.row(_header(grid, other)):
        return False
    keys, others = (_keys(grid, [*each[:200].tolist(), *each[-200:].tolist()]) for each in (section, other))
    return len(keys[-1]) == len(others[-1]) and not set(keys) & set(others)
