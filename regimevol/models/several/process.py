"""Several series at given values: paths, exact moments, and a portfolio's next step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.kernels.paths import SIGNALS
from regimevol.models.margin.process import MarginProcess, Past, advance, first_step, known_parts
from regimevol.models.noise import shocks_for
from regimevol.models.predictive import Scaled
from regimevol.models.protocol import Filtered, Future, Moments, Paths, Surroundings
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.layout import Layout
from regimevol.models.several.shocks import Draws, VectorNoise, VectorShocks, unpacked


@dataclass(frozen=True)
class JointPast:
    margins: Past
    carried: Floats
    """By path, the matrix that the past adds to DCC's next Q."""


class SeveralProcess:
    def __init__(self, layout: Layout, matrix: Floats, residuals: Filtered | None) -> None:
        self.layout, self.matrix = layout, matrix
        self.dynamics, self.shocks = Dynamics.of(layout, matrix), VectorShocks.of(layout, matrix, residuals)
        targets = layout.names if layout.series > 1 else [None]
        parts = zip(layout.parts(matrix), self.shocks.by_series, targets, strict=True)
        self.margins = [MarginProcess(margin, own, shocks, target) for (margin, own), shocks, target in parts]

    @property
    def regressors(self) -> Sequence[str]:
        return list(dict.fromkeys(name for each in self.margins for name in each.margin.columns(each.target)))

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> JointPast:
        factors = self.shocks.mean_factors
        intercepts = np.transpose([each.margin.long_run(each.matrix, each.shocks)[1] for each in self.margins])
        intercepts = intercepts + [each.added_intercept(around) for each in self.margins]
        levels, plain = self.dynamics.long_run(factors, intercepts, frequencies), frequencies @ intercepts
        # Without a long-run level, as in EWMA or an explosive model, any will do.
        lowest = -math.inf if self.layout.margin.family.logarithmic else 0
        levels = np.where(levels > lowest, levels, np.where(plain > lowest, plain, 1.0))
        days = zip(self.margins, levels.tolist(), np.tensordot(frequencies, factors, 1).T, strict=True)
        history = np.array([each.history_at(level, features) for each, level, features in days])
        resting = zip(self.margins, levels.tolist(), strict=True)
        values = np.array([each.resting_values(frequencies, level, around) for each, level in resting])
        return JointPast(Past(history, values), self.shocks.resting(frequencies))

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> JointPast:
        layout, shocks, lost, day = self.layout, self.shocks, self.layout.margin.mean.lost, count - filtered.first - 1
        traces = zip(self.margins, filtered.internals.margins, strict=True)
        history = np.array([each.history_after(trace, data.regimes[lost:], count - lost) for each, trace in traces])
        carried = shocks.resting(np.eye(len(shocks.targets))[filtered.regimes[0]])
        if layout.dynamic and day >= 0:
            z = filtered.residuals[:, day] / np.sqrt(filtered.variances[:, day])
            carried = (shocks.a * np.outer(z, z) + shocks.b * unpacked(filtered.internals.packed[:, day]))[None]
        values = np.array([data.targets[name][count - lost : count, None] for name in layout.names])
        return JointPast(Past(history, values), carried)

    def noise(self, seed: np.random.SeedSequence) -> VectorNoise:
        return self.shocks.noise(seed)

    def advance(self, state: JointPast, future: Future, draws: Draws) -> tuple[Paths, JointPast]:
        regimes = np.ascontiguousarray(future.regimes, dtype=np.int32)
        z, carried = self.shocks.standardised(draws, regimes, state.carried)
        drawn, past = advance(self.margins, state.margins, future, z.transpose(2, 0, 1))
        return drawn, JointPast(past, carried)

    def steered(self, state: JointPast, future: Future, draws: Draws, values: Mapping[int, Any]) -> Draws:
        trial = self.advance(state, future, draws)[0]
        z = np.column_stack([shocks_for(value, trial, row) for row, value in values.items()])
        return self.shocks.given(draws, future.regimes[0], state.carried, list(values), z)

    def _first_step(self, state: JointPast, future: Future) -> tuple[Floats, Floats, Floats]:
        """The means, the standard deviations and the correlation matrix."""
        means, variances = first_step(self.margins, state.margins, future)
        correlation = self.shocks.next_correlation(state.carried, future.regimes[0, 0])
        return means, np.sqrt(np.where(variances > 0, variances, math.nan)), correlation

    def next_step(self, state: JointPast, future: Future, weights: Floats) -> Scaled:
        means, deviations, correlation = self._first_step(state, future)
        direction = (weights * deviations) @ self.shocks.root(correlation)
        deviation = float(np.linalg.norm(direction))
        return Scaled(self.shocks.along(direction / deviation, future.regimes[0, 0]), float(weights @ means), deviation)

    def expected_variances(self, state: JointPast, future: Future) -> Floats | None:
        """Of each step's own shock, by series, where they are known in closed form."""
        history = state.margins.history[..., 0]
        if not self.layout.margin.family.sums_squares:
            found = [each.shock_variances(own, future) for each, own in zip(self.margins, history, strict=True)]
            return None if any(each is None for each in found) else np.array(found).T
        past = np.roll(history[:, SIGNALS:], 1, axis=1).T[::-1][: self.layout.margin.depth]
        _, intercepts, scales = known_parts(self.margins, future)
        levels = self.dynamics.expected_path(self.shocks.mean_factors, future.regimes[:, 0], intercepts[..., 0].T, past)
        return levels if scales is None else levels * scales[..., 0].T

    def moments(self, state: JointPast, future: Future) -> Moments:
        """Means and variances may hold for every step. A covariance needs E sqrt(h h'), so only the first is exact."""
        steps, m, margin = len(future.regimes), self.layout.series, self.layout.margin
        means, deviations, correlation = self._first_step(state, future)
        first = correlation * np.outer(deviations, deviations)
        if steps == 1 or margin.mean.in_mean:
            return Moments(means[None], first[None], first[None], 1)
        pasts = zip(self.margins, state.margins.history[..., 0], state.margins.values[..., 0], strict=True)
        means = np.array([each.means(history, values, future) for each, history, values in pasts]).T
        if (expected := self.expected_variances(state, future)) is None:
            return Moments(means, first[None], first[None], 1, exact_means=steps)
        own, cumulated = np.zeros((2, steps, m, m))
        for i, each in enumerate(self.margins):
            own[:, i, i], cumulated[:, i, i] = each.value_variances(expected[:, i], future)
        own[0] = cumulated[0] = first
        # With one feature, the square, only the shocks' variance counts.
        exact = self.shocks.has_exact_margins or margin.step.feature_count == 1
        return Moments(means, own, cumulated, steps if m == 1 else 1, exact_means=steps, exact_variances=steps * exact)
