"""How often a GARCH without any break gives a whole-sample statistic as large as the series' own."""

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from regimevol.analysis.breaks.statistics import squares_of, strongest_break
from regimevol.analysis.plain_garch import PlainGarch
from regimevol.arrays import Floats, Index
from regimevol.kernels.breaks import garch_path

BURN_IN = 500
STEPS_IN_A_TASK = 2_000_000
Stretch = tuple[np.random.Generator, int]
"""The random numbers from some draw on, and how many draws to make."""
Spread = Callable[[Callable[[Stretch], Floats], Iterable[Stretch]], Iterable[Floats]]
"""A `map` over workers."""


def bootstrap_statistics(
    garch: PlainGarch, test: str, margin: int, draws: int, seed: int, spread: Spread | None = None
) -> Floats:
    """Each path is as long as the series, with shocks drawn from the fit's own."""
    generator, drawn = np.random.default_rng(seed), partial(_statistics, garch, test, margin)
    if spread is None:
        return drawn((generator, draws))
    return np.concatenate(list(spread(drawn, _stretches(generator, len(garch.shocks), draws))))


def _stretches(generator: np.random.Generator, n: int, draws: int) -> Iterator[Stretch]:
    """All draws come from one stream, whatever the workers. Passing over a draw costs far less than making it."""
    size = max(STEPS_IN_A_TASK // (n + BURN_IN), 1)
    for first in range(0, draws, size):
        yield copy.deepcopy(generator), min(size, draws - first)
        for _ in range(size):
            _days(generator, n)


def _days(generator: np.random.Generator, n: int) -> Index:
    return generator.integers(n, size=n + BURN_IN)


def _statistics(garch: PlainGarch, test: str, margin: int, stretch: Stretch) -> Floats:
    generator, statistics = stretch[0], np.empty(stretch[1])
    for draw in range(len(statistics)):
        shocks = garch.shocks[_days(generator, len(garch.shocks))]
        path = garch_path(shocks, garch.omega, garch.alpha, garch.beta, 1.0)[BURN_IN:]
        statistics[draw] = strongest_break(squares_of(path), test, margin).statistic
    return statistics


def bootstrap_p_value(statistic: float, drawn: Floats) -> float:
    return (1 + int((drawn >= statistic).sum())) / (1 + len(drawn))
