"""A process whose factors follow other series or its own past.

Dated factors are known ahead, and come with the future like any regressor. This adds the others, a step at a time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.factors import column_of, owners, path, realised
from regimevol.documents.learned import LearnedFactors
from regimevol.models.noise import child_seed
from regimevol.models.protocol import Filtered, Future, Moments, Noise, Paths, Predictive, Process, Surroundings


def with_factors(process: Process, data: Dataset | None) -> Process:
    if data is None or not data.factors:
        return process
    learned = data.learned["factors"]
    return FactorProcess(process, data) if learned["series"] or learned["paths"] or learned["realised"] else process


@dataclass(frozen=True)
class FactorState:
    """Arrays are by target and, on their last axis, by simulated path."""

    inner: Any
    sums: Floats
    """Those of the path factors for the next step, by factor first."""
    last: Floats
    """The last value, or NaN where there is none."""
    realised: Floats
    """Of the last periods, oldest first."""


class FactorNoise:
    def __init__(self, inner: Noise, series: int, seed: np.random.SeedSequence) -> None:
        self._inner, self._series = inner, series
        self._generator = np.random.Generator(np.random.SFC64(child_seed(seed, 1_000)))

    def draw(self, steps: int, paths: int) -> list[tuple[Any, Floats]]:
        """By step: the model's own numbers, and those of the realised variances."""
        return [
            (self._inner.draw(1, paths), self._generator.standard_normal((self._series, paths))) for _ in range(steps)
        ]


class FactorProcess:
    def __init__(self, inner: Process, data: Dataset) -> None:
        self._inner, self._owners = inner, owners(data.targets)
        self._learned: LearnedFactors = data.learned["factors"]
        self._paths = {factor: list(own.values()) for factor, own in self._learned["paths"].items()}
        self._realised = list(self._learned["realised"].values())
        self._memories = np.reshape([path.MEMORIES[factor] for factor in self._paths], (-1, 1, 1))
        self._of_changes = np.reshape(
            [each["of_changes"] for each in next(iter(self._paths.values()), [])] or False, (-1, 1)
        )
        self._stepwise = bool(self._paths or self._realised)

    @property
    def regressors(self) -> Sequence[str]:
        made = {column_of(name) for name in self._learned["series"]}
        made |= {column_of(name, owner) for name in (*path.NAMES, *realised.NAMES) for owner in self._owners.values()}
        return list(
            dict.fromkeys([*(each for each in self._inner.regressors if each not in made), *self._learned["series"]])
        )

    def _filled(self, state: FactorState, future: Future) -> Future:
        """The factors of its own past hold only for the future's first step."""
        columns, steps = dict(future.columns), len(future.regimes)
        for name, own in self._learned["series"].items():
            columns[column_of(name)] = (future.columns[name] - own["mean"]) / own["sd"]
        for row, owner in enumerate(self._owners.values()):
            found: list[tuple[str, Floats]] = []
            for sums, (factor, scales) in zip(state.sums, self._paths.items(), strict=True):
                found += zip(path.names(factor), path.columns(sums[row], scales[row]), strict=True)
            if self._realised:
                found += zip(
                    realised.NAMES, realised.factors_after(state.realised[row], self._realised[row]), strict=True
                )
            columns |= {column_of(name, owner): np.broadcast_to(values, (steps, len(values))) for name, values in found}
        return Future(future.regimes, columns)

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> FactorState:
        count = len(self._owners)
        history = np.zeros((len(self._realised), max(realised.WINDOWS), 1))
        state = FactorState(None, np.zeros((len(self._paths), count, 1)), np.full((count, 1), np.nan), history)
        around = around and replace(around, days=self._filled(state, around.days))
        return replace(state, inner=self._inner.resting_state(frequencies, around))

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> FactorState:
        values = np.array([own[max(count - 2, 0) : count] for own in data.targets.values()])
        sums, longest = np.zeros((len(self._paths), len(values), 1)), max(realised.WINDOWS)
        for own, (factor, scales) in zip(sums, self._paths.items(), strict=True):
            for row, (scale, owner) in enumerate(zip(scales, self._owners.values(), strict=True)):
                before = path.sum_behind(data.columns[column_of(factor, owner)][count - 1], scale)
                own[row] = path.MEMORIES[factor] * before + values[row, -1] - scale["of_changes"] * values[row, 0]
        history = np.zeros((len(self._realised), longest, 1))
        for row, target in enumerate(self._learned["realised"]):
            history[row, -min(count, longest) :, 0] = data.columns[realised.history_of(target)][:count][-longest:]
        return FactorState(self._inner.state_after(data, filtered, count), sums, values[:, -1:], history)

    def noise(self, seed: np.random.SeedSequence) -> Noise:
        inner = self._inner.noise(seed)
        return FactorNoise(inner, len(self._realised), seed) if self._stepwise else inner

    def advance(self, state: FactorState, future: Future, draws: Any) -> tuple[Paths, FactorState]:
        if not self._stepwise:
            drawn, inner = self._inner.advance(state.inner, self._filled(state, future), draws)
            return drawn, replace(state, inner=inner)
        steps = []
        with np.errstate(over="ignore", invalid="ignore"):
            for step, (own, noise) in enumerate(draws):
                today = self._filled(state, future.at(slice(None), slice(step, step + 1)))
                drawn, inner = self._inner.advance(state.inner, today, own)
                values = drawn.values[:, 0]
                moves = np.where(self._of_changes, np.where(np.isnan(state.last), 0, values - state.last), values)
                history = [realised.moved_on(*each) for each in zip(state.realised, self._realised, noise, strict=True)]
                state = FactorState(inner, self._memories * state.sums + moves, values, np.array(history))
                steps.append(drawn)
        joined = (
            np.concatenate([getattr(each, key) for each in steps], axis=1) for key in ("values", "means", "variances")
        )
        values, means, variances = joined
        return Paths(values, means, variances, np.concatenate([each.regimes for each in steps])), state

    def steered(self, state: FactorState, future: Future, draws: Any, values: Mapping[int, Any]) -> Any:
        if not self._stepwise:
            return self._inner.steered(state.inner, self._filled(state, future), draws, values)
        (own, noise), first = draws[0], self._filled(state, future.at(slice(None), slice(1)))
        return [(self._inner.steered(state.inner, first, own, values), noise), *draws[1:]]

    def moments(self, state: FactorState, future: Future) -> Moments:
        found = self._inner.moments(state.inner, self._filled(state, future))
        if not self._stepwise:
            return found
        return replace(
            found, covariance=found.covariance[:1], cumulative_covariance=found.cumulative_covariance[:1],
            exact_steps=1, exact_means=max(found.exact_means, found.exact_steps), exact_variances=0,
        )  # fmt: skip

    def next_step(self, state: FactorState, future: Future, weights: Floats) -> Predictive | None:
        return self._inner.next_step(state.inner, self._filled(state, future), weights)
