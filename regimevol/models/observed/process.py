"""The one-series model at given values: paths, exact moments, and the next step's distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.kernels import paths as kernel
from regimevol.models.arma import arma_means, arma_variances
from regimevol.models.distributions import Empirical, Mixture, Shocks
from regimevol.models.noise import ShockNoise, shocks_in
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.expectation import exponential_variances, quadratic_variances
from regimevol.models.predictive import Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths
from regimevol.spec.model import Distribution

RESIDUAL, SHOCK, LEVEL, FEATURES = range(4)


@dataclass(frozen=True)
class State:
    history: Floats
    """Residual, shock, level and features, by lag (oldest first) and path."""
    values: Floats


class ObservedProcess:
    def __init__(self, blueprint: Blueprint, keys: Distribution, values: Floats, residuals: Filtered | None) -> None:
        self.blueprint, self.matrix = blueprint, blueprint.table.matrix(values)
        self.table = np.ascontiguousarray(blueprint.kernel_table(self.matrix))
        self.power = float(self.matrix[blueprint.power.start, 0]) if blueprint.power else 2.0
        self.shocks: Sequence[Shocks] = blueprint.shocks(self.matrix)
        if residuals is not None:
            self.shocks = [Empirical(residuals.standardised[0])] * len(self.shocks)
        elif keys.kind == "mixture":
            self.shocks = [Mixture(keys.weights or (), keys.means, keys.sds or ())] * len(self.shocks)
        self._ar_rows, self._ma_rows = blueprint.table.rows("ar"), blueprint.table.rows("ma")
        self._ar = np.array(list(zip(self._ar_rows, blueprint.mean.ar, strict=True)), dtype=np.int32).reshape(-1, 2)
        self._past = max(blueprint.depth + blueprint.step.reach, len(self._ma_rows))

    @property
    def regressors(self) -> Sequence[str]:
        return tuple(dict.fromkeys([*self.blueprint.mean.regressors, *self.blueprint.structure.regressors]))

    def resting_state(self, frequencies: Floats) -> State:
        blueprint, family = self.blueprint, self.blueprint.family
        persistence, intercept = blueprint.long_run(self.matrix, blueprint.expected_terms(self.matrix, self.shocks))
        gap = 1 - float(np.nan_to_num(persistence, posinf=1) @ frequencies)
        level = float(intercept @ frequencies) / (gap if gap > 1e-6 else 1)
        # Without an intercept, as in EWMA, no level is the long-run one, and any will do.
        level = level if level > 0 or family.logarithmic else 1.0
        expected = np.nan_to_num(family.expected_features(self.shocks[0], self.power), posinf=1)
        features = expected * (1 if family.logarithmic else level)
        history = np.tile(np.array([0, 0, level, *features])[:, None, None], (1, self._past, 1))
        carried = float(self.matrix[self._ar_rows].sum(axis=0) @ frequencies)
        mean = float(self.matrix[0] @ frequencies) if blueprint.mean.constant else 0.0
        return State(history, np.full((blueprint.mean.lost, 1), mean / (1 - carried) if abs(carried) < 1 else 0.0))

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> State:
        blueprint, trace, lost = self.blueprint, filtered.internals, self.blueprint.mean.lost
        # Where the data is shorter than the lags, its first day stands in for those before.
        days = np.maximum(np.arange(count - lost - self._past, count - lost), 0)
        history = np.zeros((FEATURES + blueprint.step.feature_count, self._past))
        history[RESIDUAL] = history[SHOCK] = trace.residuals[days]
        history[LEVEL] = trace.levels[days]
        if blueprint.scale:
            history[SHOCK] /= np.sqrt(self.table[blueprint.scale.start, data.regimes[days + lost]])
        kernel.features_of(blueprint.step, self.power, history)
        return State(history[:, :, None], data.y[count - lost : count, None])

    def noise(self, seed: np.random.SeedSequence) -> ShockNoise:
        return ShockNoise(self.shocks, seed)

    def advance(self, state: State, future: Future, draws: Any) -> tuple[Paths, State]:
        regimes = np.ascontiguousarray(future.regimes, dtype=np.int32)
        z = shocks_in(draws, regimes)
        (steps, paths), lost = z.shape, self.blueprint.mean.lost
        history, values = np.empty((len(state.history), self._past + steps, paths)), np.empty((lost + steps, paths))
        history[:, : self._past], values[:lost] = state.history, state.values
        means, variances = np.empty((steps, paths)), np.empty((steps, paths))
        kernel.advance(
            self.blueprint.own_layout, self.table, self._ar, regimes, z, *self._known_parts(future), history, values,
            means, variances, self.blueprint.family.scale_free,
        )  # fmt: skip
        drawn = Paths(values[None, lost:], means[None], variances[None], regimes)
        return drawn, State(history[:, steps:], values[steps:])

    def _known_parts(self, future: Future) -> tuple[Floats, Floats]:
        """The parts of the mean and of the level that the future alone decides."""
        row = self.blueprint.table.row

        def by_step(name: str) -> Floats:
            own = self.table[row[name]]
            return own.take(future.regimes) if len(own) > 1 else np.full(future.regimes.shape, own[0])

        def summed(constant: str | None, prefix: str, names: Sequence[str]) -> Floats:
            total = by_step(constant) if constant else np.zeros((len(future.regimes), 1))
            for name in names:
                total = total + by_step(f"{prefix}.{name}") * future.columns[name]
            return np.ascontiguousarray(total)

        mean = self.blueprint.mean
        return (
            summed("mu" if mean.constant else None, "b", mean.regressors),
            summed("omega", "c", self.blueprint.structure.regressors),
        )

    def _first_step(self, state: State, future: Future) -> tuple[float, float]:
        first = Future(future.regimes[:1], {name: column[:1] for name, column in future.columns.items()})
        drawn, _ = self.advance(state, first, [np.zeros((1, 1))])
        return drawn.means.item(), drawn.variances.item()

    def next_step(self, state: State, future: Future, weights: Floats) -> Scaled:
        mean, variance = self._first_step(state, future)
        return Scaled(self.shocks[future.regimes[0, 0]], mean, math.sqrt(variance) if variance > 0 else math.nan)

    def moments(self, state: State, future: Future) -> Moments:
        blueprint, regimes, history = self.blueprint, future.regimes[:, 0], state.history[:, :, 0]
        if blueprint.mean.in_mean or len(regimes) == 1:
            mean, variance = self._first_step(state, future)
            return Moments(np.array([[mean]]), np.array([[[variance]]]), np.array([[[variance]]]), 1)
        known_mean, intercept = (part[:, 0] for part in self._known_parts(future))
        ar, ma = self.table[self._ar_rows][:, regimes], self.table[self._ma_rows][:, regimes]
        means = arma_means(known_mean, blueprint.mean.ar, ar, ma, state.values[:, 0], history[RESIDUAL])
        shock_variances = None
        if self.power == 2:
            expectation = exponential_variances if blueprint.family.logarithmic else quadratic_variances
            past = history[LEVEL], history[FEATURES:]
            shock_variances = expectation(blueprint, self.table, self.shocks, regimes, intercept, *past)
        if shock_variances is None:
            shock_variances = np.array([self._first_step(state, future)[1]])
        elif blueprint.scale:
            shock_variances = shock_variances * self.table[blueprint.scale.start, regimes]
        with np.errstate(all="ignore"):
            own, cumulated = arma_variances(shock_variances, blueprint.mean.ar, ar, ma)
        return Moments(means[:, None], own[:, None, None], cumulated[:, None, None], len(own), exact_means=len(means))
