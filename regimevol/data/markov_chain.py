"""Regimes that are drawn from a Markov chain. Independent draws are a chain with equal rows."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.chains import walk


def stationary_distribution(transition: Any) -> Floats:
    """Where the chain has several, the one of least norm, which weighs each closed class."""
    matrix = np.asarray(transition, dtype=float)
    size = len(matrix)
    system = np.vstack([matrix.T - np.eye(size), np.ones(size)])
    shares = np.maximum(np.linalg.lstsq(system, np.eye(size + 1)[-1], rcond=None)[0], 0)
    return shares / shares.sum()


class MarkovChain:
    """Starts from the stationary distribution. Two draws give what one longer draw would."""

    def __init__(self, transition: Any, seed: np.random.SeedSequence, paths: int = 1) -> None:
        matrix = np.asarray(transition, dtype=float)
        self._cumulative = np.cumsum(np.vstack([matrix, stationary_distribution(matrix)]), axis=1)
        self._last = np.full(paths, len(matrix), dtype=np.int32)
        self._rng = np.random.default_rng(seed)

    def draw(self, steps: int) -> Regimes:
        """The next regimes, by step and path."""
        regimes = walk(self._cumulative, self._last, self._rng.random((steps, len(self._last))))
        if steps:
            self._last = regimes[-1].copy()
        return regimes
