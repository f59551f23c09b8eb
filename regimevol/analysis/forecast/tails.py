"""Quantiles and tail means of simulated values, with their Monte Carlo errors."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats

QUANTILE, SHORTFALL, QUANTILE_ERROR, SHORTFALL_ERROR = range(4)


def tail_rank(share: float, count: int) -> int:
    """Of the quantile, counted from the tail's end."""
    return max(math.ceil(share * count - 1e-9), 1) - 1


def neighbours(rank: int, share: float, count: int) -> tuple[int, int]:
    """The ranks two standard errors to either side."""
    reach = math.ceil(2 * math.sqrt(share * count * (1 - share)))
    return max(rank - reach, 0), rank + reach


def _inward(ordered: Floats, level: float) -> tuple[Floats, float]:
    """The upper tail is read from the other end."""
    return (ordered, level) if level <= 0.5 else (ordered[:, ::-1], 1 - level)


def quantile_figures(ordered: Floats, levels: Sequence[float]) -> Floats:
    """For sorted draws by step and path: the quantiles and their errors, by level and step."""
    figures, count = np.empty((2, len(levels), len(ordered))), ordered.shape[1]
    for position, level in enumerate(levels):
        inward, share = _inward(ordered, level)
        low, high = neighbours(rank := tail_rank(share, count), share, count)
        spread = math.sqrt(share * count * (1 - share))
        figures[:, position] = inward[:, rank], np.abs(inward[:, high] - inward[:, low]) * spread / (high - low)
    return figures


def tail_figures(draws: Floats, levels: Sequence[float], median: bool = False) -> Floats:
    """For draws by step and path: the four figures named above, by level and step. The `median` is a last level."""
    ordered, count = np.sort(draws, axis=1), draws.shape[1]
    figures = np.zeros((4, len(levels) + median, len(draws)))
    figures[[QUANTILE, QUANTILE_ERROR]] = quantile_figures(ordered, [*levels, *[0.5] * median])
    for position, level in enumerate(levels):
        (inward, share), quantile = _inward(ordered, level), figures[QUANTILE, position]
        size, excess = share * count, inward[:, : tail_rank(share, count)] - quantile[:, None]
        summed = excess.sum(axis=1)
        figures[SHORTFALL, position] = quantile + summed / size
        figures[SHORTFALL_ERROR, position] = (
            np.sqrt(np.maximum(np.einsum("ij,ij->i", excess, excess) - summed**2 / count, 0)) / size
        )
    return figures
