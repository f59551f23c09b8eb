"""One run at a time in a result folder. The system frees the lock when its holder dies, however it dies.

The filelock library is not used: it leaves its file among the results, and adds 20 ms to each start.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from regimevol.errors import OutputError

LOCK_FILE = ".regimevol.lock"
PATIENCE = 2.0
"""Seconds to wait for another run: enough for it to write its files, not to finish a long fit."""

_held: dict[tuple[int, str], int] = {}
"""The lock's descriptor, by thread and folder."""

if sys.platform == "win32":
    import msvcrt

    def try_lock(descriptor: int) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

else:
    import fcntl

    def try_lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _disown() -> None:
        """A forked worker shares its parent's locks, and would keep them past the parent's death."""
        while _held:
            os.close(_held.popitem()[1])

    os.register_at_fork(after_in_child=_disown)


@contextmanager
def locked(folder: str, patience: float | None = None) -> Iterator[bool]:
    """Gives True, or False where this thread holds the folder already."""
    key, path = (threading.get_ident(), os.path.abspath(folder)), os.path.join(folder, LOCK_FILE)
    if key in _held:
        yield False
        return
    _held[key] = _acquire(folder, path, PATIENCE if patience is None else patience)
    try:
        yield True
    finally:
        with suppress(OSError):
            os.unlink(path)
        os.close(_held.pop(key))


def _open(path: str) -> int:
    """A killed run leaves the file behind, and the next run may be another user's."""
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            with suppress(OSError, AttributeError):
                os.fchmod(descriptor, 0o666)
            return descriptor
        try:
            return os.open(path, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0))
        except FileNotFoundError:
            continue
        except PermissionError:
            # Its maker was killed before it could open the file to all. A local disk locks it all the same.
            with suppress(FileNotFoundError):
                return os.open(path, os.O_RDONLY)


def _acquire(folder: str, path: str, patience: float) -> int:
    deadline = time.monotonic() + patience
    while True:
        descriptor = _open(path)
        try:
            # The last holder removes the file, and a lock on a removed file keeps nobody out.
            with suppress(FileNotFoundError):
                if try_lock(descriptor) and os.path.samestat(os.fstat(descriptor), os.stat(path)):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)
        if time.monotonic() >= deadline:
            raise OutputError(f"{folder}: another run holds this folder. Let it end, or use another `--out`.")
        time.sleep(0.02)
