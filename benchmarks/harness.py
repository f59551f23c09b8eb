"""Timing, and the rows of the table."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    """What was measured, as in `1.2 ms against scivol's 4.1 ms`."""
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        if self.at_least is not None:
            target, met = f"at least {self.at_least:g}", self.ratio >= self.at_least
        elif self.at_most is not None:
            target, met = f"at most {self.at_most:g}", self.ratio <= self.at_most
        else:
            return f"| {self.work} | {self.measured} | {self.ratio:.3g} | | |"
        return f"| {self.work} | {self.measured} | {self.ratio:.3g} | {target} | {'met' if met else 'MISSED'} |"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def best_times(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each call's best time. The calls take turns, so that a busy moment hits all alike."""
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for position, call in enumerate(calls):
            # A quick call is repeated, so that it is not timed only with caches that its rival has emptied.
            deadline = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < deadline:
                call()
                best[position] = min(best[position], time.perf_counter() - start)
    return best


def speedup(work: str, ours: float, peer: str, theirs: float, at_least: float | None = None) -> Row:
    return Row(work, f"{duration(ours)} against {duration(theirs)} for {peer}", theirs / ours, at_least)


def run_python(arguments: Sequence[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of a Python process."""
    # A child's peak starts at its parent's size, so a small process of its own stands between.
    launcher = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "import resource; print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, *arguments]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def wti_returns() -> pd.Series:
    prices = pd.read_csv(ROOT / "data" / "wti.csv", index_col="date", parse_dates=True)["wti"]
    return 100 * np.log(prices).diff().dropna()
