"""Fits of real gas and oil prices, whole and in windows, against arch. Standard errors are included.

Most of these series are reference data. Without it, the windows are those of the WTI prices in `data/`.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

import regimevol
from benchmarks.harness import ROOT, Row, duration, multiple, timed, wti_returns

REFERENCE_DATA = Path(os.environ.get("REGIMEVOL_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
Pair = tuple[dict[str, Any], dict[str, Any]]
"""A model in our keys, and in arch's."""
USUAL: list[Pair] = [
    ({}, {}),
    ({"distribution": "t"}, {"dist": "t"}),
    ({"variance": "gjr", "distribution": "skew_t"}, {"o": 1, "dist": "skewt"}),
    ({"variance": "egarch", "distribution": "t"}, {"vol": "EGARCH", "o": 1, "dist": "t"}),
]
HARDER: list[Pair] = [
    *(({**ours, "estimation": {"presample": "backcast"}}, theirs) for ours, theirs in USUAL),
    ({"variance": "aparch", "distribution": "ged"}, {"vol": "APARCH", "o": 1, "dist": "ged"}),
    ({"variance": {"arch_lags": 2, "garch_lags": 2}}, {"p": 2, "q": 2}),
]
DAYS = (250, 500, 1000)
WINDOWS = 8


def returns_of(name: str) -> pd.Series | None:
    if not (path := REFERENCE_DATA / f"{name}.csv").exists():
        return None
    return 100 * np.log(pd.read_csv(path, index_col="date", parse_dates=True)[name].dropna()).diff().dropna()


def race(y: pd.Series, pair: Pair, rounds: int) -> np.ndarray:
    """Our median seconds, arch's, and the median of their ratios."""

    def ours() -> object:
        try:
            return regimevol.fit(pair[0], y).parameters
        except regimevol.ConvergenceError as error:
            return error

    def theirs() -> object:
        try:
            return arch_model(y, **pair[1]).fit(disp="off", show_warning=False).std_err
        except np.linalg.LinAlgError as error:
            return error

    with warnings.catch_warnings(action="ignore"):
        own, peer = timed(ours, theirs, rounds=rounds, turn=0.01)
    return np.median([own, peer, peer / own], axis=1)


def compared(work: str, samples: Sequence[pd.Series], pairs: list[Pair], rounds: int, *targets: float) -> Iterator[Row]:
    ours, theirs, ratios = np.transpose([race(y, pair, rounds) for y in samples for pair in pairs])
    yield Row(
        f"{work}: {len(ratios)} fits", f"{duration(ours)} against {duration(theirs)} for arch", ratios, targets[0]
    )
    worst = ratios.argmin()
    yield Row(
        "the smallest speed-up among those",
        f"{duration(ours[worst])} against {duration(theirs[worst])}",
        ratios[worst],
        targets[1],
    )


def rows() -> Iterator[Row]:
    gas = [y for name in ("henry_hub", "ttf") if (y := returns_of(name)) is not None]
    if gas:
        yield from compared("all of Henry Hub and of TTF", gas, USUAL, 5, 10, 2)
    series, rng = [*gas, *(y for y in (returns_of("brent"), wti_returns()) if y is not None)], np.random.default_rng(0)
    windows = [
        y[first : first + days]
        for days in DAYS
        for y in (series * WINDOWS)[:WINDOWS]
        for first in [rng.integers(len(y) - days)]
    ]
    yield from compared("windows of 250, 500 and 1,000 days", windows, USUAL, 3, 8, 1.5)
    yield from compared("the same with `backcast`, APARCH-GED or two lags", windows, HARDER, 3, 4, 1)
    y = gas[0] if gas else wti_returns()
    auto, peer = timed(
        lambda: regimevol.fit({"variance": "auto"}, y).parameters,
        lambda: arch_model(y, dist="t").fit(disp="off").std_err,
    )
    yield multiple(f"`variance: auto`, on all of {y.name}", auto, "one GARCH-t by arch", peer, 2)
    data = {"y": y, "x": y.shift().fillna(0).abs()}
    in_mean, regressor = timed(
        lambda: regimevol.fit({"distribution": "t", "mean": {"in_mean": "variance"}}, {"y": y}),
        lambda: regimevol.fit({"distribution": "t", "mean": {"regressors": ["x"]}}, data),
    )
    yield multiple(f"GARCH-t with an in-mean term, on {y.name}", in_mean, "a regressor instead", regressor, 4)
