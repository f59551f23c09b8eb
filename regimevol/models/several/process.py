"""Several series at given values: paths, exact moments, and a portfolio's next step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
from regimevol.models.several.shocks import Carried, Draws, VectorNoise, VectorShocks


@dataclass(frozen=True)
class JointPast:
    margins: list[Past]
    """One for each of the process's groups."""
    carried: Carried


class SeveralProcess:
    def __init__(self, layout: Layout, matrix: Floats, residuals: Filtered | None) -> None:
        self.layout, self.matrix = layout, matrix
        self.shocks = VectorShocks.of(layout, matrix, residuals)
        targets = layout.names if layout.series > 1 else [None]
        parts = zip(layout.parts(matrix), self.shocks.by_series, targets, strict=True)
        self.margins = [MarginProcess(margin, own, shocks, target) for (margin, own), shocks, target in parts]
        self.groups = [slice(None)] if layout.sums_squares else [slice(i, i + 1) for i in range(layout.series)]
        """The series that step together."""

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics.of(self.layout, self.matrix)

    @property
    def regressors(self) -> Sequence[str]:
        return list(dict.fromkeys(name for each in self.margins for name in each.margin.columns(each.target)))

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> JointPast:
        if not self.layout.sums_squares:
            pasts = [each.resting_past(frequencies, around) for each in self.margins]
            return JointPast(pasts, self.shocks.resting(frequencies))
        factors = self.shocks.mean_factors
        intercepts = np.transpose([each.margin.long_run(each.matrix, each.shocks)[1] for each in self.margins])
        intercepts = intercepts + [each.added_intercept(around) for each in self.margins]
        levels, plain = self.dynamics.long_run(factors, intercepts, frequencies), frequencies @ intercepts
        # Without a long-run level, as in EWMA or an explosive model, any will do.
        levels = np.where(levels > 0, levels, np.where(plain > 0, plain, 1.0))
        days = zip(self.margins, levels.tolist(), np.tensordot(frequencies, factors, 1).T, strict=True)
        history = np.array([each.history_at(level, features) for each, level, features in days])
        resting = zip(self.margins, levels.tolist(), strict=True)
        values = np.array([each.resting_values(frequencies, level, around) for each, level in resting])
        return JointPast([Past(history, values)], self.shocks.resting(frequencies))

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> JointPast:
        lost, traces = self.layout.margin.mean.lost, zip(self.margins, filtered.internals.margins, strict=True)
        histories = [each.history_after(trace, data.regimes[lost:], count - lost) for each, trace in traces]
        values = np.array([data.targets[name][count - lost : count, None] for name in self.layout.names])
        pasts = [Past(np.array(histories[group]), values[group]) for group in self.groups]
        return JointPast(pasts, self.shocks.after(filtered, count - filtered.first - 1))

    def noise(self, seed: np.random.SeedSequence) -> VectorNoise:
        return self.shocks.noise(seed)

    def advance(self, state: JointPast, future: Future, draws: Draws) -> tuple[Paths, JointPast]:
        regimes = np.ascontiguousarray(future.regimes, dtype=np.int32)
        z, carried = self.shocks.standardised(draws, regimes, state.carried)
        z = (self.shocks.copula.to_own(z, regimes) if self.shocks.copula else z).transpose(2, 0, 1)
        groups = zip(self.groups, state.margins, strict=True)
        drawn, pasts = zip(*(advance(self.margins[own], past, future, z[own]) for own, past in groups), strict=True)
        if len(drawn) > 1:
            values, means, variances = (
                np.concatenate([getattr(each, key) for each in drawn]) for key in ("values", "means", "variances")
            )
            drawn = (Paths(values, means, variances, regimes),)
        return drawn[0], JointPast(list(pasts), carried)

    def steered(self, state: JointPast, future: Future, draws: Draws, values: Mapping[int, Any]) -> Draws:
        trial, copula = self.advance(state, future, draws)[0], self.shocks.copula
        own = {row: shocks_for(value, trial, row) for row, value in values.items()}
        z = np.column_stack(
            [copula.to_joint(row, each, future.regimes[0]) if copula else each for row, each in own.items()]
        )
        return self.shocks.given(draws, future.regimes[0], state.carried, list(values), z)

    def _first_step(self, state: JointPast, future: Future) -> tuple[Floats, Floats, Floats]:
        """The means, the standard deviations and the correlation matrix."""
        groups = zip(self.groups, state.margins, strict=True)
        means, variances = np.hstack([first_step(self.margins[own], past, future) for own, past in groups])
        correlation = self.shocks.next_correlation(state.carried, future.regimes[0, 0])
        return means, np.sqrt(np.where(variances > 0, variances, math.nan)), correlation

    def next_step(self, state: JointPast, future: Future, weights: Floats) -> Scaled | None:
        """Under a copula a sum has no known distribution, but one series has its own."""
        (means, deviations, correlation), regime = self._first_step(state, future), future.regimes[0, 0]
        direction = (weights * deviations) @ self.shocks.root(correlation)
        mean, deviation, held = float(weights @ means), float(np.linalg.norm(direction)), np.flatnonzero(weights)
        if self.shocks.copula and (len(held) > 1 or weights[held[0]] < 0):
            return None
        return Scaled(self.shocks.of_series(int(held[0]), direction / deviation, regime), mean, deviation)

    def expected_variances(self, state: JointPast, future: Future) -> Floats | None:
        """Of each step's own shock, by series, where they are known in closed form."""
        if not self.layout.sums_squares:
            pasts = zip(self.margins, state.margins, strict=True)
            found = [each.shock_variances(own.history[0, ..., 0], future) for each, own in pasts]
            return None if any(each is None for each in found) else np.array(found).T
        past = np.roll(state.margins[0].history[:, SIGNALS:, :, 0], 1, axis=1).T[::-1][: self.layout.margin.depth]
        _, intercepts, scales = known_parts(self.margins, future)
        levels = self.dynamics.expected_path(self.shocks.mean_factors, future.regimes[:, 0], intercepts[..., 0].T, past)
        return levels if scales is None else levels * scales[..., 0].T

    def moments(self, state: JointPast, future: Future) -> Moments:
        """Means and variances may hold for every step. A covariance needs E sqrt(h h'), so only the first is exact."""
        steps, m, margin = len(future.regimes), self.layout.series, self.layout.margin
        means, deviations, correlation = self._first_step(state, future)
        if self.shocks.copula:
            correlation = self.shocks.copula.correlation(correlation, future.regimes[0, 0])
        first = correlation * np.outer(deviations, deviations)
        if steps == 1 or margin.mean.in_mean:
            return Moments(means[None], first[None], first[None], 1)
        pasts = [own for past in state.margins for own in zip(past.history[..., 0], past.values[..., 0], strict=True)]
        means = np.array([each.means(*own, future) for each, own in zip(self.margins, pasts, strict=True)]).T
        if (expected := self.expected_variances(state, future)) is None:
            return Moments(means, first[None], first[None], 1, exact_means=steps)
        own, cumulated = np.zeros((2, steps, m, m))
        for i, each in enumerate(self.margins):
            own[:, i, i], cumulated[:, i, i] = each.value_variances(expected[:, i], future)
        own[0] = cumulated[0] = first
        # With one feature, the square, only the shocks' variance counts.
        exact = self.shocks.has_exact_margins or (
            not self.shocks.copula and all(each.step.feature_count == 1 for each in self.layout.margins)
        )
        return Moments(means, own, cumulated, steps if m == 1 else 1, exact_means=steps, exact_variances=steps * exact)
