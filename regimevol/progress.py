"""How long work tells whoever listens that it goes on. The command line listens; by default nobody does."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass

from regimevol.errors import Notice

Progress = Callable[[str, int, int | None], None]
"""Is told the label, the tasks done and their number. At the end the label is empty."""
progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@dataclass
class FitUnderWay:
    name: str
    warning: Notice | None
    """To be given at once, where the model is so large that the wait will be long."""
    starts: int = 0


fit_watcher: ContextVar[Callable[[FitUnderWay], AbstractContextManager[None]] | None] = ContextVar(
    "fit_watcher", default=None
)
fit_under_way: ContextVar[FitUnderWay | None] = ContextVar("fit_under_way", default=None)


def count_start() -> None:
    if fit := fit_under_way.get():
        fit.starts += 1
