"""Local workers. The standard pools will not do: one dead worker breaks every task, and a killed parent leaves them."""

import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any

from regimevol.errors import SpecError
from regimevol.parallel.tasks import Raised, WorkerLost, pickled_answer
from regimevol.progress import progress

QUICK = 0.1
"""After a task of fewer seconds, a worker gets tasks ahead, so that it never waits for the parent."""
AHEAD = 4
_STOPPING = {signal.SIGINT, signal.SIGTERM}
_hiding_main = threading.Lock()


@dataclass
class _Task:
    number: int
    payload: bytes
    deaths: int = 0


@dataclass
class _Worker:
    process: Any
    pipe: Any
    tasks: deque[_Task] = field(default_factory=deque)
    room: int = 1
    since: float = 0.0


class Processes:
    shares_disk = True

    def __init__(self, count: int) -> None:
        self.capacity = AHEAD * count
        self._count = count
        self._workers: list[_Worker] = []
        self._waiting: deque[_Task] = deque()

    @property
    def pids(self) -> list[int]:
        return [worker.process.pid for worker in self._workers]

    def submit(self, number: int, function: Callable[[Any], Any], task: Any) -> None:
        self._waiting.append(_Task(number, pickle.dumps((function, task), protocol=5)))
        self._hand_out()

    def finished(self) -> Iterator[tuple[int, Any]]:
        ready = wait([worker.pipe for worker in self._workers], timeout=1)
        for worker in [each for each in self._workers if each.pipe in ready]:
            try:
                content = worker.pipe.recv_bytes()
            except (EOFError, OSError):
                yield from self._bury(worker)
                continue
            now = time.monotonic()
            worker.room, worker.since = AHEAD if now - worker.since < QUICK else 1, now
            yield worker.tasks.popleft().number, pickle.loads(content)
        self._hand_out()

    def close(self) -> None:
        """A busy worker gets a moment to put its folder in order."""
        for worker in self._workers:
            worker.process.terminate()
        deadline = time.monotonic() + 0.5
        for worker in self._workers:
            worker.process.join(max(0, deadline - time.monotonic()))
            worker.process.kill()
            worker.process.join()
            worker.pipe.close()

    def _hand_out(self) -> None:
        while self._waiting:
            if len(self._workers) < self._count and all(worker.tasks for worker in self._workers):
                self._start()
            free = [worker for worker in self._workers if len(worker.tasks) < worker.room]
            if not free:
                return
            worker = min(free, key=lambda each: len(each.tasks))
            if not worker.tasks:
                worker.since = time.monotonic()
            worker.tasks.append(self._waiting.popleft())
            # A dead worker is noticed when its answer is read.
            with suppress(OSError):
                worker.pipe.send_bytes(worker.tasks[-1].payload)

    def _bury(self, worker: _Worker) -> Iterator[tuple[int, Any]]:
        """Only the task that was running is blamed, and only the second time: the kill may have come from outside."""
        self._workers.remove(worker)
        worker.process.kill()
        worker.process.join()
        worker.pipe.close()
        if worker.tasks:
            worker.tasks[0].deaths += 1
            if worker.tasks[0].deaths > 1:
                yield worker.tasks.popleft().number, Raised(WorkerLost())
        self._waiting.extendleft(reversed(worker.tasks))

    def _start(self) -> None:
        # A fork saves the imports, which cost more than a hundred fits. It is safe only without other threads.
        forks = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        try:
            ours, theirs = context.Pipe()
            inherited = [ours, *(worker.pipe for worker in self._workers)] if forks else []
            process = context.Process(target=_serve, args=(theirs, inherited), daemon=True)
            # The child must not meet a signal with the parent's handlers.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPPING) if forks else None
            try:
                with nullcontext() if forks else _without_main():
                    process.start()
                self._workers.append(_Worker(process, ours))
            finally:
                if mask is not None:
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        except OSError as error:
            raise SpecError(f"a worker cannot be started: {error.strerror}. Use fewer `--jobs`.") from None
        theirs.close()


@contextmanager
def _without_main() -> Iterator[None]:
    """A spawned process would run the caller's script again. No task is from there, so it is not told of it."""
    with _hiding_main:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _serve(pipe: Connection, inherited: list[Connection]) -> None:
    from threadpoolctl import threadpool_limits

    for other in inherited:
        other.close()
    signal.set_wakeup_fd(-1)
    # Ctrl-C reaches the whole process group, and it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if inherited:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING)
    progress.set(None)
    # The variables are for scipy's own BLAS, which loads later.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    import numpy  # noqa: F401

    threadpool_limits(1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, inbox), daemon=True).start()
    with suppress(OSError):
        while True:
            pipe.send_bytes(pickled_answer(inbox.get()))


def _listen(pipe: Connection, inbox: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent dies, even by SIGKILL, and then the worker goes too."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(pipe.recv_bytes())
    os._exit(1)
