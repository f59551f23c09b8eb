"""A column's cells as numbers. The decimal mark is decided once, from the whole column."""

from typing import Any, NamedTuple

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.files.grid import Cells, shown
from regimevol.data.files.notation import Notation, is_missing, notation
from regimevol.data.files.table import Table
from regimevol.errors import DataError, Notice
from regimevol.kernels.cells import magnitudes

_NINES = np.array([sign * float(text) for sign in (1, -1) for text in (
    "999", "999.9", "999.99", "9999", "9999.9", "9999.99", "99999", "99999.9", "999999", "9999999",
)] + [-99, -99.9, -99.99])  # fmt: skip


class Numbers(NamedTuple):
    values: Floats
    """NaN where the value is missing."""
    decimal: str
    unit: str
    notices: tuple[Notice, ...]


def read_numbers(table: Table, position: int, rows: Any) -> Numbers:
    """`rows` are positions among the table's rows."""
    cells = table.cells(position, rows)
    shapes, examples = cells.shapes
    notations = [notation(example) for example in examples]
    absent = marked_missing(table, cells)
    if any(blank := [is_missing(example) for example in examples]):
        absent |= np.array(blank)[shapes]
    present = shapes[~absent] if absent.any() else shapes
    occurring = np.flatnonzero(np.bincount(present)).tolist() if len(present) < len(shapes) else range(len(examples))
    used = {shape: notations[shape] for shape in occurring}

    def fault(shape: int, cause: str) -> DataError:
        row = int(np.argmax((shapes == shape) & ~absent))
        return table.error(rows[row], f"{shown(cells.text(row))} in column `{table.names[position]}` {cause}")

    forms: dict[int, Notation] = {}
    for shape, form in used.items():
        if form is None:
            remedy = "Mend it or, if it stands for a missing value, list it under `format.missing`."
            raise fault(shape, f"is not a number. {remedy}")
        forms[shape] = form
    decimal = table.keys.decimal or _decimal(table, forms, present, examples)
    if decimal is None:
        shape = next(shape for shape, form in forms.items() if form.marked)
        point, comma = (_values(cells.take(shapes == shape), mark)[0] * forms[shape].sign for mark in ".,")
        remedy = 'Set `format: {decimal: "."}` for the first, or `format: {decimal: ","}` for the second.'
        raise fault(shape, f"may be {point:.15g} or {comma:.15g}, and nothing in the file settles which. {remedy}")
    units = [form.unit for form in forms.values() if form.unit]
    for shape, form in forms.items():
        if decimal not in form.decimals:
            source = "`format.decimal`" if table.keys.decimal else "the rest of the column"
            raise fault(shape, f"is not a number with the decimal mark `{decimal}` of {source}. Mend one of them.")
        if units and form.unit != units[0] and (form.unit or units[0] == "%"):
            raise fault(shape, f"is not in `{units[0]}`, as other rows are. Give the column one unit.")
    values = _values(cells, decimal)
    if any(form.sign < 0 for form in forms.values()):
        values *= np.array([form.sign if form else np.nan for form in notations]).take(shapes)
    values[absent] = np.nan
    if markers := [each for each in table.keys.missing_markers if not isinstance(each, str)]:
        values[np.isin(values, markers)] = np.nan
    if (infinite := np.isinf(values)).any():
        raise table.error(rows[infinite.argmax()], f"{shown(cells.text(infinite.argmax()))} is too large. Mend it.")
    notices = _nines(table, position, rows, values) if table.keys.missing is None else ()
    return Numbers(values, decimal, units[0] if units else "", notices)


def marked_missing(table: Table, cells: Cells) -> Any:
    """The cells whose text `format.missing` lists."""
    markers = {each.strip().lower() for each in table.keys.missing_markers if isinstance(each, str)}
    if not markers:
        return np.zeros(len(cells), dtype=bool)
    groups, texts = cells.distinct
    return np.array([text.strip().lower() in markers for text in texts], dtype=bool)[groups]


def loose_numbers(cells: Cells) -> Floats:
    """For dates, counters and filters: NaN for what is no number, and a point where the mark is open."""
    shapes, examples = cells.shapes
    forms = [notation(example) for example in examples]
    decimal = "," if any(form and form.decimals == "," for form in forms) else "."
    signs = [form.sign if form and decimal in form.decimals else np.nan for form in forms]
    return _values(cells, decimal) * np.array(signs)[shapes]


def _values(cells: Cells, decimal: str) -> Floats:
    return magnitudes(cells.buffer, cells.starts, cells.ends, ord(decimal))


def _decimal(table: Table, forms: dict[int, Notation], shapes: Any, examples: list[str]) -> str | None:
    """By the column itself, else by the rest of the file, else by the separator. None if that leaves it open."""
    proving = {mark: [shape for shape, form in forms.items() if form.decimals == mark] for mark in ".,"}
    if all(proving.values()):
        return max(proving, key=lambda mark: np.isin(shapes, proving[mark]).sum())
    if any(proving.values()):
        return "." if proving["."] else ","
    if not any(form.marked for form in forms.values()):
        return "."
    if len(table.decimal_marks) == 1:
        return next(iter(table.decimal_marks))
    points_only = not any(
        "," in examples[shape] or form.unit not in ("", "$", "£", "%") for shape, form in forms.items()
    )
    return "." if points_only and table.grid.separator == "," and not table.decimal_marks else None


def _nines(table: Table, position: int, rows: Any, values: Floats) -> tuple[Notice, ...]:
    """A run of nines far from all other values is probably a marker, but prices have such caps too."""
    suspects = np.flatnonzero((values >= 999) | (values <= -99))
    suspects = suspects[np.isin(values[suspects], _NINES)] if len(suspects) else suspects
    others = np.delete(values, suspects) if len(suspects) else values[:0]
    if np.isnan(others).all():
        return ()
    low, high = np.nanmin(others), np.nanmax(others)
    gaps = np.maximum(low - values[suspects], values[suspects] - high)
    row, gap = suspects[gaps.argmax()], gaps.max()
    if gap <= max(high - low, abs(values[row]) / 2) / 2:
        return ()
    message = (
        f"{table.grid.at(table.rows[rows[row]])}: {values[row]:.10g} in column `{table.names[position]}` may be "
        f"a value or mark a missing one, since the others run from {low:g} to {high:g}. If it is a marker, set "
        f"`format: {{missing: {values[row]:.10g}}}`; if it is a value, set `format: {{missing: []}}`."
    )
    if gap > max(high - low, abs(values[row]) / 2) and abs(values[row]) >= 999:
        raise DataError(message)
    return (Notice("suspect_marker", message),)
