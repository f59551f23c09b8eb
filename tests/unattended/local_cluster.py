"""A real `dask scheduler` and two `dask worker` processes, on 127.0.0.1 only and without dashboards."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Even without a dashboard Dask serves a few HTTP routes, by default on every interface.
PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class LocalCluster:
    def __init__(self, folder):
        # The workers get a working directory of their own, where no relative path of the client leads anywhere.
        self.folder = Path(folder, "cluster", "far", "away")
        self.folder.mkdir(parents=True)
        self.processes = []
        self.address = None

    def start(self, *arguments):
        environment = {
            **os.environ,
            "PYTHONPATH": str(ROOT),
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        with open(self.folder / "log", "ab") as log:
            command = [sys.executable, "-m", "dask", *arguments, *PRIVATE]
            process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=log, stderr=log, start_new_session=True
            )
        self.processes.append(process)

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        # The idle timeout ends the cluster where the tests themselves were killed.
        self.start("scheduler", "--port", "0", "--idle-timeout", "300s", "--scheduler-file", str(file))
        deadline = time.monotonic() + 120
        while self.address is None:
            if time.monotonic() > deadline or self.processes[0].poll() is not None:
                raise RuntimeError((self.folder / "log").read_text())
            time.sleep(0.05)
            with suppress(OSError, ValueError):
                self.address = json.loads(file.read_text())["address"]

    def client(self):
        from distributed import Client

        return Client(self.address, timeout=60, set_as_default=False)

    def wait_for_workers(self):
        with self.client() as client:
            client.wait_for_workers(2, timeout=120)


@contextmanager
def local_cluster(folder):
    cluster = LocalCluster(folder)
    try:
        cluster.start_scheduler()
        for _ in range(2):
            cluster.start("worker", cluster.address, "--nthreads", "1")
        cluster.wait_for_workers()
        yield cluster
    finally:
        for process in cluster.processes:
            # Each leads a group of its own, which holds a nanny's worker too.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
