"""Runs tasks on Dask distributed. Tasks and answers travel as bytes, so the scheduler need not have regimevol."""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from regimevol.errors import SpecError
from regimevol.parallel.cluster_connection import client_of
from regimevol.parallel.tasks import Raised, WorkerLost
from regimevol.version import VERSION

FIRST_WORKER_SECONDS = 10
NO_WORKER_SECONDS = 60
"""How long a run goes on waiting once all workers are gone."""
ANSWER_SECONDS = 300
SHARED_BYTES = 500_000
"""A larger file goes to the cluster once, and not with each task that reads it."""


def _remote_functions() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Inner functions are pickled by value, so they run where regimevol is missing or of another version."""

    def versions() -> dict[str, str]:
        import sys
        from importlib import import_module

        found = {"Python": "{}.{}".format(*sys.version_info)}
        for name in ("regimevol", "numpy", "distributed"):
            try:
                found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "none"
        return found

    def run(expected: dict[str, str], payload: bytes, *buffers: bytes) -> bytes | dict[str, str]:
        # A worker may have joined since the start.
        if (found := versions()) != expected:
            return found
        from regimevol.parallel.cluster import on_worker

        return on_worker(payload, buffers)

    return versions, run


_blas_limit: list[Any] = []


def on_worker(payload: bytes, buffers: tuple[bytes, ...]) -> bytes:
    from regimevol.parallel.tasks import pickled_answer

    if not _blas_limit:
        from threadpoolctl import threadpool_limits

        _blas_limit.append(threadpool_limits(1))
    return pickled_answer(payload, buffers)


class Cluster:
    shares_disk = False

    def __init__(self, address: str) -> None:
        self._address, self._run_id = address, uuid.uuid4().hex
        versions, self._run = _remote_functions()
        self._versions = {**versions(), "regimevol": VERSION}
        self._tasks: dict[int, tuple[Any, ...]] = {}
        self._futures: dict[int, Any] = {}
        self._done: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._suspects: deque[int] = deque()
        self._held_back: deque[int] = deque()
        self._on_trial: int | None = None
        self._shared: dict[bytes, Any] = {}
        self._worker_seen = self._counted = time.monotonic()
        self._client = client_of(address)
        try:
            self._check_workers(versions)
        except BaseException:
            self.close()
            raise

    def submit(self, number: int, function: Callable[[Any], Any], task: Any) -> None:
        shared = []

        def stays_inside(buffer: pickle.PickleBuffer) -> bool:
            content = memoryview(buffer).obj
            if not isinstance(content, bytes) or not SHARED_BYTES < len(content) == memoryview(buffer).nbytes:
                return True
            shared.append(content)
            return False

        payload = pickle.dumps((function, task), protocol=5, buffer_callback=stays_inside)
        self._tasks[number] = (payload, *shared)
        if self._suspects or self._on_trial is not None:
            self._held_back.append(number)
        else:
            self._send(number)

    def finished(self) -> Iterator[tuple[int, Any]]:
        if time.monotonic() - self._counted > 1:
            self._count_workers()
        try:
            numbers = [self._done.get(timeout=1)]
        except queue.Empty:
            return
        while not self._done.empty():
            numbers.append(self._done.get())
        # One round trip for all that are ready.
        ready = {number: self._futures[number] for number in numbers if self._futures[number].status == "finished"}
        values = self._ask(lambda: self._client.gather(ready, errors="skip", asynchronous=True)) if ready else {}
        for number in numbers:
            future = self._futures.pop(number)
            on_trial, self._on_trial = self._on_trial == number, None if self._on_trial == number else self._on_trial
            if values.get(number) is not None:
                answer = self._answer(values[number])
            elif future.status == "cancelled":
                raise self._lost()
            elif not on_trial:
                # Dask blames every task that was on a worker when it died. Each is now run alone.
                self._suspects.append(number)
                continue
            else:
                error = self._call(future.exception)
                answer = Raised(WorkerLost() if error is None or type(error).__name__ == "KilledWorker" else error)
            del self._tasks[number]
            yield number, answer
        self._resume()

    def close(self) -> None:
        """The scheduler drops the tasks of a client that has left."""
        with suppress(Exception):
            self._client.close(timeout=2)

    def _send(self, number: int) -> None:
        key = f"regimevol-{self._run_id}-{number}{'-alone' if number == self._on_trial else ''}"
        payload, *files = self._tasks[number]
        future = self._call(self._client.submit, self._run, self._versions, payload, *map(self._share, files), key=key)
        self._futures[number] = future
        future.add_done_callback(lambda _: self._done.put(number))

    def _resume(self) -> None:
        if self._suspects and not self._futures:
            self._on_trial = self._suspects.popleft()
            self._send(self._on_trial)
        while self._held_back and not self._suspects and self._on_trial is None:
            self._send(self._held_back.popleft())

    def _share(self, content: bytes) -> Any:
        """As a task's value, which the scheduler can make again, unlike scattered data that a dead worker held."""
        future = self._shared.pop(content, None)
        if future is None or future.status == "error":
            future = self._call(self._client.submit, bytes, content, key=f"file-{uuid.uuid4().hex}")
        self._shared[content] = future
        if len(self._shared) > 8:
            del self._shared[next(iter(self._shared))]
        return future

    def _answer(self, value: bytes | dict[str, str]) -> Any:
        if isinstance(value, dict):
            self._compare("a worker that joined during the run", value)
        return pickle.loads(value)  # type: ignore[arg-type]

    def _check_workers(self, versions: Callable[[], dict[str, str]]) -> None:
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise self._no_workers(FIRST_WORKER_SECONDS) from None
        # Dask's own report comes first, since a pickled function does not run on another Python.
        for worker, report in self._call(self._client.get_versions)["workers"].items():
            packages = report.get("packages", {})
            found = {"Python": ".".join(packages.get("python", "").split(".")[:2]), **packages}
            self._compare(f"worker {worker}", {name: found[name] for name in self._versions if found.get(name)})
        for worker, found in self._call(self._client.run, versions, on_error="ignore").items():
            self._compare(f"worker {worker}", found)
        self._count_workers()

    def _compare(self, worker: str, found: dict[str, str]) -> None:
        for name, version in found.items():
            if version != self._versions[name]:
                theirs = f"no {name}" if version == "none" else f"{name} {version}"
                raise SpecError(
                    f"--scheduler {self._address}: {worker} has {theirs}, and this machine has {name} "
                    f"{self._versions[name]}. Install the same version on both."
                )

    def _count_workers(self) -> None:
        """A cluster may grow, shrink or go away during a run."""
        if self._client.status != "running":
            raise self._lost()
        threads = sum(self._ask(self._client.scheduler.ncores).values())
        self.capacity, self._counted = 4 * max(2, threads), time.monotonic()
        if threads:
            self._worker_seen = time.monotonic()
        elif time.monotonic() - self._worker_seen > NO_WORKER_SECONDS:
            raise self._no_workers(NO_WORKER_SECONDS)

    def _ask(self, request: Callable[[], Any]) -> Any:
        return self._call(self._client.sync, request, callback_timeout=ANSWER_SECONDS)

    def _call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except (OSError, CancelledError):
            raise self._lost() from None
        except Exception:
            if self._client.status != "running":
                raise self._lost() from None
            raise

    def _lost(self) -> SpecError:
        return SpecError(f"--scheduler {self._address}: the connection was lost. Check the scheduler, and run again.")

    def _no_workers(self, seconds: float) -> SpecError:
        return SpecError(
            f"--scheduler {self._address}: it has had no worker for {seconds:g} seconds. "
            f"Start one with `dask worker {self._address}`."
        )
