"""The one place where a data file's bytes are read."""

import os
import stat
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from regimevol.errors import DataError, suggestion
from regimevol.spec.limits import MAX_FILE_BYTES

# A file that changes twice within one tick of its file system's clock, in seconds, keeps its time stamp.
_COARSEST_TICK = 2
_supplied: ContextVar[Mapping[str, bytes] | None] = ContextVar("supplied", default=None)


@contextmanager
def supplied_files(contents: Mapping[str, bytes]) -> Iterator[None]:
    """In this thread, these contents stand in for the disk. The keys are paths as a loaded spec has them."""
    token = _supplied.set(contents)
    try:
        yield
    finally:
        _supplied.reset(token)


def supplied(path: str) -> bytes | None:
    return (_supplied.get() or {}).get(path)


def file_bytes(path: str) -> bytes:
    if (content := supplied(path)) is not None:
        return content
    try:
        status = os.stat(os.path.expanduser(path))
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            pattern = f", or several as in `{os.path.join(path, '*.csv')}`" * stat.S_ISDIR(status.st_mode)
            raise DataError(f"{path}: this is {kind}, not a file. Name the data file itself{pattern}.")
        if status.st_size > MAX_FILE_BYTES:
            raise too_large(path)
        with open(os.path.expanduser(path), "rb") as file:
            return file.read()
    except FileNotFoundError:
        raise DataError(f"{path}: there is no such file. {_remedy(path)}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}. Check `file`.") from None


def file_signature(path: str) -> tuple[int, ...] | None:
    """What changes whenever the file does. None where that cannot be relied on, and the bytes must be compared."""
    if path in (_supplied.get() or ()):
        return None
    try:
        status = os.stat(os.path.expanduser(path))
    except (OSError, ValueError):
        return None
    settled = time.time() - max(status.st_mtime, status.st_ctime) > _COARSEST_TICK
    return (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns) if settled else None


def too_large(path: str) -> DataError:
    return DataError(f"{path}: it holds more than the limit of {MAX_FILE_BYTES:,} bytes. Export fewer rows or columns.")


def _remedy(path: str) -> str:
    if "://" in path:
        return "Addresses are not fetched: download the file first."
    folder, name = os.path.split(path)
    try:
        nearest = suggestion(name, sorted(os.listdir(folder or ".")))
    except OSError:
        nearest = ""
    return nearest if nearest.startswith("Did") else "A path in a spec is relative to that spec's folder."
