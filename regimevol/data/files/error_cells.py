"""A spreadsheet's errors among the values. They are read as missing, which must not pass in silence."""

from typing import Any

import numpy as np

from regimevol.data.files.grid import Cells
from regimevol.data.files.notation import NOT_AVAILABLE, UNCALCULATED, is_error
from regimevol.data.files.numbers import marked_missing
from regimevol.data.files.table import Table
from regimevol.errors import Notice


def error_notices(table: Table, position: int, rows: Any, missing: Any, newest: Any) -> list[Notice]:
    """`missing` marks the rows without a value, and `newest` those after the last value."""
    cells, rows, newest = table.cells(position, rows).take(missing), rows[missing], newest[missing]
    faulty = _holding(cells, is_error) & ~marked_missing(table, cells)
    # Sheets mark holidays with #N/A, so it counts only at the newest end.
    faulty &= newest | ~_holding(cells, lambda text: text.lower() in NOT_AVAILABLE)
    if table.grid.hides_errors and table.keys.missing is None:
        faulty |= newest & (cells.starts == cells.ends)
    if not faulty.any():
        return []
    at = int(np.argmax(faulty & newest if (faulty & newest).any() else faulty))
    text, count, lost = cells.text(at).strip(), int(faulty.sum()), int((faulty & newest).sum())
    if text == UNCALCULATED:
        what, remedy = "a formula without a stored value", "Open the workbook in a spreadsheet program, and save it"
    elif text:
        what, remedy = f"the error `{text}`", "Mend it, or list it under `format.missing`"
    else:
        what, remedy = "an error or nothing", "Mend it or, if it is empty, set `format: {missing: []}`"
    message = (
        f"{table.grid.at(table.rows[rows[at]])}: column `{table.names[position]}` holds {what}. Such rows are read as "
        f"missing; there are {count}{f', and the series loses its newest {lost}' * bool(lost)}. {remedy}."
    )
    return [Notice("error_cells", message)]


def _holding(cells: Cells, test: Any) -> Any:
    groups, texts = cells.distinct
    return np.array([test(text.strip()) for text in texts], dtype=bool)[groups]
