"""How often a GARCH without any break gives a whole-sample statistic as large as the series' own."""

import numpy as np

from regimevol.analysis.breaks.statistics import squares_of, strongest_break
from regimevol.analysis.plain_garch import PlainGarch
from regimevol.arrays import Floats
from regimevol.kernels.breaks import garch_path

BURN_IN = 500


def bootstrap_statistics(garch: PlainGarch, test: str, margin: int, draws: int, seed: int) -> Floats:
    """Each path is as long as the series, with shocks drawn from the fit's own."""
    generator, n = np.random.default_rng(seed), len(garch.shocks)
    statistics = np.empty(draws)
    for draw in range(draws):
        shocks = garch.shocks[generator.integers(n, size=n + BURN_IN)]
        path = garch_path(shocks, garch.omega, garch.alpha, garch.beta, 1.0)[BURN_IN:]
        statistics[draw] = strongest_break(squares_of(path), test, margin).statistic
    return statistics


def bootstrap_p_value(statistic: float, drawn: Floats) -> float:
    return (1 + int((drawn >= statistic).sum())) / (1 + len(drawn))
