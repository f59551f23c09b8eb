"""Runs tasks on Dask distributed. Tasks and answers travel as bytes, so the scheduler need not have regimevol."""

import asyncio
import inspect
import itertools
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
from regimevol.parallel.cluster_health import Roster
from regimevol.parallel.tasks import Raised, WorkerLost
from regimevol.version import VERSION

FIRST_WORKER_SECONDS = 10
NO_WORKER_SECONDS = 60
"""How long a run goes on waiting once all workers are gone or stalled."""
STALL_SECONDS = 30
"""A worker that is silent or paused for longer loses its tasks to the others."""
ANSWER_SECONDS = 60
"""For each question to the scheduler."""
GLANCE_SECONDS = 5
"""For a question that the scheduler passes on to workers, any of which may be frozen."""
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
        from regimevol.parallel.cluster_worker import on_worker

        return on_worker(payload, buffers)

    return versions, run


class Cluster:
    shares_disk = False

    def __init__(self, address: str) -> None:
        self._address, self._run_id = address, uuid.uuid4().hex
        versions, self._run = _remote_functions()
        self._versions = {**versions(), "regimevol": VERSION}
        self._tasks: dict[int, tuple[Any, ...]] = {}
        self._futures: dict[int, Any] = {}
        self._done: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._roster, self._keys = Roster(STALL_SECONDS), itertools.count()
        self._confined: dict[int, set[str]] = {}
        """For the tasks that were sent while some worker was stalled: those that may run them."""
        self._unfetched: dict[int, float] = {}
        """Since when each finished task has waited for its answer to arrive."""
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
        ended = []
        with suppress(queue.Empty):
            ended.append(self._done.get(timeout=1))
        while not self._done.empty():
            ended.append(self._done.get())
        # A task that was sent again has left its first future behind.
        numbers = [number for number, future in ended if self._futures.get(number) is future]
        values = self._fetch([number for number in numbers if self._futures[number].status == "finished"])
        for number in numbers:
            if values is None and number in self._unfetched:
                self._done.put((number, self._futures[number]))
                continue
            self._unfetched.pop(number, None)
            self._confined.pop(number, None)
            future = self._futures.pop(number)
            on_trial, self._on_trial = self._on_trial == number, None if self._on_trial == number else self._on_trial
            if values and values.get(number):
                answer = self._answer(values[number])
            elif future.status == "cancelled":
                raise self._lost()
            elif not on_trial:
                # Dask blames every task that was on a worker when it died. Each is now run alone.
                self._suspects.append(number)
                continue
            else:
                error = self._call(future.exception, timeout=ANSWER_SECONDS) if future.status == "error" else None
                answer = Raised(WorkerLost() if error is None or type(error).__name__ == "KilledWorker" else error)
            del self._tasks[number]
            yield number, answer
        self._resume()

    def close(self) -> None:
        """The scheduler drops the tasks of a client that has left."""
        with suppress(Exception):
            self._client.close(timeout=2)

    def _fetch(self, numbers: list[int]) -> dict[int, Any] | None:
        """One round trip for all. None where it takes too long, as when the worker that holds one has frozen."""
        if not numbers:
            return {}
        now, ready = time.monotonic(), {number: self._futures[number] for number in numbers}
        waited = now - min(self._unfetched.setdefault(number, now) for number in numbers)
        if waited > STALL_SECONDS + ANSWER_SECONDS:
            raise self._fault(f"finished results did not arrive within {waited:.0f} seconds. Check the network")
        # Each try may take as long as all before it, so that a large answer gets through.
        return self._glance(lambda: self._client.gather(ready, errors="skip", asynchronous=True), waited)

    def _send(self, number: int) -> None:
        payload, *files = self._tasks[number]
        self._unfetched.pop(number, None)
        self._confined.pop(number, None)
        if self._roster.stalled and self._roster.threads:
            self._confined[number] = set(self._roster.threads)
        future = self._submit(self._run, self._versions, payload, *map(self._share, files))
        self._futures[number] = future
        future.add_done_callback(lambda _: self._done.put((number, future)))

    def _submit(self, *call: Any) -> Any:
        """The scheduler goes on giving tasks to a frozen worker for minutes, so we say where they may go."""
        allowed = list(self._roster.threads) if self._roster.stalled else None
        key = f"regimevol-{self._run_id}-{next(self._keys)}"
        return self._call(self._client.submit, *call, key=key, workers=allowed or None)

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
            future = self._submit(bytes, content)
        self._shared[content] = future
        if len(self._shared) > 8:
            del self._shared[next(iter(self._shared))]
        return future

    def _answer(self, value: bytes | dict[str, str]) -> Any:
        if isinstance(value, dict):
            self._compare("a worker", value)
        return pickle.loads(value)  # type: ignore[arg-type]

    def _check_workers(self, versions: Callable[[], dict[str, str]]) -> None:
        deadline = time.monotonic() + FIRST_WORKER_SECONDS
        while not self._count_workers():
            if time.monotonic() > deadline:
                raise self._no_workers(FIRST_WORKER_SECONDS)
            time.sleep(0.1)
        # Dask's own report comes first, since a pickled function does not run on another Python.
        # Where a worker does not answer, each task's own check of the versions has to do.
        reports = self._glance(lambda: self._client.scheduler.broadcast(msg={"op": "versions"}, on_error="ignore"))
        if reports is None:
            return
        for worker, report in reports.items():
            packages = report.get("packages", {})
            found = {"Python": ".".join(packages.get("python", "").split(".")[:2]), **packages}
            self._compare(f"worker {worker}", {name: found[name] for name in self._versions if found.get(name)})
        own = self._glance(lambda: self._client.run(versions, on_error="ignore"))
        for worker, found in (own or {}).items():
            self._compare(f"worker {worker}", found)

    def _compare(self, worker: str, found: dict[str, str]) -> None:
        for name, version in found.items():
            if version != self._versions[name]:
                theirs = f"no {name}" if version == "none" else f"{name} {version}"
                raise SpecError(
                    f"--scheduler {self._address}: {worker} has {theirs}, and this machine has {name} "
                    f"{self._versions[name]}. Install the same version on both."
                )

    def _count_workers(self) -> int:
        """A cluster may grow, shrink, stall or go away during a run."""
        if self._client.status != "running":
            raise self._lost()
        # Newer schedulers list only five workers unless they are asked for all.
        everyone = {"n_workers": -1} if "n_workers" in inspect.signature(self._client.scheduler_info).parameters else {}
        roster, before = self._roster, set(self._roster.threads)
        roster.update(self._ask(lambda: self._client.scheduler.identity(**everyone))["workers"], time.monotonic())
        threads = sum(roster.threads.values())
        self.capacity, self._counted = 4 * max(2, threads), time.monotonic()
        if threads:
            self._worker_seen = time.monotonic()
            if set(roster.threads) != before and (roster.stalled or self._confined):
                self._shared.clear()
                self._rescue(list(self._futures))
            elif roster.stalled and (free := [number for number in self._futures if number not in self._confined]):
                # The scheduler may yet move these to a stalled worker, which looks idle to it.
                self._rescue(free)
        elif time.monotonic() - self._worker_seen > NO_WORKER_SECONDS:
            raise self._no_workers(NO_WORKER_SECONDS)
        return threads

    def _rescue(self, numbers: list[int]) -> None:
        """Sends these again, unless a sound worker runs or holds them. The stalled ones are not ours to remove."""
        sound, scheduler = list(self._roster.threads), self._client.scheduler
        keys = [self._futures[number].key for number in numbers]
        running = self._ask(lambda: scheduler.processing())
        holders = self._ask(lambda: scheduler.who_has(keys=keys))
        safe = {key for worker in sound for key in running.get(worker, ())}
        safe |= {key for key, workers in holders.items() if set(workers) & set(sound)}
        # A shared file may lie on a stalled worker, where any task could wait for it.
        stuck = [n for n, key in zip(numbers, keys, strict=True) if key not in safe or len(self._tasks[n]) > 1]
        for number in stuck:
            self._futures[number].release()
            self._send(number)

    def _ask(self, request: Callable[[], Any]) -> Any:
        if (answer := self._within(ANSWER_SECONDS, request)) is None:
            raise self._fault(f"it did not answer for {ANSWER_SECONDS:g} seconds. Check the scheduler")
        return answer

    def _glance(self, request: Callable[[], Any], seconds: float = 0) -> Any:
        return self._within(max(min(seconds, STALL_SECONDS), GLANCE_SECONDS), request)

    def _within(self, seconds: float, request: Callable[[], Any]) -> Any:
        """The one place where we wait for the cluster. None after the deadline."""

        async def answer() -> Any:
            pending = asyncio.ensure_future(request())
            done, _ = await asyncio.wait([pending], timeout=seconds)
            # It is not awaited, since Dask's cleaning up may wait for the same peer.
            pending.cancel()
            return pending.result() if done else None

        return self._call(self._client.sync, answer, callback_timeout=seconds + ANSWER_SECONDS)

    def _call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except (OSError, CancelledError):
            raise self._lost() from None
        except Exception:
            if self._client.status != "running":
                raise self._lost() from None
            raise

    def _fault(self, cause: str) -> SpecError:
        return SpecError(f"--scheduler {self._address}: {cause}, and run again.")

    def _lost(self) -> SpecError:
        return self._fault("the connection was lost. Check the scheduler")

    def _no_workers(self, seconds: float) -> SpecError:
        if self._roster.stalled:
            states = "; ".join(f"{worker} {cause}" for worker, cause in list(self._roster.stalled.items())[:5])
            return self._fault(
                f"no worker has been able to work for {seconds:g} seconds: {states}. "
                "Restart the workers or give them more memory"
            )
        return SpecError(
            f"--scheduler {self._address}: it has had no worker for {seconds:g} seconds. "
            f"Start one with `dask worker {self._address}`."
        )
