"""Which of a table's rows and columns a series takes."""

from typing import Any

import numpy as np

from regimevol.data.files.dating import Dating, is_counter
from regimevol.data.files.decoding import folded
from regimevol.data.files.grid import Cells, as_typed
from regimevol.data.files.kinds import NUMBER, TEXT
from regimevol.data.files.notation import UNCALCULATED
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.soundness import hours_across, sideways
from regimevol.data.files.table import Table
from regimevol.errors import DataError, suggestion


def matching_rows(table: Table, where: dict[str, Any]) -> Any:
    rows = np.arange(len(table.rows))
    for name, wanted in where.items():
        cells = table.column(table.position(name, "where")).take(rows)
        groups, texts = cells.distinct
        matches = np.zeros(len(rows), dtype=bool)
        for value in wanted if isinstance(wanted, list) else [wanted]:
            found = _equal(cells, value)
            if not found.any():
                left = "" if len(groups) == len(table.rows) else " that is left"
                remedy = suggestion(value, sorted(set(map(as_typed, texts[:2000]))))
                raise DataError(
                    f"{table.grid.place}: no row{left} has `{value}` in `{name}`, as `where` asks. {remedy}"
                )
            matches |= found
        rows = rows[matches]
    return rows


def _equal(cells: Cells, value: Any) -> Any:
    """The same text, or else the same whatever the letter case, or else the same number."""
    groups, texts = cells.distinct
    for compared in (str.strip, folded):
        wanted = compared(str(value))
        if (found := np.array([compared(text) == wanted for text in texts], dtype=bool)).any():
            return found[groups]
    if isinstance(value, str):
        return np.zeros(len(groups), dtype=bool)
    return loose_numbers(cells) == value


def value_columns(table: Table, dating: Dating | None, taken: list[int], as_labels: bool = False) -> list[int]:
    """The columns of numbers, less those that date, count or filter the rows."""
    kinds = (NUMBER, TEXT) if as_labels else (NUMBER,)
    spent = {*taken, *(dating.columns if dating else ())}
    found = [at for at, kind in enumerate(table.kinds) if kind in kinds and at not in spent]
    return [at for at in found if at > 2 or not is_counter(table, at)] or found


def only_column(table: Table, found: list[int]) -> int:
    if len(found) == 1:
        return found[0]
    if not found:
        texts = [at for at, kind in enumerate(table.kinds) if kind == TEXT]
        remedy = (
            f"To see why, name {table.listed(texts)} with `column`." if texts else "Check that the export has values."
        )
        if any(UNCALCULATED in sample for sample in table.samples):
            remedy = "Its formulas have no stored values: open the workbook in a spreadsheet program, and save it."
        raise DataError(f"{table.grid.place}: it has no column of numbers. {remedy}")
    refuse_hours_across(table)
    raise DataError(f"{table.grid.place}: it has several columns of numbers. Name {table.listed(found)} with `column`.")


def refuse_hours_across(table: Table) -> None:
    if table.header_rows and hours_across(table.names):
        raise sideways(table.grid, table.header_rows[-1], "hours")
