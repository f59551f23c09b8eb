"""A hidden-regime model at given values: paths, exact moments, and the next step's distribution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.data.transition_drivers import driver_column
from regimevol.kernels import hidden_paths as kernel
from regimevol.kernels.paths import INNOVATION, SHOCK, SIGNALS, features_of
from regimevol.models.densities.base import Shocks
from regimevol.models.hidden.blueprint import RECURSIONS, HiddenBlueprint
from regimevol.models.hidden.expectation import shock_variances, state_probabilities, switching_moments
from regimevol.models.hidden.linear import LinearSystem
from regimevol.models.hidden.table import driven_transitions, stationary_distribution
from regimevol.models.margin.process import MarginProcess, known_parts
from regimevol.models.noise import ShockNoise, child_seed, shocks_for
from regimevol.models.predictive import Mixed, Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths, Surroundings

# Beyond this lag, the second moments of a switching AR cost more than their simulation.
LONGEST_EXACT_LAG = 200


@dataclass(frozen=True)
class HiddenPast:
    history: Floats
    """As in a margin's past, with one margin per state."""
    beliefs: Floats
    """By path, the predicted probabilities of the joint states, where the margins need them."""
    joints: Regimes
    """The last joint state, or -1 where the next is to be drawn from `chances`."""
    chances: Floats
    values: Floats
    """By lag and path."""
    kept: Floats | None = None
    """Where the next day's transitions are not yet known, by path: each state's last residual, variance and scale,
    and then the filtered probabilities. `HiddenProcess._entered` makes the three predictions above from them."""


class HiddenNoise:
    def __init__(self, shocks: Sequence[Shocks], seed: np.random.SeedSequence) -> None:
        self._shocks = ShockNoise(shocks, seed)
        self._chain = np.random.Generator(np.random.SFC64(child_seed(seed, 2)))

    def draw(self, steps: int, paths: int) -> tuple[Floats, Floats]:
        return self._chain.random((steps, paths)), np.array(self._shocks.draw(steps, paths))


class HiddenProcess:
    def __init__(self, blueprint: HiddenBlueprint, cells: Floats, shocks: Sequence[Shocks]) -> None:
        self.blueprint, self.margin, self.cells, self.shocks = blueprint, blueprint.margin, cells, shocks
        self.matrix, self.transition = blueprint.matrix(cells), np.ascontiguousarray(blueprint.transition(cells))
        self.states = [MarginProcess(self.margin, self.matrix[:, [j]], [own]) for j, own in enumerate(shocks)]
        self._tables = np.array([each.table for each in self.states])

    @property
    def regressors(self) -> Sequence[str]:
        return [*self.margin.columns(), *map(driver_column, self.blueprint.structure.drivers)]

    @cached_property
    def system(self) -> LinearSystem:
        return LinearSystem(self.margin, self.matrix, self.transition, self.shocks)

    @cached_property
    def stationary(self) -> Floats:
        found = stationary_distribution(self.transition)
        assert found is not None
        return found

    def resting_state(self, frequencies: Floats | None = None, around: Surroundings | None = None) -> HiddenPast:
        """The chain has its own frequencies."""
        blueprint, stationary = self.blueprint, self.stationary
        persistence, intercept = self.margin.long_run(self.matrix, self.shocks)
        intercept = intercept + [each.added_intercept(around) for each in self.states]
        if self.margin.family.logarithmic:
            levels = intercept / np.where(np.abs(persistence) < 1, 1 - persistence, 1)
        else:
            gap = 1 - float(np.nan_to_num(persistence, posinf=1) @ stationary)
            levels = np.full(blueprint.count, float(intercept @ stationary) / (gap if gap > 1e-6 else 1) or 1.0)
        features = self.margin.expected_features(self.matrix, self.shocks[:1])[0] * (not self.margin.family.logarithmic)
        history = np.array([each.history_at(level, features) for each, level in zip(self.states, levels, strict=True)])
        chances = stationary
        for _ in range(blueprint.order):
            chances = (self.transition.T[:, :, None] * chances.reshape(blueprint.count, -1)).ravel()
        average = MarginProcess(self.margin, (self.matrix @ stationary)[:, None], self.shocks[:1])
        values = average.resting_values(np.ones(1), float(levels @ stationary), around)
        return self._undrawn(history, chances, values)

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> HiddenPast:
        trace, lost = filtered.internals, self.margin.mean.lost
        pairs = zip(self.states, trace.margins, strict=True)
        state = self._undrawn(
            np.array([state.history_after(own, None, count - lost) for state, own in pairs]),
            trace.predicted[:, max(count - filtered.first, 0)],
            data.y[count - lost : count, None],
        )
        if not self.blueprint.structure.drivers or (day := count - filtered.first - 1) < 0:
            return state
        today = {name: data.columns[name][count - 1 : count, None] for name in self.margin.columns()}
        scales = self._known(Future(np.zeros((1, 1), dtype=np.int32), today))[2][0]
        last = trace.residuals[:, day], trace.variances[: len(scales), day], scales, trace.filtered[:, day]
        return replace(state, kept=np.concatenate(last)[None])

    def _transitions(self, future: Future) -> Floats:
        """By step and member, the matrix that leads into that step. Without drivers, one for all."""
        if not (names := self.blueprint.structure.drivers):
            return self.transition[None, None]
        drivers = np.broadcast_arrays(*(future.columns[driver_column(name)] for name in names))
        return driven_transitions(self.transition, self.blueprint.slopes(self.cells), np.array(drivers))

    def _entered(self, state: HiddenPast, transition: Floats) -> HiddenPast:
        """Once the next day's matrix is known, by member."""
        if state.kept is None:
            return state
        count, history = self.blueprint.count, state.history
        residuals, variances, scales, filtered = np.split(state.kept, [count, 2 * count, 3 * count], axis=1)
        moves = filtered.reshape(len(filtered), count, 1, -1) * transition[..., None]
        # By path and state entered, the states of the days that it reads. The oldest is summed out.
        chances = moves.swapaxes(1, 2).reshape(len(moves), -1, count).sum(axis=2)
        if self.blueprint.recursion == "klaassen":
            weights = moves[..., 0] / (chances[:, None] + 1e-300)
            shocks = (weights * residuals[..., None]).sum(axis=1)
            levels = (weights * (variances[..., None] + (residuals[..., None] - shocks[:, None]) ** 2)).sum(axis=1)
            history = np.array(np.broadcast_to(history, (*history.shape[:3], len(chances))), order="C")
            history[:, SHOCK, -1], history[:, -1, -1] = (shocks / np.sqrt(scales)).T, (levels / scales).T
            for own, table in zip(history, self._tables, strict=True):
                last = own[:, -1 - self.margin.step.reach :].copy()
                features_of(
                    self.margin.step, 2.0, self.margin.part(table, "shapes"), np.zeros(last.shape[1], np.int32), last
                )
                own[:, -1] = last[:, -1]
        beliefs = chances[:, : None if self.blueprint.feedback else 0]
        return HiddenPast(history, beliefs, state.joints, chances, state.values)

    def _undrawn(self, history: Floats, chances: Floats, values: Floats) -> HiddenPast:
        chances = np.ascontiguousarray(chances)
        beliefs = chances[None, : None if self.blueprint.feedback else 0]
        return HiddenPast(history, beliefs, np.array([-1], dtype=np.int32), chances, values)

    def noise(self, seed: np.random.SeedSequence) -> HiddenNoise:
        return HiddenNoise(self.shocks, seed)

    def advance(self, state: HiddenPast, future: Future, draws: Any) -> tuple[Paths, HiddenPast]:
        blueprint, (steps, paths), lost = self.blueprint, draws[0].shape, self.margin.mean.lost
        transitions = self._transitions(future)
        state, (count, rows, depth, _) = self._entered(state, transitions[0]), state.history.shape
        history, values = np.zeros((count, rows, depth + 1, paths)), np.empty((lost + steps, paths))
        history[:, :, :depth], values[:lost] = state.history, state.values
        beliefs = state.beliefs.repeat(paths // len(state.beliefs), axis=0)
        joints = state.joints.repeat(paths // len(state.joints))
        waits = bool(blueprint.structure.drivers) and blueprint.feedback
        kept, chances = np.empty((paths, (3 * count + blueprint.joint) * waits)), np.atleast_2d(state.chances)
        means, variances, regimes = kernel.advance(
            self.margin.layout, self._tables, transitions, RECURSIONS.index(blueprint.recursion), blueprint.feedback,
            *known_parts(self.states, _without_regimes(future)), chances, draws[0], draws[1], history, beliefs, kept,
            joints, values,
        )  # fmt: skip
        after = HiddenPast(history[:, :, :depth], beliefs, joints, chances[0], values[steps:], kept if waits else None)
        return Paths(values[None, lost:], means[None], variances[None], regimes), after

    def steered(self, state: HiddenPast, future: Future, draws: Any, values: Mapping[int, Any]) -> Any:
        """The first state is drawn given the value, so a large shock comes from a turbulent state."""
        uniforms, z = (each.copy() for each in draws)
        wanted, densities = np.broadcast_to(values[0], uniforms[0].shape), self.margin.shocks(self.matrix)
        inputs = np.vstack(np.broadcast_arrays(wanted, *(each[0] for each in future.columns.values())))
        _, firsts, kinds = np.unique(inputs, axis=1, return_index=True, return_inverse=True)
        for kind, path in enumerate(firsts):
            chances, means, variances = self._first_step(state, future.at([path], slice(1)))
            by_state = ((wanted[path] - means) / np.sqrt(variances)).reshape(len(densities), -1)
            with np.errstate(divide="ignore"):
                logs = np.concatenate([each.log_density(own) for each, own in zip(densities, by_state, strict=True)])
                logs += np.log(chances) - np.log(variances) / 2
            posterior, own = np.exp(logs - logs.max()).cumsum(), kinds.ravel() == kind
            joints = np.searchsorted(posterior / posterior[-1], uniforms[0, own], side="right")
            # The kernel draws from the chances before the shock, so it gets the number that picks this state there.
            uniforms[0, own] = (chances.cumsum() - chances / 2)[joints]
        z[:, 0] = shocks_for(wanted, self.advance(state, future, (uniforms, z))[0])
        return uniforms, z

    def _known(self, future: Future) -> tuple[Floats, Floats, Floats]:
        """For one future, by step and state: the known part of the mean, the intercept and the scale."""
        means, intercepts, scales = known_parts(self.states, _without_regimes(future))
        return (
            means[:, :, 0].T,
            intercepts[:, :, 0].T,
            np.ones(means.shape[1::-1]) if scales is None else scales[:, :, 0].T,
        )

    def _first_step(self, state: HiddenPast, future: Future) -> tuple[Floats, Floats, Floats]:
        """By joint state: its chance, and the mean and the variance in it."""
        margin, joint = self.margin, np.arange(self.blueprint.joint)
        today, power = joint * self.blueprint.count // len(joint), margin.power(self.matrix)
        known, intercepts, scales = (each[0] for each in self._known(future))
        transition = self._transitions(future.at([0], slice(1)))[0]
        state = self._entered(state, transition)
        levels = self._systems(state, intercepts)[joint, today].tolist()
        variances = scales[today] * np.array([margin.family.variance_at(level, power) for level in levels])
        ar, ma = (self.matrix[margin.rows_of(group)] for group in ("ar", "ma"))
        innovations = state.history[0, INNOVATION, ::-1, 0][: len(ma)]
        means = (known + state.values[[-lag for lag in margin.mean.ar], 0] @ ar + innovations @ ma)[today]
        for row in margin.rows_of("in_mean"):
            means = means + self.matrix[row, today] * margin.mean.risk(variances)
        return self._chances(state, transition[0]), means, variances

    def _chances(self, state: HiddenPast, transition: Floats) -> Floats:
        joint, count = int(state.joints[0]), self.blueprint.count
        if joint < 0:
            return state.chances.ravel()
        chances = np.zeros((count, self.blueprint.joint // count))
        chances[:, joint // count] = transition[joint // chances.shape[1]]
        return chances.ravel()

    def _systems(self, state: HiddenPast, intercepts: Floats) -> Floats:
        """By joint state, the linear system's x. In SWARCH each past shock is that of its own day's state."""
        blueprint, signals = self.blueprint, state.history[:, SIGNALS:, :, 0]
        if not blueprint.order:
            return np.tile(self.system.from_signals(signals, intercepts), (blueprint.count, 1))
        days = np.arange(blueprint.order)
        pasts = np.arange(blueprint.joint // blueprint.count)[:, None] // blueprint.count**days % blueprint.count
        own = [signals[past, :, days - blueprint.order].T[None] for past in pasts]
        return np.tile([self.system.from_signals(each, intercepts) for each in own], (blueprint.count, 1))

    def next_step(self, state: HiddenPast, future: Future, weights: Floats) -> Mixed:
        chances, means, variances = (each.tolist() for each in self._first_step(state, future))
        lagged = len(chances) // self.blueprint.count
        parts = [
            Scaled(self.shocks[joint // lagged], mean, math.sqrt(variance) if variance > 0 else math.nan)
            for joint, (mean, variance) in enumerate(zip(means, variances, strict=True))
        ]
        return Mixed(parts, chances)

    def moments(self, state: HiddenPast, future: Future) -> Moments:
        blueprint, mean, steps, count = self.blueprint, self.margin.mean, len(future.regimes), self.blueprint.count
        chances, means, variances = self._first_step(state, future)
        onward = np.broadcast_to(np.roll(self._transitions(future)[:, 0], -1, axis=0), (steps, count, count))
        probabilities = state_probabilities(chances.reshape(count, -1).sum(axis=1), onward)
        lags, exact = [lag for lag in mean.ar if lag < steps], 1
        # Where the means differ, an MA term reads the filter's surprise, whose moments have no closed form.
        if steps == 1 or (blueprint.means_differ and (mean.ma or mean.in_mean or max([0, *lags]) > LONGEST_EXACT_LAG)):
            first = chances @ means
            variance = np.full((1, 1, 1), chances @ (variances + (means - first) ** 2))
            return Moments(np.array([[first]]), variance, variance, 1, probabilities)
        by_state = np.zeros((steps, count))
        by_state[0] = (chances * variances).reshape(count, -1).sum(axis=1)
        (known, intercepts, scales), past = self._known(future), state.values[:, 0]
        with np.errstate(all="ignore"):
            if not blueprint.feedback and blueprint.is_linear and self.system.power == 2:
                x = (chances[:, None] * self._systems(state, intercepts[0])).reshape(count, -1, self.system.size)
                by_state, exact = shock_variances(self.system, x.sum(axis=1), intercepts, onward) * scales, steps
            if blueprint.means_differ:
                ar, known = self.matrix[self.margin.rows_of("ar")], known.copy()
                for lag, weights in zip(mean.ar, ar, strict=True):
                    known[:lag] += past[len(past) - lag :, None][:steps] * weights
                path, own, cumulated = switching_moments(
                    known, lags, ar[: len(lags)], by_state, probabilities[0], onward
                )
            else:
                path = self.states[0].means(state.history[0, :, :, 0], past, _without_regimes(future))
                own, cumulated = self.states[0].value_variances(by_state.sum(axis=1), _without_regimes(future))
        return Moments(
            path[:, None], own[:exact, None, None], cumulated[:exact, None, None], exact, probabilities, steps
        )


def _without_regimes(future: Future) -> Future:
    return Future(np.zeros((len(future.regimes), 1), dtype=np.int32), future.columns)
