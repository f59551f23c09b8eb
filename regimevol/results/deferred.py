"""Storing in two halves. A worker writes the files aside, and only its client changes the result folder.

So a task that is repeated, or whose run has ended, changes nothing.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from regimevol.arrays import Json


@dataclass
class Deferred:
    stem: str
    """Its files are this path with a number."""
    parts: list[tuple[str, str]] = field(default_factory=list)
    """Each file's folder and name."""
    commits: list[tuple[str, str, list[str], list[str]]] = field(default_factory=list)
    """The arguments of each `commit`."""
    history: list[tuple[str, Json, str]] = field(default_factory=list)
    """The arguments of each `append_history`."""

    def path(self, number: int) -> str:
        return f"{self.stem}-{number}"

    def place_for(self, folder: str, name: str) -> str:
        self.parts.append((folder, name))
        return self.path(len(self.parts) - 1)


deferred: ContextVar[Deferred | None] = ContextVar("deferred", default=None)


@contextmanager
def deferring(area: str) -> Iterator[Deferred]:
    """Inside it, what would be stored goes into the folder `area`, and `store.complete` takes it from there."""
    own = Deferred(os.path.join(area, os.urandom(12).hex()))
    token = deferred.set(own)
    try:
        yield own
    finally:
        deferred.reset(token)
