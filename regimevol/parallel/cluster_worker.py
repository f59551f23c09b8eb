"""A task on a Dask worker. It runs in a process of its own, since a thread cannot be stopped when its run is."""

import multiprocessing
import pickle
import threading
from contextlib import suppress
from typing import Any

from regimevol.parallel.processes import Processes
from regimevol.parallel.tasks import pickled_answer

_own = threading.local()
"""Each of the worker's threads keeps its process for the next task."""


def on_worker(payload: bytes, buffers: tuple[bytes, ...]) -> bytes:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    if not hasattr(_own, "process"):
        # A nanny's worker is a daemon, which may have no children lest they outlive it. Ours end with their pipe.
        multiprocessing.current_process().daemon = False
        _own.process = Processes(1)
    _own.process.submit(0, _answer, (payload, buffers))
    while True:
        for _, answer in _own.process.finished():
            return answer if isinstance(answer, bytes) else pickle.dumps(answer)
        if getattr(worker.state.tasks.get(key), "state", None) in (None, "cancelled"):
            _own.process.close()
            del _own.process
            return b""
        _police(_own.process, worker.memory_manager.memory_limit)


def _answer(task: tuple[bytes, tuple[bytes, ...]]) -> bytes:
    return pickled_answer(*task)


def _police(processes: Any, memory_limit: int | None) -> None:
    """Dask watches only its own process. One of ours that is killed here has its task repeated once."""
    import psutil

    for pid in processes.pids:
        with suppress(psutil.Error):
            child = psutil.Process(pid)
            if child.status() == psutil.STATUS_STOPPED or (memory_limit and child.memory_info().rss > memory_limit):
                child.kill()
