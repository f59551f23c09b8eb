"""The default search on windows of real prices and on hard simulated series, against recorded optima.

    python -m studies.optima [EVERY [record]]

`optima.csv` has what a search of 20 to 150 unraced starts reached in each case. With `record`, cases that are now
better are written back. The windows need the reference data.
"""

import csv
import sys
import time
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regimevol.estimation.search import EDGE
from regimevol.parallel.workers import workers
from studies.sweep import FAMILIES, fitted, hard_series
from tests.support import REFERENCE_DATA

RECORD = Path(__file__).with_suffix(".csv")
WINDOWS, SIMULATED = 1000, 200
DISTRIBUTIONS = ("normal", "t", "ged", "skew_t", "jsu")
PRICES = (
    ("henry_hub.csv", "henry_hub"), ("ttf.csv", "ttf"), ("brent.csv", "brent"), ("wti.csv", "wti"),
    ("gasoline_futures.csv", "value"), ("spanish_energy_stocks.csv", "endesa"), ("power_nordic_daily.csv", "value"),
)  # fmt: skip
VARIANTS: tuple[dict[str, Any], ...] = (
    *[{}] * 6, {"estimation": {"presample": "backcast"}}, {"estimation": {"presample": "backcast"}},
    {"lags": {"arch_lags": 2, "garch_lags": 2}}, {"mean": {"ar": 1}},
)  # fmt: skip
SHORT = 0.01


@cache
def returns_of(file: str, column: str) -> Any:
    prices = pd.read_csv(REFERENCE_DATA / file)[column].dropna()
    return 100 * np.diff(np.log(prices[prices > 0].to_numpy()))


def case(number: int) -> tuple[dict[str, Any], dict[str, Any]]:
    family, distribution = list(product(FAMILIES, DISTRIBUTIONS))[number % (len(FAMILIES) * len(DISTRIBUTIONS))]
    if WINDOWS <= number < WINDOWS + SIMULATED:
        keys = {"variance": family, "distribution": distribution, "regimes": {"kind": "column", "by": "s"}}
        return keys, hard_series(number)
    rng = np.random.default_rng([9, number])
    returns, days = returns_of(*PRICES[rng.integers(len(PRICES))]), int(rng.choice([250, 500, 1000]))
    keys, first = dict(VARIANTS[rng.integers(len(VARIANTS))]), rng.integers(len(returns) - days)
    variance = {"kind": family, **keys.pop("lags", {})}
    return {"variance": variance, "distribution": distribution, **keys}, {"y": returns[first : first + days]}


def reach(number: int) -> tuple[float, str, float]:
    """The log-likelihood, what kind of end it is, and the seconds."""
    keys, data = case(number)
    start = time.process_time()
    result = fitted(keys, data)
    seconds, codes = time.process_time() - start, {each.code for each in result.warnings}
    degenerate = "shape_on_floor" in codes and any(slot.degenerate for slot in result._model.table.slots)
    kind = "floor" if degenerate else "edge" if "not_invertible" in codes else "regular"
    kind = kind if result.converged else "none"
    return result.loglik, kind, seconds


def compared(now: tuple[float, str], then: tuple[float, str]) -> str:
    """A regular optimum is better than any other end, but for one on the edge that is far higher."""
    if {now[1], then[1]} == {"regular", "edge"}:
        edge, regular = (now, then) if now[1] == "edge" else (then, now)
        return "better" if (edge[0] - regular[0] > EDGE) == (edge is now) else "short"
    gain = [*map(["none", "floor", "edge", "regular"].index, (now[1], then[1]))]
    lead = (gain[0] - gain[1]) or (now[0] - then[0]) * (now[1] != "none")
    return "better" if lead > SHORT else "short" if lead < -SHORT else "same"


def main(every: str = "1", record: str = "") -> None:
    with RECORD.open() as file:
        recorded = {int(row["case"]): (float(row["loglik"]), row["end"]) for row in csv.DictReader(file)}
    print("| cases | fits | same | better | short by over 0.01 | no optimum | median time |\n" + "|---" * 7 + "|")
    with workers(2) as pool:
        for label, first, count in (("real windows", 0, WINDOWS), ("simulated, with regimes", WINDOWS, SIMULATED)):
            numbers, counts = range(first, first + count, int(every)), Counter[str]()
            found = list(pool.map(reach, numbers))
            for number, (loglik, kind, _) in zip(numbers, found, strict=True):
                verdict = compared((loglik, kind), recorded.get(number, (0, "none")))
                counts.update([verdict, kind])
                if record and (verdict == "better" or number not in recorded):
                    recorded[number] = loglik, kind
            cells = len(found), *(counts[each] for each in ("same", "better", "short", "none"))
            print(
                f"| {label} | {' | '.join(map(str, cells))} | {1000 * np.median([each[2] for each in found]):.3g} ms |"
            )
    if record:
        rows = (f"{number},{loglik:.4f},{kind}" for number, (loglik, kind) in sorted(recorded.items()))
        RECORD.write_text("\n".join(["case,loglik,end", *rows, ""]))


if __name__ == "__main__":
    main(*sys.argv[1:])
