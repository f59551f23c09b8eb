"""The sheets of an Excel or OpenDocument workbook, as grids of text."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from regimevol.data.files.grid import Grid, from_rows
from regimevol.data.files.unpacking import ZIP
from regimevol.errors import DataError
from regimevol.spec.limits import MAX_WORKBOOK_CELLS


def sheets(path: str, content: bytes) -> list[tuple[str, bool, Grid]]:
    """Each sheet's name, whether it is visible, and its cells."""
    try:
        if content.startswith(ZIP):
            _refuse_vast_sheets(path, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = []
        for sheet in workbook.sheets_metadata:
            rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            grid = from_rows(f"{path}, sheet `{sheet.name}`", ([_text(cell) for cell in row] for row in rows))
            found.append((sheet.name, sheet.visible == SheetVisibleEnum.Visible, grid))
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        cause = f"the workbook is damaged or has a password ({error})"
        raise DataError(f"{path}: {cause}. Save it again, or as CSV.") from None
    return found


def _refuse_vast_sheets(path: str, content: bytes) -> None:
    """One stray cell in a far corner would have every cell up to it held in memory."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            xml = archive.read(name)
            letters = set(re.findall(rb' r="([A-Z]{1,4})\d+"[^>]*[^/]>', xml))
            columns = max((sum((c - 64) * 26**k for k, c in enumerate(each[::-1])) for each in letters), default=0)
            rows = max(map(int, re.findall(rb'row r="(\d{1,12})"[^>]*(?<!/)>', xml)), default=0)
            if rows * columns > MAX_WORKBOOK_CELLS:
                raise DataError(
                    f"{path}: a sheet spans {rows:,} rows and {columns:,} columns, above the limit of "
                    f"{MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        # Without a decimal mark, a number reads the same beside cells of text in any locale.
        mantissa, _, exponent = repr(cell).partition("e")
        whole, _, fraction = mantissa.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    if isinstance(cell, dt.datetime):
        # Times are stored as fractions of a day, and so may fall just short of the second.
        return (cell + dt.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)
