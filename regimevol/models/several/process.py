"""Several series at given values: paths, exact moments, and a portfolio's next step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.kernels import several_paths as kernel
from regimevol.models.arma import arma_means, arma_variances
from regimevol.models.predictive import Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.layout import Layout
from regimevol.models.several.shocks import Draws, VectorNoise, VectorShocks, unpacked


@dataclass(frozen=True)
class State:
    """Arrays are by day (the oldest first), path and series."""

    history: Floats
    """The variances, then each kind of squared shock."""
    residuals: Floats
    values: Floats
    carried: Floats
    """By path, the matrix that the past adds to DCC's next Q."""


class SeveralProcess:
    def __init__(self, layout: Layout, matrix: Floats, residuals: Filtered | None) -> None:
        self.layout, self.matrix = layout, matrix
        self.dynamics, self.shocks = Dynamics.of(layout, matrix), VectorShocks.of(layout, matrix, residuals)
        self._weights = self.dynamics.weights.reshape(*self.dynamics.weights.shape[:3], -1)
        self._ar = self._stacked([f"ar{lag}" for lag in layout.mean.ar])
        self._ma = self._stacked([f"ma{lag}" for lag in range(1, layout.ma_lags + 1)])
        self._in_mean = self._stacked(["mu", *(f"b.{name}" for name in layout.mean.regressors)])
        self._in_variance = self._stacked(["omega", *(f"c.{name}" for name in layout.regressors)])

    def _stacked(self, keys: Sequence[str]) -> Floats:
        """By key, regime and series."""
        arrays = [self.layout.array(self.matrix, key) for key in keys]
        return np.array(arrays).reshape(len(keys), self.matrix.shape[1], self.layout.series)

    @property
    def regressors(self) -> Sequence[str]:
        return tuple(dict.fromkeys([*self.layout.mean.regressors, *self.layout.regressors]))

    def resting_state(self, frequencies: Floats) -> State:
        layout, factors, omega = self.layout, self.shocks.mean_factors, self._in_variance[0]
        levels = self.dynamics.long_run(factors, omega, frequencies)
        # Without a long-run level, as in EWMA or an explosive model, any will do.
        levels = np.where(levels > 0, levels, np.where(frequencies @ omega > 0, frequencies @ omega, 1.0))
        day = np.concatenate([levels, (np.tensordot(frequencies, factors, 1) * levels).ravel()])
        carried = frequencies @ self._ar.sum(axis=0)
        means = frequencies @ self._in_mean[0] / np.where(np.abs(carried) < 1, 1 - carried, np.inf)
        return State(
            np.tile(day, (layout.depth, 1, 1)), np.zeros((layout.depth, 1, layout.series)),
            np.tile(means, (layout.mean.lost, 1, 1)), self.shocks.resting(frequencies),
        )  # fmt: skip

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> State:
        layout, shocks, lost = self.layout, self.shocks, self.layout.mean.lost
        days = np.arange(count - lost - layout.depth, count - lost)
        seen, before = np.maximum(days, 0), days < 0
        residuals, variances = filtered.residuals.T[seen], filtered.variances.T[seen]
        history = np.hstack([variances, shocks.factors(residuals).reshape(len(days), -1)])
        history[before], residuals[before] = np.roll(filtered.startup["presample"], layout.series), 0
        carried = shocks.resting(np.eye(len(shocks.targets))[filtered.regimes[0]])
        if layout.dynamic and not before[-1]:
            z = residuals[-1] / np.sqrt(variances[-1])
            carried = (shocks.a * np.outer(z, z) + shocks.b * unpacked(filtered.internals[:, days[-1]]))[None]
        values = np.array([data.targets[name][count - lost : count] for name in layout.names]).T
        return State(history[:, None], residuals[:, None], values[:, None], carried)

    def noise(self, seed: np.random.SeedSequence) -> VectorNoise:
        return self.shocks.noise(seed)

    def _known_parts(self, future: Future) -> tuple[Floats, Floats]:
        """By step, path and series, the parts of the means and of the variances that the future alone decides."""

        def summed(coefficients: Floats, names: Sequence[str]) -> Floats:
            total = coefficients[0][future.regimes]
            for name, each in zip(names, coefficients[1:], strict=True):
                total = total + each[future.regimes] * future.columns[name][:, :, None]
            return np.ascontiguousarray(total)

        return summed(self._in_mean, self.layout.mean.regressors), summed(self._in_variance, self.layout.regressors)

    def advance(self, state: State, future: Future, draws: Draws) -> tuple[Paths, State]:
        regimes, m = np.ascontiguousarray(future.regimes, dtype=np.int32), self.layout.series
        z, carried = self.shocks.standardised(draws, regimes, state.carried)
        steps, paths, _ = z.shape

        def continued(past: Floats) -> Floats:
            whole = np.empty((len(past) + steps, paths, past.shape[2]))
            whole[: len(past)] = past
            return whole

        history, residuals, values = map(continued, (state.history, state.residuals, state.values))
        known, intercepts = self._known_parts(future)
        means, lags = np.broadcast_to(known, z.shape).copy(), np.array(self.layout.mean.ar, dtype=np.int32)
        kernel.advance(self._weights, regimes, z, intercepts, history, residuals)
        kernel.add_arma(self._ar, lags, self._ma, regimes, residuals, means, values)
        arrays = values[len(state.values) :], means, history[len(state.history) :, :, :m]
        by_series = [np.ascontiguousarray(each.transpose(2, 0, 1)) for each in arrays]
        drawn = Paths(by_series[0], by_series[1], by_series[2], regimes)
        return drawn, State(history[steps:], residuals[steps:], values[steps:], carried)

    def _first_step(self, state: State, future: Future) -> tuple[Floats, Floats, Floats]:
        """The means, the standard deviations and the correlation matrix."""
        first = Future(future.regimes[:1], {name: column[:1] for name, column in future.columns.items()})
        drawn, _ = self.advance(state, first, Draws(np.zeros((1, 1, self.layout.series)), []))
        variances = drawn.variances.ravel()
        correlation = self.shocks.next_correlation(state.carried, future.regimes[0, 0])
        return drawn.means.ravel(), np.sqrt(np.where(variances > 0, variances, math.nan)), correlation

    def next_step(self, state: State, future: Future, weights: Floats) -> Scaled:
        means, deviations, correlation = self._first_step(state, future)
        direction = (weights * deviations) @ self.shocks.root(correlation)
        deviation = float(np.linalg.norm(direction))
        return Scaled(self.shocks.along(direction / deviation, future.regimes[0, 0]), float(weights @ means), deviation)

    def expected_variances(self, state: State, future: Future) -> Floats:
        """Of each step's own shock, by series."""
        past, intercepts = state.history[::-1][: self._weights.shape[1], 0], self._known_parts(future)[1][:, 0]
        return self.dynamics.expected_path(self.shocks.mean_factors, future.regimes[:, 0], intercepts, past)

    def moments(self, state: State, future: Future) -> Moments:
        """Means and variances hold for every step. A covariance needs E sqrt(h h'), so only the first is exact."""
        regimes, m, lags = future.regimes[:, 0], self.layout.series, self.layout.mean.ar
        means, deviations, correlation = self._first_step(state, future)
        first = correlation * np.outer(deviations, deviations)
        if len(regimes) == 1:
            return Moments(means[None], first[None], first[None], 1)
        known, expected = self._known_parts(future)[0][:, 0], self.expected_variances(state, future)
        means, (own, cumulated) = np.empty(known.shape), np.zeros((2, len(regimes), m, m))
        for i in range(m):
            ar, ma = self._ar[:, regimes, i], self._ma[:, regimes, i]
            means[:, i] = arma_means(known[:, i], lags, ar, ma, state.values[:, 0, i], state.residuals[:, 0, i])
            with np.errstate(all="ignore"):
                own[:, i, i], cumulated[:, i, i] = arma_variances(expected[:, i], lags, ar, ma)
        own[0] = cumulated[0] = first
        steps, known_split = len(regimes), self.shocks.has_exact_margins or self.layout.feature_kinds == 1
        return Moments(
            means, own, cumulated, steps if m == 1 else 1, exact_means=steps, exact_variances=steps * known_split
        )
