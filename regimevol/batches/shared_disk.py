"""Whether a cluster's worker sees the client's disk. It is never assumed: each file that it read is compared."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass

from regimevol.errors import OutputError
from regimevol.results.lock import locked
from regimevol.spec import Spec

AREA = ".regimevol.run-"
CLOCK_SECONDS = 60
Marks = dict[str, tuple[int, ...] | None]


def marks_of(paths: Iterable[str]) -> Marks:
    """What tells each file from a copy and from its earlier self. The device's number differs between machines."""
    marks: Marks = {}
    for path in paths:
        try:
            status = os.stat(os.path.expanduser(path))
            marks[path] = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        except (OSError, ValueError):
            marks[path] = None
    return marks


def same_here(marks: Marks) -> bool:
    return marks_of(marks) == marks


def spec_files(spec: Spec) -> set[str]:
    """Its own file, and those that it extends."""
    return {spec._origin.file or "", *(place.rpartition(":")[0] for place in spec._origin.places.values())} - {""}


@dataclass(frozen=True)
class Site:
    """The client's place, and a folder under OUT where workers leave files for it."""

    directory: str
    area: str
    setting: tuple[object, ...]
    mode: int

    @contextmanager
    def visited(self) -> Iterator[None]:
        """On a worker, whose process runs nothing else. Raises OSError where it is not as on the client."""
        with chdir(self.directory):
            if _setting(self.area) != self.setting:
                raise OSError("the worker's folders, user or time zone are not the client's")
            umask = os.umask(~self.mode & 0o777)
            try:
                yield
            finally:
                os.umask(umask)

    def clock(self, _: None) -> float:
        with self.visited():
            return time.time()


def _setting(area: str) -> tuple[object, ...]:
    """Stored paths depend on the real folders, the files' owner on the user, and `checks.max_age` on the zone."""
    user = os.getuid() if hasattr(os, "getuid") else None
    return os.getcwd(), os.path.realpath(area), os.stat(area).st_ino, user, time.localtime().tm_gmtoff


@contextmanager
def site_in(out: str) -> Iterator[Site | None]:
    """None where OUT cannot be written, which each job then reports in the usual way."""
    area, site = os.path.join(out, AREA + os.urandom(8).hex()), None
    with ExitStack() as stack:
        with suppress(OSError, OutputError):
            os.makedirs(area)
            stack.callback(shutil.rmtree, area, ignore_errors=True)
            stack.enter_context(locked(area))
            _clear_dead_areas(out)
            site = Site(os.getcwd(), area, _setting(area), os.stat(area).st_mode)
        yield site


def _clear_dead_areas(out: str) -> None:
    for area in (os.path.join(out, name) for name in os.listdir(out or ".") if name.startswith(AREA)):
        with suppress(OSError, OutputError), locked(area, patience=0) as fresh:
            if fresh:
                shutil.rmtree(area)
