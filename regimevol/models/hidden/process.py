"""A hidden-regime model at given values: paths, exact moments, and the next step's distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.kernels import hidden_paths as kernel
from regimevol.models.arma import arma_means, arma_variances
from regimevol.models.distributions import Empirical, Mixture, Shocks
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.hidden.expectation import shock_variances, state_probabilities, switching_moments
from regimevol.models.hidden.linear import LinearSystem
from regimevol.models.hidden.table import stationary_distribution
from regimevol.models.noise import ShockNoise, child_seed
from regimevol.models.predictive import Mixed, Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths
from regimevol.spec.model import Distribution

# Beyond this lag, the second moments of a switching AR cost more than their simulation.
LONGEST_EXACT_LAG = 200


@dataclass(frozen=True)
class State:
    """The first three are by path."""

    history: Floats
    """The kernel's `size`, `sign` and carried level, by state and lag, oldest first."""
    beliefs: Floats
    """The predicted probabilities, where the recursion needs them."""
    joints: Regimes
    """The last joint state, or -1 where the next is to be drawn from `chances`."""
    chances: Floats
    values: Floats
    """By lag and path."""


class HiddenNoise:
    def __init__(self, shocks: Sequence[Shocks], seed: np.random.SeedSequence) -> None:
        self._shocks = ShockNoise(shocks, seed)
        self._chain = np.random.Generator(np.random.SFC64(child_seed(seed, 2)))

    def draw(self, steps: int, paths: int) -> tuple[Floats, Floats]:
        return self._chain.random((steps, paths)), np.array(self._shocks.draw(steps, paths))


class HiddenProcess:
    def __init__(self, blueprint: HiddenBlueprint, cells: Floats, shocks: Sequence[Shocks]) -> None:
        self.blueprint, self.cells, self.shocks = blueprint, cells, shocks
        self.transition, self.depth = blueprint.transition(cells), max(blueprint.depth, 1)
        self._inner = blueprint.with_nu_inverted(cells)
        pairs = list(zip(blueprint.table.rows("ar"), blueprint.mean.ar, strict=True))
        self._ar = np.array(pairs, dtype=np.int32).reshape(-1, 2)

    @classmethod
    def of(
        cls, blueprint: HiddenBlueprint, keys: Distribution, values: Floats, residuals: Filtered | None
    ) -> "HiddenProcess":
        cells = blueprint.table.cells(values)
        shocks: Sequence[Shocks] = blueprint.shocks(cells)
        if residuals is not None:
            shocks = [Empirical(residuals.internals.shocks_within_states())] * blueprint.count
        elif keys.kind == "mixture":
            shocks = [Mixture(keys.weights or (), keys.means, keys.sds or ())] * blueprint.count
        return cls(blueprint, cells, shocks)

    @property
    def regressors(self) -> Sequence[str]:
        return self.blueprint.mean.regressors

    @cached_property
    def system(self) -> LinearSystem:
        return LinearSystem(self.blueprint, self.cells, self.shocks)

    @cached_property
    def stationary(self) -> Floats:
        found = stationary_distribution(self.transition)
        assert found is not None
        return found

    def resting_state(self, frequencies: Floats | None = None) -> State:
        """The chain has its own frequencies."""
        blueprint, stationary = self.blueprint, self.stationary
        persistence, intercept = blueprint.long_run(self.cells, self.shocks)
        if blueprint.kind == "egarch":
            features, levels = np.zeros((2, 1)), intercept / np.where(np.abs(persistence) < 1, 1 - persistence, 1)
        else:
            gap = 1 - float(persistence @ stationary)
            level = float(intercept @ stationary) / (gap if gap > 1e-6 else 1) or 1.0
            features = level * np.array(blueprint.expected_features(self.shocks[0]))[:, None]
            levels = np.full(blueprint.count, level)
        history = np.vstack([np.tile(features, blueprint.count), levels])[None, :, :, None].repeat(self.depth, axis=3)
        chances = stationary
        for _ in range(blueprint.order):
            chances = (self.transition.T[:, :, None] * chances.reshape(blueprint.count, -1)).ravel()
        carried = float(blueprint.part(self.cells, "ar").sum(axis=0) @ stationary)
        mean = float(blueprint.part(self.cells, "mu").sum(axis=0) @ stationary)
        values = np.full((blueprint.mean.lost, 1), mean / (1 - carried) if abs(carried) < 1 else 0.0)
        return self._undrawn(history, chances, values)

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> State:
        blueprint, trace, lost = self.blueprint, filtered.internals, self.blueprint.mean.lost
        history = trace.history[:, :, count - lost : count - lost + blueprint.depth]
        return self._undrawn(
            history[None] if blueprint.depth else np.zeros((1, 3, blueprint.count, 1)),
            trace.predicted[:, max(count - filtered.first, 0)],
            data.y[count - lost : count, None],
        )

    def _undrawn(self, history: Floats, chances: Floats, values: Floats) -> State:
        beliefs = chances.reshape(1, self.blueprint.count, -1).sum(axis=2)
        return State(history, beliefs, np.array([-1], dtype=np.int32), np.ascontiguousarray(chances), values)

    def noise(self, seed: np.random.SeedSequence) -> HiddenNoise:
        return HiddenNoise(self.shocks, seed)

    def advance(self, state: State, future: Future, draws: Any) -> tuple[Paths, State]:
        (steps, paths), lost = draws[0].shape, self.blueprint.mean.lost
        copies = paths // len(state.joints)
        history, beliefs = state.history.repeat(copies, axis=0), state.beliefs.repeat(copies, axis=0)
        joints = state.joints.repeat(copies)
        values = np.empty((lost + steps, paths))
        values[:lost] = state.values
        means, variances, regimes = kernel.advance(
            self.blueprint.layout, self._inner, self._ar, self._known_means(future), state.chances, draws[0], draws[1],
            history, beliefs, joints, values,
        )  # fmt: skip
        drawn = Paths(values[None, lost:], means[None], variances[None], regimes)
        return drawn, State(history, beliefs, joints, state.chances, values[steps:])

    def _known_means(self, future: Future) -> Floats:
        """By state, step and member, the part of the mean that the future alone decides."""
        blueprint = self.blueprint
        known = np.zeros((1, len(future.regimes), 1)) + blueprint.part(self.cells, "mu").sum(axis=0)[:, None, None]
        for name in self.regressors:
            known = known + self.cells[blueprint.table.row[f"b.{name}"]][:, None, None] * future.columns[name]
        return np.ascontiguousarray(known)

    def _first_step(self, state: State, future: Future) -> tuple[Floats, Floats, Floats]:
        """By joint state: its chance, and the mean and the variance in it."""
        blueprint = self.blueprint
        lagged = blueprint.joint // blueprint.count
        today = np.arange(blueprint.joint) // lagged
        mean = self._known_means(future)[:, 0, 0] + state.values[-self._ar[:, 1], 0] @ self.cells[self._ar[:, 0]]
        levels = self._systems(state)[np.arange(blueprint.joint), today]
        variances = np.array([blueprint.variance_at(level) for level in levels.tolist()])
        return self._chances(state), mean[today], blueprint.scales(self.cells)[today] * variances

    def _chances(self, state: State) -> Floats:
        joint, count = int(state.joints[0]), self.blueprint.count
        if joint < 0:
            return state.chances
        chances = np.zeros((count, self.blueprint.joint // count))
        chances[:, joint // count] = self.transition[joint // chances.shape[1]]
        return chances.ravel()

    def _systems(self, state: State) -> Floats:
        """By joint state, the linear system's x. In SWARCH each past shock is that of its own day's state."""
        blueprint, history = self.blueprint, state.history[0]
        if not blueprint.order:
            return np.tile(self.system.from_history(history), (blueprint.count, 1))
        days = np.arange(blueprint.order)
        pasts = np.arange(blueprint.joint // blueprint.count)[:, None] // blueprint.count**days % blueprint.count
        return np.tile([self.system.from_history(history[:, None, past, days]) for past in pasts], (blueprint.count, 1))

    def next_step(self, state: State, future: Future, weights: Floats) -> Mixed:
        chances, means, variances = (each.tolist() for each in self._first_step(state, future))
        lagged = len(chances) // self.blueprint.count
        parts = [
            Scaled(self.shocks[joint // lagged], mean, math.sqrt(variance) if variance > 0 else math.nan)
            for joint, (mean, variance) in enumerate(zip(means, variances, strict=True))
        ]
        return Mixed(parts, chances)

    def moments(self, state: State, future: Future) -> Moments:
        blueprint, steps, count = self.blueprint, len(future.regimes), self.blueprint.count
        chances, means, variances = self._first_step(state, future)
        probabilities = state_probabilities(chances.reshape(count, -1).sum(axis=1), self.transition, steps)
        extras, exact = {"state_probabilities": probabilities}, 1
        lags = [lag for lag in blueprint.mean.ar if lag < steps]
        if steps == 1 or (blueprint.mean_switches and max(lags, default=0) > LONGEST_EXACT_LAG):
            mean = chances @ means
            variance = np.full((1, 1, 1), chances @ (variances + (means - mean) ** 2))
            return Moments(np.array([[mean]]), variance, variance, 1, extras)
        by_state = np.zeros((steps, count))
        by_state[0] = (chances * variances).reshape(count, -1).sum(axis=1)
        known, ar, past = self._known_means(future)[:, :, 0].T.copy(), self.cells[self._ar[:, 0]], state.values[:, 0]
        with np.errstate(all="ignore"):
            if not blueprint.feedback and blueprint.kind not in ("tarch", "egarch"):
                first = (chances[:, None] * self._systems(state)).reshape(count, -1, self.system.size).sum(axis=1)
                by_state, exact = shock_variances(self.system, first, steps) * blueprint.scales(self.cells), steps
            if blueprint.mean_switches:
                for lag, weights in zip(blueprint.mean.ar, ar, strict=True):
                    known[:lag] += past[len(past) - lag :, None][:steps] * weights
                path, own, cumulated = switching_moments(
                    known, lags, ar[: len(lags)], by_state, probabilities[0], self.transition
                )
            else:
                daily, no_ma = ar[:, :1].repeat(steps, axis=1), np.zeros((0, steps))
                path = arma_means(known[:, 0], blueprint.mean.ar, daily, no_ma, past, np.zeros(0))
                own, cumulated = arma_variances(by_state.sum(axis=1), blueprint.mean.ar, daily, no_ma)
        return Moments(path[:, None], own[:exact, None, None], cumulated[:exact, None, None], exact, extras, steps)
