"""Daily refits against loops over arch and scivol, and a band search with its bootstrap."""

import time
from collections.abc import Iterator

import numpy as np

import regimevol
from benchmarks.harness import ROOT, Row, duration, speedup, timed, wti_returns

REFITS, WINDOW = 500, 2000
SEARCH_SECONDS = 60


def rows() -> Iterator[Row]:
    yield from refit_rows()
    yield search_row()


def refit_rows(rounds: int = 2) -> Iterator[Row]:
    import arch
    import scivol

    returns = wti_returns().to_numpy()[-REFITS - WINDOW :]
    windows = [returns[day : day + WINDOW] for day in range(REFITS)]
    # scivol's plain GARCH has no mean, so all three go without one.
    spec = {"mean": "zero", "backtest": {"last": REFITS, "window": WINDOW, "refit_every": 1}}
    found = {}

    def ours() -> None:
        found["ours"] = regimevol.backtest(spec, returns)

    def with_arch() -> None:
        start, found["arch"] = None, []
        for window in windows:
            fit = arch.arch_model(window, mean="Zero").fit(disp="off", starting_values=start)
            start = fit.params
            found["arch"].append(fit.forecast(horizon=1).variance.iloc[-1, 0])

    def with_scivol() -> None:
        model = scivol.GARCH(1, 1) + scivol.Normal()
        found["scivol"] = [model.fit(window).forecast(1).variance[0] for window in windows]

    own, *theirs = timed(ours, with_arch, with_scivol, rounds=rounds)
    variances = found["ours"].table()["variance"].to_numpy()
    for peer, seconds, target in zip(("arch", "scivol"), theirs, (30, 5), strict=True):
        # The start-up rules differ, so the forecasts are close and not equal.
        if np.median(np.abs(np.array(found[peer]) / variances - 1)) > 0.01:
            raise RuntimeError(f"the forecasts differ from those of {peer}")
        yield speedup(
            f"{REFITS} daily refits of GARCH(1,1) on {WINDOW:,} days", own, f"a loop over {peer}", seconds, target
        )


def search_row() -> Row:
    start = time.perf_counter()
    result = regimevol.select(ROOT / "specs" / "wti_band_search.yaml", jobs=2)
    seconds = time.perf_counter() - start
    work = f"band search, {result.bootstrap['draws']} bootstrap draws, {result.sample['n']:,} days, 2 workers"
    return Row(work, f"{duration(seconds)} against an aim of {SEARCH_SECONDS} s", seconds / SEARCH_SECONDS, at_most=1)
