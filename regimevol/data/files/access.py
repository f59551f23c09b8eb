"""The one place where a data file's bytes are read."""

import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from regimevol.errors import DataError, suggestion
from regimevol.spec.limits import MAX_FILE_BYTES

_supplied: ContextVar[Mapping[str, bytes] | None] = ContextVar("supplied", default=None)


@contextmanager
def supplied_files(contents: Mapping[str, bytes]) -> Iterator[None]:
    """In this thread, these contents stand in for the disk. The keys are paths as a loaded spec has them."""
    token = _supplied.set(contents)
    try:
        yield
    finally:
        _supplied.reset(token)


def file_bytes(path: str) -> bytes:
    contents = _supplied.get()
    if contents is not None and path in contents:
        return contents[path]
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise DataError(f"{path}: this is {kind}, not a file. Name the data file itself.")
        if status.st_size > MAX_FILE_BYTES:
            raise too_large(path)
        with open(path, "rb") as file:
            return file.read()
    except FileNotFoundError:
        raise DataError(f"{path}: there is no such file. {_remedy(path)}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}. Check `file`.") from None


def too_large(path: str) -> DataError:
    return DataError(f"{path}: it holds more than the limit of {MAX_FILE_BYTES:,} bytes. Export fewer rows or columns.")


def _remedy(path: str) -> str:
    if "://" in path or path.startswith(("http:", "https:")):
        return "Addresses are not fetched: download the file first."
    folder, name = os.path.split(path)
    try:
        nearest = suggestion(name, sorted(os.listdir(folder or ".")))
    except OSError:
        nearest = ""
    return nearest if nearest.startswith("Did") else "A path in a spec is relative to that spec's folder."
