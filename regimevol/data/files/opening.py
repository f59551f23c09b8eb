"""From a path to its table. A file that many series name is parsed once."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from regimevol.data.files.access import file_bytes, file_signature
from regimevol.data.files.decoding import as_utf8, code_page, folded, marked_encoding
from regimevol.data.files.grid import Grid
from regimevol.data.files.kinds import DATE, NUMBER
from regimevol.data.files.layout import find_table
from regimevol.data.files.separators import NAMES, text_table
from regimevol.data.files.table import Table
from regimevol.data.files.unpacking import is_workbook, refuse_other_formats, unpacked
from regimevol.documents.inputs import Reading
from regimevol.errors import DataError, Notice, suggestion
from regimevol.spec.series import Format

CACHED_FILES = 32
CACHED_BYTES = 50_000_000
CACHED_READINGS = 8
HASHED_ASIDE_BYTES = 1_000_000


@dataclass
class _File:
    stored: bytes
    sha256: Callable[[], str]
    content: bytes
    compression: str | None
    encoding: str | None
    signature: tuple[int, ...] | None = None
    tables: dict[Any, Any] = field(default_factory=dict)


_cache: OrderedDict[str, _File] = OrderedDict()
_cache_lock = threading.Lock()


def open_table(
    path: str, keys: Format, columns: Sequence[str], words: Sequence[str] = ()
) -> tuple[Table, Callable[[], str]]:
    """The table, and what gives its sha256. `columns` settle the sheet and, with `words`, the code page."""
    file = _opened(path)
    if len(file.tables) > CACHED_READINGS:
        file.tables = {}
    tables, settings = file.tables, repr(keys)
    if is_workbook(file.content):
        if settings not in tables:
            tables[settings] = _sheet_tables(path, file.content, keys)
        return _chosen_sheet(path, tables[settings], columns), file.sha256
    encoding, certain = keys.encoding or file.encoding, True
    if encoding is None:
        encoding, certain = code_page(file.content, [*columns, *words])
    if (key := (settings, encoding, certain)) not in tables:
        tables[key] = _text_table(path, file, keys, encoding, certain)
    return tables[key], file.sha256


def forget_files() -> None:
    with _cache_lock:
        while _cache:
            _release(_cache.popitem()[1])


def _opened(path: str) -> _File:
    signature, file = file_signature(path), _cache.get(path)
    stored = file.stored if file and signature and file.signature == signature else file_bytes(path)
    if file is None or file.stored != stored:
        content, compression = unpacked(path, stored)
        encoding = None if is_workbook(content) else marked_encoding(content)
        file = _File(stored, _digest(stored), content, compression, encoding)
    file.signature = signature
    with _cache_lock:
        _cache[path] = file
        _cache.move_to_end(path)
        while len(_cache) > CACHED_FILES or (
            len(_cache) > 1 and sum(len(each.content) for each in _cache.values()) > CACHED_BYTES
        ):
            _release(_cache.popitem(last=False)[1])
    return file


def _release(file: _File) -> None:
    """What is derived from a table refers back to it, which would keep both until a full collection."""
    for found in list(file.tables.values()):
        for table in found.values() if isinstance(found, dict) else [found]:
            if isinstance(table, Table):
                table.memo = {}


def _digest(content: bytes) -> Callable[[], str]:
    """A large file is hashed on a thread of its own, while it is parsed."""
    if len(content) < HASHED_ASIDE_BYTES:
        return hashlib.sha256(content).hexdigest
    from concurrent.futures import ThreadPoolExecutor

    executor = ThreadPoolExecutor(1)
    digest = executor.submit(lambda: hashlib.sha256(content).hexdigest())
    executor.shutdown(wait=False)
    owner = os.getpid()
    # A forked worker inherits the cache, but not the thread.
    return cache(lambda: digest.result() if os.getpid() == owner else hashlib.sha256(content).hexdigest())


def _text_table(path: str, file: _File, keys: Format, encoding: str, certain: bool) -> Table:
    if keys.sheet is not None:
        raise DataError(f"{path}: this is a text file, which has no sheets. Remove `format.sheet`.")
    refuse_other_formats(path, file.content)
    text = as_utf8(path, file.content, encoding, strict=bool(keys.encoding or file.encoding))
    table = text_table(path, text, keys)
    separator = str(table.grid.separator)
    reading: Reading = {"compression": file.compression} if file.compression else {}
    reading["encoding"] = encoding
    if not certain:
        reading["encoding_assumed"] = True
    table.reading = {**reading, "separator": NAMES.get(separator, separator), **table.reading}
    if not text.endswith(b"\n") and table.rows[-1] == len(table.grid.lines) - 1:
        message = f"{table.grid.at(table.rows[-1])}: the last line has no line end. Check that the file is complete."
        table.notices.append(Notice("no_line_end", message))
    return table


def _sheet_tables(path: str, content: bytes, keys: Format) -> dict[str, Table | DataError]:
    from regimevol.data.files.workbook import sheets

    found = sheets(path, content)
    if keys.sheet is None:
        found = [sheet for sheet in found if sheet[1] and len(sheet[2].filled_rows)] or found
    elif named := [sheet for sheet in found if folded(sheet[0]) == folded(str(keys.sheet))]:
        found = named
    elif isinstance(keys.sheet, int) and keys.sheet <= len(found):
        found = [found[keys.sheet - 1]]
    else:
        raise DataError(f"{path}: there is no sheet `{keys.sheet}`. {suggestion(keys.sheet, [s[0] for s in found])}")
    return {name: _sheet_table(name, grid, keys) for name, _, grid in found}


def _sheet_table(name: str, grid: Grid, keys: Format) -> Table | DataError:
    try:
        if grid.widths.max() == 1 and len(grid.filled_rows):
            # A CSV file that was pasted whole into the first column.
            lines = "\n".join(grid.row(row)[0] for row in range(len(grid.lines)))
            table = text_table(grid.place, lines.encode(), keys)
        else:
            table = find_table(grid, keys)
    except DataError as error:
        return error
    table.reading = {"sheet": name, **table.reading}
    return table


def _chosen_sheet(path: str, sheets: dict[str, Table | DataError], columns: Sequence[str]) -> Table:
    tables = {name: table for name, table in sheets.items() if isinstance(table, Table)}
    if not tables:
        raise DataError(str(next(iter(sheets.values()), f"{path}: the workbook has no sheet. Save it again.")))
    longest = max(len(table.rows) for table in tables.values())
    for suits in (
        lambda table: all(table.matches(column) for column in columns),
        lambda table: len(table.rows) > 1 and NUMBER in table.kinds,
        lambda table: DATE in table.kinds and len(table.rows) >= longest / 2,
    ):
        tables = {name: table for name, table in tables.items() if suits(table)} or tables
    if len(tables) > 1:
        names = ", ".join(f"`{name}`" for name in tables)
        raise DataError(f"{path}: several sheets hold such data: {names}. Name one with `format.sheet`.")
    return next(iter(tables.values()))
