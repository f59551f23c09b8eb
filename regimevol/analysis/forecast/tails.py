"""Quantiles and tail means of simulated values, with their Monte Carlo errors."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats

QUANTILE, SHORTFALL, QUANTILE_ERROR, SHORTFALL_ERROR = range(4)


def tail_figures(draws: Floats, levels: Sequence[float]) -> Floats:
    """For draws by step and path: the four figures named above, by level and step."""
    ordered, count = np.sort(draws, axis=1), draws.shape[1]
    figures = np.empty((4, len(levels), len(draws)))
    for position, level in enumerate(levels):
        # The upper tail is read from the other end.
        inward, share = (ordered, level) if level <= 0.5 else (ordered[:, ::-1], 1 - level)
        size = share * count
        rank = max(math.ceil(size - 1e-9), 1) - 1
        spread = math.sqrt(size * (1 - share))
        low, high = max(rank - math.ceil(2 * spread), 0), rank + math.ceil(2 * spread)
        quantile = inward[:, rank]
        excess = inward[:, :rank] - quantile[:, None]
        summed = excess.sum(axis=1)
        figures[:, position] = (
            quantile,
            quantile + summed / size,
            np.abs(inward[:, high] - inward[:, low]) * spread / (high - low),
            np.sqrt(np.maximum(np.einsum("ij,ij->i", excess, excess) - summed**2 / count, 0)) / size,
        )
    return figures
