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
from numpy.typing import ArrayLike

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    """What was measured, as in `1.2 ms against scivol's 4.1 ms`."""
    ratios: ArrayLike
    """One for each round in which both sides ran. Their median counts."""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        low, ratio, high = np.percentile(self.ratios, [25, 50, 75])
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"at least {self.at_least:g}", "met" if ratio >= self.at_least else "MISSED"
        elif self.at_most is not None:
            target, verdict = f"at most {self.at_most:g}", "met" if ratio <= self.at_most else "MISSED"
        spread = f"{low:.3g} to {high:.3g}" if np.size(self.ratios) > 1 else ""
        return f"| {self.work} | {self.measured} | {ratio:.3g} | {spread} | {target} | {verdict} |"


def duration(seconds: ArrayLike) -> str:
    median = float(np.median(seconds))
    return f"{median:.3g} s" if median >= 1 else f"{median * 1000:.3g} ms"


def timed(*calls: Callable[[], object], rounds: int = 7, turn: float = 0.05) -> np.ndarray:
    """Seconds by call and round. The calls take turns, so that a busy moment hits all alike.

    A quick call is repeated for a `turn`, so that it is not timed only with caches that its rival has emptied.
    """
    seconds = np.empty((len(calls), rounds))
    for number in range(rounds):
        for position, call in enumerate(calls):
            deadline, own = time.perf_counter() + turn, []
            while (start := time.perf_counter()) < deadline:
                call()
                own.append(time.perf_counter() - start)
            seconds[position, number] = np.median(own)
    return seconds


def speedup(work: str, ours: ArrayLike, peer: str, theirs: ArrayLike, at_least: float | None = None) -> Row:
    return Row(work, f"{duration(ours)} against {duration(theirs)} for {peer}", np.divide(theirs, ours), at_least)


def multiple(work: str, ours: ArrayLike, other: str, theirs: ArrayLike, at_most: float | None = None) -> Row:
    return Row(work, f"{duration(ours)} against {duration(theirs)} for {other}", np.divide(ours, theirs), None, at_most)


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
