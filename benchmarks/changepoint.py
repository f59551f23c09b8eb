"""How ICSS scales, and PELT against ruptures."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import ruptures

from benchmarks.harness import Row, duration, speedup, timed
from regimevol.analysis.breaks.findings import find_breaks
from regimevol.analysis.breaks.pelt import default_penalty
from regimevol.spec.commands.changepoint import Changepoint

VOLATILITIES = (1.0, 2.0, 0.7, 1.5, 1.0)
# A search's work depends on what it finds, so each length is timed on several series.
SERIES = 5


class VarianceCost(ruptures.base.BaseCost):
    """Our cost, from cumulated squares. ruptures' own `normal` cost, with a mean per segment, is slower."""

    model, min_size = "variance", 2

    def fit(self, signal: np.ndarray) -> "VarianceCost":
        self.signal, self.sums = signal, [0.0, *np.cumsum((signal - signal.mean()) ** 2).tolist()]
        return self

    def error(self, start: int, end: int) -> float:
        return (end - start) * math.log((self.sums[end] - self.sums[start]) / (end - start))


def series(n: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(n) * np.repeat(VOLATILITIES, n // len(VOLATILITIES))


def search(keys: Changepoint, samples: list[np.ndarray]) -> None:
    for x in samples:
        find_breaks(x, keys, [])


def rows() -> Iterator[Row]:
    samples = [[series(n, seed) for seed in range(SERIES)] for n in (100_000, 1_000_000)]
    for label, keys, at_most in (("ICSS, kappa2", Changepoint(), 12), ("PELT", Changepoint(method="pelt"), None)):
        rounds = 7 if at_most else 1
        short, long = timed(*(partial(search, keys, each) for each in samples), rounds=rounds)
        measured = f"{duration(long / SERIES)} against {duration(short / SERIES)}"
        yield Row(f"{label}: 1,000,000 points against 100,000", measured, long / short, at_most=at_most)

    x, keys = series(5000), Changepoint(method="pelt")
    start = time.perf_counter()
    theirs = ruptures.Pelt(custom_cost=VarianceCost(), min_size=2, jump=1).fit_predict(x, default_penalty(len(x)))
    elapsed = time.perf_counter() - start
    if (ours := [each.position for each in find_breaks(x, keys, [])]) != theirs[:-1]:
        raise RuntimeError(f"PELT's breaks differ: {ours} against ruptures' {theirs[:-1]}")
    yield speedup("PELT, 5,000 points", timed(partial(search, keys, [x]))[0], "ruptures", elapsed, at_least=10)
