"""The division of a series that minimises a penalised Gaussian cost (Killick, Fearnhead and Eckley 2012)."""

import math

import numpy as np

from regimevol.analysis.breaks.statistics import Break
from regimevol.arrays import Floats
from regimevol.kernels import breaks as kernel

# Added to each square, as a share of their mean: values equal to the series' mean would cost minus infinity.
FLOOR = 1e-8


def default_penalty(n: int) -> float:
    """BIC's log n for the new variance, and twice that for the date, since it is searched for."""
    return 3 * math.log(n)


def pelt(squares: Floats, penalty: float, shortest: int = 2, most: int | None = None) -> list[Break]:
    """A break's statistic is the likelihood ratio between its neighbours: what the cost would rise by without it."""
    sums = np.concatenate([[0.0], np.cumsum(squares + FLOOR * squares.mean())])
    last_start = kernel.pelt(sums, penalty, shortest)
    ends = [len(squares)]
    while ends[-1]:
        ends.append(int(last_start[ends[-1]]))
    edges = np.array(ends[::-1])

    def costs(starts: np.ndarray, stops: np.ndarray) -> Floats:
        return (stops - starts) * np.log((sums[stops] - sums[starts]) / (stops - starts))

    while True:
        own = costs(edges[:-1], edges[1:])
        ratios = costs(edges[:-2], edges[2:]) - own[:-1] - own[1:]
        if most is None or len(ratios) <= most:
            return [Break(*pair) for pair in zip(edges[1:-1].tolist(), ratios.tolist(), strict=True)]
        edges = np.delete(edges, 1 + ratios.argmin())
