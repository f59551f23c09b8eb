"""OpenDocument spreadsheets. calamine would hold every sheet up to its farthest cell, and drop the errors."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from regimevol.data.files.grid import EPOCH_1900, Grid, from_rows
from regimevol.data.files.notation import UNCALCULATED, is_error
from regimevol.data.files.workbooks.sheet import Sheet, cell_text, check_size, closed_up, place_of

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_EXTENDED_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
WIDEST_GAP = 8

Rows = list[tuple[range, list[tuple[range, str]]]]
"""Runs of equal rows, each with its runs of equal cells. Empty ones are left out."""


def ods_sheets(path: str, archive: zipfile.ZipFile) -> list[Sheet]:
    found: list[Sheet] = []
    rows: Rows = []
    hidden, epoch, line = set(), EPOCH_1900, 1
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            lines = range(line, line := line + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            rows += [(lines, cells)] if (cells := list(_cells(element))) else []
            element.clear()
        elif element.tag == f"{_TABLE}table":
            name, visible = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") not in hidden
            found.append(Sheet(name, visible, partial(_grid, place_of(path, name), rows, epoch)))
            rows, line = [], 1
            element.clear()
        elif element.tag == f"{_STYLE}style" and any(each.get(f"{_TABLE}display") == "false" for each in element):
            hidden.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}null-date" and (day := element.get(f"{_TABLE}date-value")):
            epoch = (dt.date.fromisoformat(day[:10]) - dt.date(1970, 1, 1)).days
    return found


def _cells(row: Element) -> Iterator[tuple[range, str]]:
    column = 1
    for cell in row:
        if cell.tag in _CELLS:
            columns = range(column, column := column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
            if text := _value(cell):
                yield columns, text


def _value(cell: Element) -> str:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    text = " ".join("".join(each.itertext()) for each in paragraphs)
    formula = cell.get(f"{_TABLE}formula")
    if cell.get(_EXTENDED_TYPE) == "error" or (formula and is_error(text)):
        return text if is_error(text) else "#ERROR!"
    if (number := cell.get(f"{_OFFICE}value")) and kind != "string":
        return cell_text(float(number))
    if day := cell.get(f"{_OFFICE}date-value"):
        return cell_text(dt.datetime.fromisoformat(day)) if "T" in day else day
    if found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return cell_text(dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds))
    if truth := cell.get(f"{_OFFICE}boolean-value"):
        return truth.capitalize()
    if formula and not paragraphs and kind != "string":
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or text


def _grid(place: str, rows: Rows, epoch: int) -> Grid:
    height, runs = sum(len(lines) for lines, _ in rows), {columns for _, cells in rows for columns, _ in cells}
    check_size(place, height, max(map(len, runs), default=0))
    numbers = closed_up({column for run in runs for column in run}, WIDEST_GAP)
    check_size(place, height, width := max(numbers.values(), default=0))

    def filled() -> Iterator[tuple[int, list[str]]]:
        for lines, cells in rows:
            texts = [""] * width
            for columns, text in cells:
                texts[numbers[columns[0]] - 1 : numbers[columns[-1]]] = [text] * len(columns)
            yield from ((line, texts) for line in lines)

    return from_rows(place, filled(), epoch)
