"""Which of a workbook's sheets a series reads."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from regimevol.data.files.decoding import folded
from regimevol.data.files.grid import Grid, spread
from regimevol.data.files.kinds import DATE, NUMBER, kinds
from regimevol.data.files.layout import find_table
from regimevol.data.files.notation import UNCALCULATED
from regimevol.data.files.separators import text_table
from regimevol.data.files.table import Table
from regimevol.data.files.unpacking import ZIP
from regimevol.data.files.vocabulary import mentions
from regimevol.data.files.workbooks.sheet import Sheet, refusing_damage
from regimevol.errors import DataError, Notice, suggestion
from regimevol.spec.series import Format

# Fewer dated numbers than this may be a cover sheet's.
FEWEST_ROWS = 3


class Failed(NamedTuple):
    """A sheet in which no sound table was found."""

    message: str
    grid: Grid | None


class Sheets(NamedTuple):
    found: dict[str, Table | Failed]
    joined: bool
    hidden: list[str]


def sheet_tables(path: str, content: bytes, keys: Format) -> Sheets:
    """Of the sheets that `format.sheet` leaves open. The others are not read."""
    sheets, wanted = _sheets(path, content), folded(str(keys.sheet))
    named = [sheet for sheet in sheets if keys.sheet is not None and folded(sheet.name) == wanted]
    hidden = []
    if named:
        sheets = [sheet for sheet in named if sheet.name == keys.sheet] or named
    elif keys.sheet is None or wanted == "all":
        hidden = [sheet.name for sheet in sheets if not sheet.visible]
    elif isinstance(keys.sheet, int) and (like := [s.name for s in sheets if s.name.lstrip("0") == wanted]):
        if keys.sheet <= len(sheets) and sheets[keys.sheet - 1].name != like[0]:
            raise DataError(
                f"{path}: `format.sheet` is {keys.sheet}, which may be the sheet `{like[0]}`, or "
                f"`{sheets[keys.sheet - 1].name}` by its place. Write the name, in quotes."
            )
        sheets = [sheet for sheet in sheets if sheet.name == like[0]]
    elif isinstance(keys.sheet, int) and keys.sheet <= len(sheets):
        sheets = [sheets[keys.sheet - 1]]
    else:
        raise DataError(f"{path}: there is no sheet `{keys.sheet}`. {suggestion(keys.sheet, [s.name for s in sheets])}")
    found = {sheet.name: _table(sheet, keys) for sheet in sheets if sheet.name not in hidden}
    filled = {name: each for name, each in found.items() if each.grid is None or len(each.grid.filled_rows)}
    if not filled and hidden:
        filled, hidden = {sheet.name: _table(sheet, keys) for sheet in sheets if sheet.name in hidden}, []
    return Sheets(filled or found, wanted == "all" and not named, hidden)


def _sheets(path: str, content: bytes) -> list[Sheet]:
    with refusing_damage(path):
        if content.startswith(ZIP) and "content.xml" in (archive := zipfile.ZipFile(io.BytesIO(content))).namelist():
            from regimevol.data.files.workbooks.ods import ods_sheets

            return ods_sheets(path, archive)
        from regimevol.data.files.workbooks.excel import excel_sheets

        return excel_sheets(path, content)


def _table(sheet: Sheet, keys: Format) -> Table | Failed:
    grid = None
    try:
        grid = sheet.grid()
        if grid.widths.max() == 1 and len(grid.filled_rows):
            # A CSV file that was pasted whole into the first column.
            texts = {int(grid.lines[row]): grid.row(row)[0] for row in grid.filled_rows.tolist()}
            lines = "\n".join(texts.get(line, "") for line in range(1, max(texts) + 1))
            table = text_table(grid.place, lines.encode(), keys)
            table.grid = replace(table.grid, epoch=grid.epoch)
        else:
            table = find_table(grid, keys)
    except DataError as error:
        if grid and UNCALCULATED.encode() in grid.buffer.tobytes():
            remedy = "Its formulas have no stored values: open the workbook in a spreadsheet program, and save it."
            return Failed(f"{error} {remedy}", grid)
        return Failed(str(error), grid)
    table.reading = {"sheet": sheet.name, **table.reading}
    return table


def chosen_sheets(path: str, sheets: Sheets, columns: Sequence[str]) -> tuple[list[Table], list[Notice]]:
    """Only a sheet that plainly lacks the series is passed over in silence."""
    tables = {name: each for name, each in sheets.found.items() if isinstance(each, Table)}
    failed = {name: each for name, each in sheets.found.items() if isinstance(each, Failed)}
    damaged = {name: each for name, each in failed.items() if _may_hold(each.grid, columns)}
    if not tables:
        first = next(iter((damaged or failed).values()), None)
        raise DataError(first.message if first else f"{path}: the workbook has no sheet. Save it again.")
    chosen = _suitable(tables, columns)
    if damaged and (sheets.joined or not any(map(_is_series, chosen.values()))):
        raise DataError(next(iter(damaged.values())).message)
    if sheets.joined:
        left = [name for name, table in tables.items() if name not in chosen and _is_series(table)]
        causes = [f"`{name}` lacks the column" for name in left] + [f"`{name}` is hidden" for name in sheets.hidden]
        message = f"{path}: not every sheet is joined: {', '.join(causes)}. Check that none belongs to the series."
        return list(chosen.values()), [Notice("sheet_skipped", message)] if causes else []
    if len(rivals := [name for name in sheets.found if name in chosen or name in damaged]) > 1:
        raise DataError(
            f"{path}: several sheets hold such data: {', '.join(f'`{name}`' for name in rivals)}. "
            "Name one with `format.sheet`, or join them with `format: {sheet: all}`."
        )
    return list(chosen.values()), []


def _suitable(tables: dict[str, Table], columns: Sequence[str]) -> dict[str, Table]:
    tables = {name: table for name, table in tables.items() if all(map(table.matches, columns))} or tables
    series = [table for table in tables.values() if _is_series(table)]
    series = series or [table for table in tables.values() if len(table.rows) > 1 and NUMBER in table.kinds]
    if any(map(_is_dated, series)):
        series = [table for table in series if _is_dated(table)]
    # A new year's sheet is short, and is known by its header.
    headers = [list(map(folded, table.names)) for table in series]
    return {
        name: table
        for name, table in tables.items()
        if table in series or list(map(folded, table.names)) in headers or (columns and series and _is_dated(table))
    } or tables


def _is_dated(table: Table) -> bool:
    claimed = any(mentions(name, topic) for name in table.names for topic in ("date", "year"))
    return DATE in table.kinds or (claimed and table.kinds.count(NUMBER) > 1)


def _is_series(table: Table) -> bool:
    numbers = [sample for sample, kind in zip(table.samples, table.kinds, strict=True) if kind == NUMBER]
    return _is_dated(table) and max(map(len, numbers), default=0) >= FEWEST_ROWS


def _may_hold(grid: Grid | None, columns: Sequence[str]) -> bool:
    if grid is None:
        return True
    if not len(grid.filled_rows):
        return False
    found = [kinds(grid.row(row)) for row in spread(grid.filled_rows, 50)]
    top = folded(" ".join(cell for row in grid.filled_rows[:50].tolist() for cell in grid.row(row)))
    dated = sum(DATE in each and NUMBER in each for each in found)
    return dated >= FEWEST_ROWS and all(folded(column) in top for column in columns)
