"""Takes a file out of its compression, and tells workbooks from text and from what is no table at all."""

import io
import re
from importlib import import_module
from typing import IO

from regimevol.data.files.access import too_large
from regimevol.errors import DataError
from regimevol.spec.limits import MAX_FILE_BYTES

ZIP, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSIONS = {**{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}, b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma"}
_NO_TABLES = {
    rb"%PDF-": "a PDF document",
    rb"PAR1": "a Parquet file",
    rb"version https://git-lfs": "a Git LFS pointer, whose data was not fetched",
    rb"\s*<(?i:!doctype|html|head|body|table|meta)": "a web page, as a failed download often is",
    rb"\s*<\?xml": "an XML document",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
}


def unpacked(path: str, content: bytes) -> tuple[bytes, str | None]:
    """The content, and the compression that it came in. A workbook stays as it is."""
    try:
        for magic, module in _COMPRESSIONS.items():
            if content.startswith(magic):
                return _bounded(path, import_module(module).open(io.BytesIO(content))), module
        if content.startswith(ZIP) and (member := _only_member(path, content)) is not None:
            return member, "zip"
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Each decompressor has errors of its own.
        raise DataError(f"{path}: the compressed file is damaged or cut short ({error}). Download it again.") from None
    return content, None


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_WORKBOOK))


def refuse_other_formats(path: str, content: bytes) -> None:
    head = content[:200].removeprefix(b"\xef\xbb\xbf")
    for pattern, what in _NO_TABLES.items():
        if re.match(pattern, head):
            raise DataError(f"{path}: this is {what}, not a table. Save the data as CSV or as an Excel workbook.")


def _bounded(path: str, stream: IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        if (size := size + len(chunk)) > MAX_FILE_BYTES:
            raise too_large(path)
        chunks.append(chunk)
    return b"".join(chunks)


def _only_member(path: str, content: bytes) -> bytes | None:
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise too_large(path)
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return None
    if len(names) != 1:
        raise DataError(f"{path}: the archive holds {len(names)} files. Unpack it, and name the one with the data.")
    return _bounded(path, archive.open(names[0]))
