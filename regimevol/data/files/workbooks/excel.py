"""Excel's workbooks, through calamine."""

import io
import re
import zipfile
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from regimevol.data.files.grid import EPOCH_1900, EPOCH_1904, Grid, from_rows
from regimevol.data.files.unpacking import ZIP
from regimevol.data.files.workbooks.sheet import Sheet, cell_text, check_size, place_of, refusing_damage
from regimevol.data.files.workbooks.xlsx import Package

# The record of the date system, set to 1904, and the head of the one that follows it.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def excel_sheets(path: str, content: bytes) -> list[Sheet]:
    book = _Book(path, content)
    return [
        Sheet(each.name, each.visible == SheetVisibleEnum.Visible, partial(book.grid, each.name))
        for each in book.whole.sheets_metadata
    ]


class _Book:
    def __init__(self, path: str, content: bytes) -> None:
        self.path, self.whole = path, CalamineWorkbook.from_filelike(io.BytesIO(content))
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(ZIP) else None
        self.package: Package | None = None
        if archive is None:
            from_1904 = _XLS_1904 in content
        elif "xl/workbook.bin" in archive.namelist():
            properties = re.search(rb"(?s)\x99\x01.(.)", archive.read("xl/workbook.bin"))
            from_1904 = bool(properties and properties[1][0] & 1)
        else:
            self.package = Package(archive)
            from_1904 = self.package.from_1904
        self.epoch = EPOCH_1904 if from_1904 else EPOCH_1900
        self.worksheets = {each.name for each in self.whole.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet}

    def grid(self, name: str) -> Grid:
        place = place_of(self.path, name)
        if name not in self.worksheets:
            return from_rows(place, [])
        with refusing_damage(self.path):
            mended, lines = self.package.mended(name, place) if self.package else (None, {})
            sheet = (CalamineWorkbook.from_filelike(mended) if mended else self.whole).get_sheet_by_name(name)
            check_size(place, sheet.total_height, sheet.total_width)
            rows = (
                (lines.get(number, number), list(map(cell_text, row)))
                for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1)
                if row.count("") < len(row)
            )
            return from_rows(place, rows, self.epoch, hides_errors=self.package is None)
