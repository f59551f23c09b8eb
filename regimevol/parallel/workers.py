"""Runs independent tasks here, on local workers or on a cluster. Results come in the tasks' order."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import closing, contextmanager
from typing import Any, Protocol, TypeVar

from regimevol.errors import SpecError
from regimevol.parallel.tasks import Raised, answered
from regimevol.progress import shown

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Backend(Protocol):
    capacity: int
    """How many tasks may be under way at once."""
    shares_disk: bool

    def submit(self, number: int, function: Callable[[Any], Any], task: Any) -> None: ...

    def finished(self) -> Iterable[tuple[int, Any]]:
        """Waits a while for tasks to end. Gives their numbers, with the value or the exception."""
        ...

    def close(self) -> None: ...


class Workers:
    def __init__(self, backend: Backend | None = None) -> None:
        self._backend, self._numbers = backend, itertools.count()
        self._wanted: set[int] = set()
        self._answers: dict[int, Any] = {}
        self.in_process = backend is None
        self.shares_disk = backend is None or backend.shares_disk

    @property
    def capacity(self) -> int:
        return self._backend.capacity if self._backend else 1

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task], label: str = "") -> Iterator[Answer]:
        """The function, tasks and outcomes must pickle. `label` names the work on a progress bar.

        A task's exception is raised when its turn comes. A task must not read files: a cluster has none of ours.
        """
        for answer in self._answered(function, tasks, label, None):
            if isinstance(answer, Raised):
                raise answer.error
            yield answer

    def attempt(
        self, function: Callable[[Task], Answer], tasks: Iterable[Any], label: str = "", total: int | None = None
    ) -> Generator[Answer | Exception, None, None]:
        """As `map`, but an exception is given in its task's place. So is a task that is itself an exception."""
        for answer in self._answered(function, tasks, label, total):
            yield answer.error if isinstance(answer, Raised) else answer

    def _answered(self, function: Callable[[Any], Any], tasks: Iterable[Any], label: str, total: int | None) -> Any:
        total = len(tasks) if isinstance(tasks, Sized) else total
        answers = self._dispatched(function, tasks) if self._backend else (answered(function, task) for task in tasks)
        return shown(answers, label, total)

    def _dispatched(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Tasks are taken only a little ahead of the answers, so memory does not grow with their number."""
        backend, waiting = self._backend, iter(tasks)
        assert backend
        order: list[int] = []
        try:
            while True:
                while len(self._wanted) < backend.capacity or not order:
                    if len(order) >= 16 * backend.capacity or not (taken := list(itertools.islice(waiting, 1))):
                        break
                    order.append(number := next(self._numbers))
                    if isinstance(taken[0], Exception):
                        self._answers[number] = Raised(taken[0])
                    else:
                        self._wanted.add(number)
                        backend.submit(number, function, taken[0])
                if not order:
                    return
                if order[0] in self._answers:
                    yield self._answers.pop(order.pop(0))
                    continue
                for number, answer in backend.finished():
                    if number in self._wanted:
                        self._wanted.remove(number)
                        self._answers[number] = answer
        finally:
            for number in order:
                self._wanted.discard(number)
                self._answers.pop(number, None)


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """No worker of ours outlives the block."""
    backend: Backend
    if not isinstance(jobs, int) or jobs < 1:
        raise SpecError(f"`jobs` is {jobs!r}. Give the number of workers, 1 or more.")
    if scheduler is not None:
        if jobs > 1:
            raise SpecError("`--jobs` is for local workers and `--scheduler` for a cluster. Give one of them.")
        from regimevol.parallel.cluster import Cluster

        backend = Cluster(scheduler)
    elif jobs > 1:
        from regimevol.parallel.processes import Processes

        backend = Processes(jobs)
    else:
        yield Workers()
        return
    with closing(backend):
        yield Workers(backend)
