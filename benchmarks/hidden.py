"""Hidden regimes: our whole multistart against one start of statsmodels, and against arch's plain GARCH."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from arch import arch_model
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimevol
from benchmarks.harness import Row, duration, multiple, speedup, timed, wti_returns

SWARCH = {"mean": {"ar": 1}, "variance": {"kind": "swarch", "arch_lags": 2, "leverage": True}, "distribution": "t"}


def markov(states: int = 2, recursion: str = "haas") -> dict[str, Any]:
    return {"regimes": {"kind": "markov", "states": states, "recursion": recursion}}


def rows() -> Iterator[Row]:
    y = wti_returns().to_numpy()
    for states, at_least in ((2, 20), (3, 30)):
        yield against_statsmodels(y, states, at_least)
    for work, spec, at_most in (
        ("Two hidden GARCH states, Haas", markov(2, "haas"), 3),
        ("Two hidden GARCH states, Gray", markov(2, "gray"), 8),
        ("Two hidden GARCH states, Klaassen", markov(2, "klaassen"), 8),
        ("SWARCH-L(3,2), AR(1), t", {**SWARCH, **markov(3)}, 30),
    ):
        yield in_fits_of_arch(work, spec, y, at_most)
    yield linearity(y)


def in_fits_of_arch(work: str, spec: dict[str, Any], y: np.ndarray, at_most: float) -> Row:
    """Our whole default search. Both compute standard errors."""
    ours, plain = timed(partial(regimevol.fit, spec, {"y": y}), lambda: arch_model(y).fit(disp="off").std_err, rounds=5)
    return multiple(f"{work}, over one plain GARCH by arch", ours, "arch", plain, at_most)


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
    return speedup(work, timed(ours, rounds=3)[0], "one start of statsmodels", theirs, at_least)


def linearity(y: np.ndarray) -> Row:
    spec = {"variance": "constant", "switching": ["mu", "omega"], **markov(), "estimation": {"starts": 3}}
    fits = (partial(regimevol.fit, spec, {"y": np.tile(y, copies)}) for copies in (4, 40))
    short, long = timed(*fits, rounds=3)
    measured = f"{duration(long)} for {40 * len(y):,} observations, {duration(short)} for a tenth"
    return Row("Two hidden states, time per observation at ten times the length", measured, long / short / 10, None, 2)
