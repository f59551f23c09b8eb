"""From a path to its table. A file that many series name is parsed once."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from regimevol.data.files.access import file_bytes, file_signature
from regimevol.data.files.decoding import as_utf8, code_page, marked_encoding
from regimevol.data.files.separators import NAMES, text_table
from regimevol.data.files.table import Table
from regimevol.data.files.unpacking import is_workbook, refuse_other_formats, unpacked
from regimevol.documents.inputs import Reading
from regimevol.errors import DataError, Notice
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


class Opened(NamedTuple):
    path: str
    tables: list[Table]
    """One, unless `format.sheet` joins several."""
    sha256: Callable[[], str]
    notices: list[Notice]


def open_tables(path: str, keys: Format, columns: Sequence[str], words: Sequence[str] = ()) -> Opened:
    """`columns` settle the sheet and, with `words`, the code page."""
    file = _opened(path)
    if len(file.tables) > CACHED_READINGS:
        file.tables = {}
    tables, settings = file.tables, repr(keys)
    if is_workbook(file.content):
        from regimevol.data.files.workbooks.choosing import chosen_sheets, sheet_tables

        if settings not in tables:
            tables[settings] = sheet_tables(path, file.content, keys)
        chosen, notices = chosen_sheets(path, tables[settings], columns)
        return Opened(path, chosen, file.sha256, notices)
    encoding, certain = keys.encoding or file.encoding, True
    if encoding is None:
        encoding, certain = code_page(file.content, [*columns, *words])
    if (key := (settings, encoding, certain)) not in tables:
        tables[key] = _text_table(path, file, keys, encoding, certain)
    return Opened(path, [tables[key]], file.sha256, [])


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
        for table in [found] if isinstance(found, Table) else found.found.values():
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
    if keys.sheet not in (None, "all"):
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
