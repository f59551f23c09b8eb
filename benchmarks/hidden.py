"""Hidden regimes: our whole multistart against one start of statsmodels, and against our own plain GARCH."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimevol
from benchmarks.harness import Row, best_times, duration, speedup, wti_returns

SWARCH = {"mean": {"ar": 1}, "variance": {"kind": "swarch", "arch_lags": 2, "leverage": True}, "distribution": "t"}


def markov(states: int = 2, recursion: str = "haas") -> dict[str, Any]:
    return {"regimes": {"kind": "markov", "states": states, "recursion": recursion}}


def rows() -> Iterator[Row]:
    y = wti_returns().to_numpy()
    for states, at_least in ((2, 20), (3, 30)):
        yield against_statsmodels(y, states, at_least)
    plain = best_times(partial(regimevol.fit, {}, {"y": y}))[0]
    for work, spec in (
        *((f"MS-GARCH, {name.title()}", markov(2, name)) for name in ("haas", "gray", "klaassen")),
        ("SWARCH-L(3,2), AR(1), t", {**SWARCH, **markov(3)}),
    ):
        start = time.perf_counter()
        starts = regimevol.fit(spec, {"y": y})._estimate.search["starts"]
        seconds = time.perf_counter() - start
        measured = f"{duration(seconds)} for {starts} starts, against {duration(plain)}"
        yield Row(f"{work}, as a multiple of our plain GARCH fit", measured, seconds / plain)
    yield linearity(y)


def against_statsmodels(y: np.ndarray, states: int, at_least: float) -> Row:
    """Both compute standard errors. statsmodels takes seconds, so it runs once."""
    ours = partial(regimevol.fit, {"variance": "constant", "switching": ["mu", "omega"], **markov(states)}, {"y": y})
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        reached = MarkovRegression(y, states, switching_variance=True).fit().llf
    theirs = time.perf_counter() - start
    if ours().loglik < reached - 1e-3:
        raise AssertionError(f"statsmodels reached a higher likelihood with {states} states")
    work = f"{states} hidden means and variances, our whole multistart"
    return speedup(work, best_times(ours, rounds=3)[0], "one start of statsmodels", theirs, at_least)


def linearity(y: np.ndarray) -> Row:
    spec = {"variance": "constant", "switching": ["mu", "omega"], **markov(), "estimation": {"starts": 3}}
    fits = (partial(regimevol.fit, spec, {"y": np.tile(y, copies)}) for copies in (4, 40))
    short, long = best_times(*fits, rounds=2)
    measured = f"{duration(long)} for {40 * len(y):,} observations, {duration(short)} for a tenth"
    return Row("Two hidden states, time per observation at ten times the length", measured, long / short / 10, None, 2)
