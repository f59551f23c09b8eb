"""Runs independent tasks here, on local workers or on a cluster. Results come in the tasks' order."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Workers:
    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor

    def map(self, function: Callable[[Task], Outcome], tasks: Iterable[Task], label: str = "") -> Iterator[Outcome]:
        """The function, tasks and outcomes must pickle. `label` names the work on a progress bar."""
        return self._executor.map(function, tasks) if self._executor else map(function, tasks)


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if jobs == 1:
        yield Workers(None)
        return
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(jobs) as executor:
        yield Workers(executor)
