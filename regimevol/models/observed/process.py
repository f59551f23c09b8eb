"""The one-series model at given values: paths, exact moments, and the next step's distribution."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.models.densities.base import Shocks
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.process import MarginProcess, Past, advance, first_step
from regimevol.models.noise import ShockNoise, shocks_for, shocks_in
from regimevol.models.predictive import Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths, Surroundings


class ObservedProcess:
    def __init__(self, margin: Margin, matrix: Floats, shocks: Sequence[Shocks], target: str | None = None) -> None:
        """`target` is given for one series of several."""
        self.margin, self.matrix, self.shocks = margin, matrix, shocks
        self.own = MarginProcess(margin, matrix, shocks, target)

    @property
    def regressors(self) -> Sequence[str]:
        return self.margin.columns(self.own.target)

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> Past:
        return self.own.resting_past(frequencies, around)

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> Past:
        lost = self.margin.mean.lost
        history = self.own.history_after(filtered.internals, data.regimes[lost:], count - lost)
        return Past(history[None], data.y[None, count - lost : count, None])

    def noise(self, seed: np.random.SeedSequence) -> ShockNoise:
        return ShockNoise(self.shocks, seed)

    def advance(self, state: Past, future: Future, draws: Any) -> tuple[Paths, Past]:
        return advance([self.own], state, future, shocks_in(draws, future.regimes)[None])

    def steered(self, state: Past, future: Future, draws: Any, values: Mapping[int, Any]) -> list[Floats]:
        z = shocks_for(values[0], self.advance(state, future, draws)[0])
        return [np.vstack([z, each[1:]]) for each in draws]

    def next_step(self, state: Past, future: Future, weights: Floats) -> Scaled:
        mean, variance = (each.item() for each in first_step([self.own], state, future))
        return Scaled(self.shocks[future.regimes[0, 0]], mean, math.sqrt(variance) if variance > 0 else math.nan)

    def moments(self, state: Past, future: Future) -> Moments:
        if self.margin.mean.in_mean or len(future.regimes) == 1:
            mean, variance = first_step([self.own], state, future)
            return Moments(mean[None], variance[None, None], variance[None, None], 1)
        history = state.history[0, :, :, 0]
        means = self.own.means(history, state.values[0, :, 0], future)
        if (shock_variances := self.own.shock_variances(history, future)) is None:
            shock_variances = first_step([self.own], state, future)[1]
        own, cumulated = self.own.value_variances(shock_variances, future)
        return Moments(means[:, None], own[:, None, None], cumulated[:, None, None], len(own), exact_means=len(means))
