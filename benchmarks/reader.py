"""Reading a clean file, against pandas, and how its cost grows."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, duration, timed
from regimevol.data.files.opening import forget_files
from regimevol.data.reader import read_series
from regimevol.spec.series import SeriesSpec

SMALL, LARGE = 100_000, 1_000_000
# Ten times the rows, with a margin for caches.
LINEAR = 13


def write_prices(path: Path, n: int, decimals: int | None) -> Path:
    hours = np.datetime64("1900-01-01T00:00:00") + 3600 * np.arange(n)
    prices = 50 + 10 * np.random.default_rng(0).normal(size=n)
    texts = map(repr, (prices if decimals is None else prices.round(decimals)).tolist())
    path.write_text(
        "time,price\n" + "".join(f"{a},{b}\n" for a, b in zip(hours.astype(str).tolist(), texts, strict=True))
    )
    return path


def read(path: Path) -> None:
    forget_files()
    read_series("price", SeriesSpec(file=str(path)))


def peak_megabytes(path: Path) -> float:
    forget_files()
    tracemalloc.start()
    read(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 2**20


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for decimals, kind in ((None, "17 digits"), (2, "2 decimals")):
            large = write_prices(Path(folder, "large.csv"), LARGE, decimals)
            peer = partial(pd.read_csv, large, parse_dates=["time"])
            ours, theirs = timed(partial(read, large), peer, rounds=3)
            measured = f"{duration(ours)} against {duration(theirs)} for pandas"
            yield Row(f"read 1,000,000 dated rows of {kind}, time over pandas'", measured, ours / theirs, at_most=1.5)
        small = write_prices(Path(folder, "small.csv"), SMALL, 2)
        short, long = timed(partial(read, small), partial(read, large), rounds=3)
        measured = f"{duration(long)} against {duration(short)}"
        yield Row("read 1,000,000 rows, time over 100,000", measured, long / short, at_most=LINEAR)
        low, high = peak_megabytes(small), peak_megabytes(large)
        measured = f"{high:.0f} MB against {low:.0f} MB"
        yield Row("read 1,000,000 rows, memory over 100,000", measured, high / low, at_most=LINEAR)
        forget_files()
