"""Which of a cluster's workers can be relied on, judged from what the scheduler says of them over time."""

from collections.abc import Mapping
from typing import Any


class Roster:
    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._heard: dict[str, tuple[float, float]] = {}
        """By worker: its last heartbeat as a running one, by the scheduler's clock, and when we learnt of it."""
        self.threads: dict[str, int] = {}
        """Of the workers that are not stalled."""
        self.stalled: dict[str, str] = {}
        """Why, by worker."""

    def update(self, workers: Mapping[str, Mapping[str, Any]], now: float) -> None:
        earlier, self._heard, self.threads, self.stalled = self._heard, {}, {}, {}
        for address, report in workers.items():
            beat, since = earlier.get(address, (report["last_seen"], now))
            paused = report.get("status") == "paused"
            if not paused and report["last_seen"] != beat:
                beat, since = report["last_seen"], now
            self._heard[address] = beat, since
            if now - since > self._patience:
                self.stalled[address] = "is paused for lack of memory" if paused else "does not answer"
            else:
                self.threads[address] = report["nthreads"]
