"""Adds the VECM back to a process of its residual, so that paths and moments are those of the target itself.

The other series' shocks are their regression on the target's, plus a normal remainder. A series that the future
holds is given. That does not move the target's shock, whose distribution is the volatility model's alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regimevol.analysis.vecm.system import System, level_column
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.models.noise import child_seed
from regimevol.models.protocol import Filtered, Future, Moments, Noise, Paths, Predictive, Process, Surroundings
from regimevol.spec import Spec


def with_prefilter(process: Process, spec: Spec, data: Dataset) -> Process:
    return VecmProcess(process, spec.targets[0], data)


@dataclass(frozen=True)
class VecmState:
    residual: Any
    levels: Floats
    """By row (oldest first), series and path."""


@dataclass(frozen=True)
class Shifted:
    inner: Predictive
    shift: float

    def cdf(self, value: Any) -> Any:
        return self.inner.cdf(value - self.shift)

    def log_density(self, value: float) -> float:
        return self.inner.log_density(value - self.shift)

    def quantile(self, level: float) -> float:
        return self.inner.quantile(level) + self.shift

    def partial_mean(self, value: Any) -> Any:
        return self.inner.partial_mean(value - self.shift) + self.shift * self.cdf(value)


class SystemNoise:
    def __init__(self, process: Process, others: int, seed: np.random.SeedSequence) -> None:
        self._own: Noise = process.noise(child_seed(seed, 0))
        self._others, self._generator = others, np.random.Generator(np.random.SFC64(child_seed(seed, 1)))

    def draw(self, steps: int, paths: int) -> tuple[Any, Floats]:
        return self._own.draw(steps, paths), self._generator.standard_normal((steps, self._others, paths))


class VecmProcess:
    def __init__(self, inner: Process, target: str, data: Dataset) -> None:
        record = data.learned["prefilter"]
        system, covariance = System.of(record), np.array(record["residual_covariance"])
        self._inner, self._series, self._target = inner, system.series, system.series.index(target)
        self._intercepts, self._weights = system.in_levels()
        self._presample = np.array(record["presample"])
        # With the target first, Cholesky's first column is the regression on its shock, and the rest the remainder.
        order = np.argsort(np.arange(len(covariance)) != self._target, kind="stable")
        factor = np.linalg.cholesky(covariance[np.ix_(order, order)])[np.argsort(order)]
        self._slopes, self._remainder = factor[:, 0] / factor[self._target, 0], factor[:, 1:]

    @property
    def regressors(self) -> Sequence[str]:
        return self._inner.regressors

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> VecmState:
        """Prices have no level to rest at, so they start where the sample does."""
        return VecmState(self._inner.resting_state(frequencies, around), self._presample[:, :, None])

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> VecmState:
        depth = len(self._presample)
        names = [level_column(name) if row == self._target else name for row, name in enumerate(self._series)]
        recent = np.column_stack([data.columns[name][max(count - depth, 0) : count] for name in names])
        levels = np.vstack([self._presample, recent])[-depth:]
        return VecmState(self._inner.state_after(data, filtered, count), levels[:, :, None])

    def noise(self, seed: np.random.SeedSequence) -> SystemNoise:
        return SystemNoise(self._inner, len(self._series) - 1, seed)

    def advance(self, state: VecmState, future: Future, draws: Any) -> tuple[Paths, VecmState]:
        drawn, residual = self._inner.advance(state.residual, future, draws[0])
        with np.errstate(all="ignore"):
            surprises = drawn.values - drawn.means
            inputs = self._intercepts[:, None] + self._remainder @ draws[1]
            inputs += self._slopes[:, None] * surprises[0][:, None]
            inputs[:, self._target] += drawn.means[0]
            levels = self._run(state.levels, inputs, self._given(future))
            values = np.ascontiguousarray(levels[None, len(state.levels) :, self._target])
            return replace(drawn, values=values, means=values - surprises), VecmState(residual, levels[len(inputs) :])

    def steered(self, state: VecmState, future: Future, draws: Any, values: Mapping[int, Any]) -> Any:
        residuals = self._inner.advance(state.residual, future, draws[0])[0].values[0, 0]
        expected = self.advance(state, future, draws)[0].values[0, 0, 0] - residuals[0]
        return self._inner.steered(state.residual, future, draws[0], {0: values[0] - expected}), draws[1]

    def moments(self, state: VecmState, future: Future) -> Moments:
        inner, given = self._inner.moments(state.residual, future), self._given(future)
        known = max(inner.exact_steps, inner.exact_means)
        inputs = np.tile(self._intercepts[:, None], (known, 1, 1))
        inputs[:, self._target] += inner.mean[:known]
        mean = self._run(state.levels, inputs, given)[len(state.levels) :, self._target]
        variances = inner.covariance[: inner.exact_steps, 0, 0]
        # The sums below need uncorrelated residuals, which an AR or MA term undoes.
        if not np.allclose(inner.cumulative_covariance[: len(variances), 0, 0], variances.cumsum(), 1e-10, 0):
            variances = variances[:1]
        steps = len(variances)
        impulses = np.zeros((steps, len(self._series), len(self._series)))
        impulses[:1] = np.column_stack([self._slopes, self._remainder])
        at_rest = dict.fromkeys(given, np.zeros((steps, 1)))
        responses = self._run(np.zeros_like(state.levels), impulses, at_rest)[len(state.levels) :, self._target]
        own, summed = (
            (np.convolve(each[:, 0] ** 2, variances)[:steps] + (each[:, 1:] ** 2).sum(axis=1).cumsum())[:, None, None]
            for each in (responses, responses.cumsum(axis=0))
        )
        return Moments(mean, own, summed, steps, inner.state_probabilities, known)

    def next_step(self, state: VecmState, future: Future, weights: Floats) -> Predictive | None:
        residual = self._inner.next_step(state.residual, future, weights)
        expected = self._intercepts[self._target] + self._weights[self._target] @ state.levels.ravel()
        return None if residual is None else Shifted(residual, float(expected * weights[0]))

    def _given(self, future: Future) -> dict[int, Floats]:
        return {row: future.columns[name] for row, name in enumerate(self._series) if name in future.columns}

    def _run(self, past: Floats, inputs: Floats, given: dict[int, Floats]) -> Floats:
        """The past, then each step: its input plus what the steps before carry over, or else its given value."""
        depth, (steps, count, paths) = len(past), inputs.shape
        levels, weights = np.empty((depth + steps, count, paths)), self._weights.copy()
        levels[:depth], levels[depth:] = past, inputs
        for row, values in given.items():
            levels[depth:, row], weights[row] = values[:steps], 0
        stacked = levels.reshape(-1, paths)
        for step in range(steps):
            levels[depth + step] += weights @ stacked[step * count : (step + depth) * count]
        return levels
