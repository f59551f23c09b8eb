"""VaR and ES of a book's gain, and each position's part in them.

Under a log, heavy tails leave the price without a mean, and an average over paths never settles. So in ES a gain beyond
the *cap*, the quantile at a hundredth of the tail's level, counts as the cap.
"""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.analysis.forecast.book import Position
from regimevol.analysis.forecast.tails import (
    QUANTILE,
    QUANTILE_ERROR,
    SHORTFALL,
    SHORTFALL_ERROR,
    neighbours,
    quantile_figures,
    tail_rank,
)
from regimevol.arrays import Floats
from regimevol.models.protocol import Predictive

CAP = 0.01
INTERVALS = 256


def gain_figures(gains: Floats, levels: Sequence[float]) -> Floats:
    """From gains by position, step and path: the figures of `tails.py`, by row, level and step.

    The first row is the book. Each position's follows, with its contribution to ES and no quantile. A last level is
    the median.
    """
    totals = gains.sum(axis=0)
    figures = np.zeros((4, 1 + len(gains), len(levels) + 1, len(totals)))
    ordered, count = np.sort(totals, axis=1), totals.shape[1]
    figures[[QUANTILE, QUANTILE_ERROR], 0] = quantile_figures(ordered, [*levels, 0.5])
    for position, level in enumerate(levels):
        sign, share = (1, level) if level <= 0.5 else (-1, 1 - level)
        last = neighbours(tail_rank(share, count), share, count)[1]
        for step, total in enumerate(totals):
            edge = ordered[step, last if sign > 0 else -1 - last]
            paths = np.flatnonzero(total <= edge if sign > 0 else total >= edge)
            paths = paths[np.argsort(sign * total[paths], kind="stable")]
            tail = sign * np.vstack([total[paths], gains[:, step, paths]])
            shortfalls, errors = _shortfalls(tail, share, count)
            figures[[SHORTFALL, SHORTFALL_ERROR], :, position, step] = sign * shortfalls, errors
    return figures


def _shortfalls(tail: Floats, share: float, count: int) -> tuple[Floats, Floats]:
    """Each row's mean over a lower tail, and its error. Columns are paths, in the order of the first row, the total."""
    size, rank, total = share * count, tail_rank(share, count), tail[0]
    capped = min(math.floor(CAP * size + 1e-9), rank)
    shares = np.divide(tail, total, out=np.zeros(tail.shape), where=total != 0)[:, : capped + 1]
    counted = tail[:, : rank + 1].copy()
    counted[:, :capped] = shares[:, :capped] * total[capped]
    shortfalls = (counted[:, :rank].sum(axis=1) + (size - rank) * counted[:, rank]) / size
    # What one path adds to each estimate: its own gain, less that of the path at the quantile which it pushes out...
    low, high = neighbours(rank, share, count)
    at_quantile = tail[:, low : high + 1].mean(axis=1)
    at_quantile += (total[rank] - at_quantile[0]) * _slopes(tail[:, low : high + 1])
    influence = (counted - at_quantile[:, None]) / size
    # ...and from beyond the cap, the cap's move by one rank.
    if capped:
        influence[:, :capped] -= (
            capped / size * _spacing(total[: rank + 1], capped) * shares.mean(axis=1, keepdims=True)
        )
    variances = np.einsum("ij,ij->i", influence, influence) - influence.sum(axis=1) ** 2 / count
    return shortfalls, np.sqrt(np.maximum(variances, 0))


def _spacing(ordered: Floats, rank: int) -> float:
    """Between neighbours at a rank far out. Tails go by the rank's logarithm, and the wildest paths say nothing."""
    low = max(rank - math.ceil(2 * math.sqrt(rank)), (rank + 1) // 2)
    high = min(max(round((rank + 1) ** 2 / (low + 1)) - 1, rank + 1), len(ordered) - 1)
    return float(ordered[high] - ordered[low]) / math.log((high + 1) / (low + 1)) / rank


def _slopes(rows: Floats) -> Floats:
    """Of each row on the first."""
    apart = rows[0] - rows[0].mean()
    return rows @ apart / (apart @ apart) if apart @ apart > 1e-24 * (rows[0] @ rows[0]) else np.zeros(len(rows))


def exact_quantile(value: Predictive, position: Position, level: float) -> float:
    """Of one position's gain on the first step, from the distribution of its series' value."""
    return float(position.first_gain(np.array([value.quantile(level if _rises(position) else 1 - level)]))[0])


def exact_shortfall(value: Predictive, position: Position, level: float) -> float:
    """The same for ES. By parts, it is the gain at the quantile and the tail's chance summed over the gains beyond."""
    share, below = min(level, 1 - level), (level <= 0.5) == _rises(position)
    quantile, cap = (value.quantile(each if below else 1 - each) for each in (share, CAP * share))
    points = np.linspace(quantile, cap, INTERVALS + 1)
    gains = position.first_gain(points)
    if not abs(points[-1] - points[0]) > 1e-9 * abs(points[0]):
        return float(gains[0])
    # The integral of the distribution function is exact, atoms and all. Only the gain is taken as linear in between.
    integrals = points * value.cdf(points) - value.partial_mean(points)

    def beyond(stride: int) -> float:
        chances = np.diff(integrals[::stride]) / np.diff(points[::stride])
        return float(np.diff(gains[::stride]) @ (chances if below else 1 - chances))

    return float(gains[0]) + (4 * beyond(1) - beyond(2)) / (3 * share)


def _rises(position: Position) -> bool:
    """Whether the gain rises with the value."""
    return position.units * position.rule.keys.scale > 0
