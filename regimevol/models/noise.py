"""The random numbers behind simulated paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.densities.base import Shocks
from regimevol.models.protocol import Paths


def child_seed(seed: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """Like `spawn`, but the same child each time it is asked for."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key))


class ShockNoise:
    """Draws from every regime's distribution, so that the regimes do not decide which numbers are used up."""

    def __init__(self, distributions: Sequence[Shocks], seed: np.random.SeedSequence) -> None:
        shared = all(each == distributions[0] for each in distributions)
        self._sources = [
            (shocks, [np.random.Generator(np.random.SFC64(child_seed(seed, stream))) for stream in (0, 1)])
            for shocks in distributions[: 1 if shared else None]
        ]

    def draw(self, steps: int, paths: int) -> list[Floats]:
        return [shocks.sample(streams, (steps, paths)) for shocks, streams in self._sources]


def shocks_in(draws: list[Floats], regimes: Regimes) -> Floats:
    """From `ShockNoise.draw`, each step's shock in its own regime."""
    if len(draws) == 1:
        return draws[0]
    return np.take_along_axis(np.array(draws), np.broadcast_to(regimes, draws[0].shape)[None], axis=0)[0]


def shocks_for(values: Any, trial: Paths, row: int = 0) -> Floats:
    """By path, the standardised shock that would have given a target these values on the trial's first step."""
    return (values - trial.means[row, 0]) / np.sqrt(trial.variances[row, 0])
