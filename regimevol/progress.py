"""How long work tells whoever listens that it goes on. The command line listens; by default nobody does."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from regimevol.errors import Notice

Progress = Callable[[str, int, int | None], None]
"""Is told the label, the tasks done and their number. At the end the label is empty."""
progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
Item = TypeVar("Item")


def shown(items: Iterable[Item], label: str, total: int | None) -> Iterator[Item]:
    """Counts an item as done once the next is asked for. Without a label nothing is shown."""
    if not (label and (show := progress.get())):
        yield from items
        return
    try:
        show(label, 0, total)
        for done, item in enumerate(items, 1):
            yield item
            show(label, done, total)
    finally:
        show("", 0, None)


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
