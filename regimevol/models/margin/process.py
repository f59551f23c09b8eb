"""A margin at given values: its past, the paths that go on from it, and their exact moments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels import paths as kernel
from regimevol.models.densities.base import Shocks
from regimevol.models.densities.empirical import Empirical
from regimevol.models.densities.mixture import Mixture
from regimevol.models.margin.arma import arma_means, arma_variances
from regimevol.models.margin.expectation import exponential_variances, quadratic_variances
from regimevol.models.margin.inputs import MarginTrace
from regimevol.models.margin.margin import KernelLayout, Margin
from regimevol.models.protocol import Future, Paths, Surroundings
from regimevol.spec.model import Distribution


@dataclass(frozen=True)
class Past:
    history: Floats
    """By margin; by the innovation, the shock, each feature and the level; by day, oldest first; and by path."""
    values: Floats
    """By series, day and path."""
    shared: Floats | None = None
    """Of a long memory: the squared shocks of the days before the history, which all paths have in common."""


def shocks_to_draw(margin: Margin, matrix: Floats, keys: Distribution, residuals: Floats | None) -> Sequence[Shocks]:
    """By regime: standardised residuals where they are given, else the spec's distribution."""
    if residuals is not None:
        return [Empirical(residuals)] * matrix.shape[1]
    if not keys.has_likelihood:
        return [Mixture(keys.weights or (), keys.means, keys.sds or ())] * matrix.shape[1]
    return margin.shocks(matrix)


class MarginProcess:
    def __init__(self, margin: Margin, matrix: Floats, shocks: Sequence[Shocks], target: str | None = None) -> None:
        """`target` is given where there are several."""
        self.target = target
        self.margin, self.matrix, self.shocks, self.power = margin, matrix, shocks, margin.power(matrix)
        self.table = np.ascontiguousarray(margin.inverted(margin.coefficients(matrix)))
        """The kernel's coefficients."""
        self.ar, self.ma = (self.table[margin.rows_of(group)] for group in ("ar", "ma"))

    def history_at(self, level: float, features: Floats) -> Floats:
        """A past without shocks, at that level. `features` are their means at a variance of 1."""
        grown = np.nan_to_num(features, posinf=1) * (1 if self.margin.family.logarithmic else level)
        return np.tile(np.array([0, 0, *grown, level])[:, None, None], (1, self.margin.layout.depth, 1))

    def added_intercept(self, around: Surroundings | None) -> float:
        """What the variance's regressors add to the intercept, on average."""
        if around is None or not self.margin.regressors:
            return 0.0
        omega = self.table[self.margin.rows["intercepts"].start]
        return float(self.known(around.days)[1].mean() - omega.take(around.days.regimes, mode="clip").mean())

    def resting_past(self, frequencies: Floats, around: Surroundings | None) -> Past:
        """For a margin that reads no other."""
        persistence, intercept = self.margin.long_run(self.matrix, self.shocks)
        gap = 1 - float(np.nan_to_num(persistence, posinf=1) @ frequencies)
        level = (float(intercept @ frequencies) + self.added_intercept(around)) / (gap if gap > 1e-6 else 1)
        # Without an intercept, as in EWMA, no level is the long-run one, and any will do.
        level = level if level > 0 or self.margin.family.logarithmic else 1.0
        history = self.history_at(level, self.margin.expected_features(self.matrix, self.shocks[:1])[0])
        return Past(history[None], self.resting_values(frequencies, level, around)[None])

    def resting_values(self, frequencies: Floats, level: float, around: Surroundings | None) -> Floats:
        """What the AR terms read before a path's first day, where the variance rests at `level`."""
        margin, mean, carried = self.margin, self.margin.mean, float(self.ar.sum(axis=0) @ frequencies)
        if not mean.lost or abs(carried) >= 1:
            return np.zeros((mean.lost, 1))
        known = np.array([self.matrix[0] @ frequencies if mean.constant else 0.0])
        if around is not None and mean.regressors:
            known = self.known(around.days)[0][:, 0]
        for row in margin.rows_of("in_mean"):
            variances = margin.scales(self.table) * margin.family.variance_at(level, self.power)
            known = known + (self.matrix[row] * mean.risk(variances)) @ frequencies
        values = np.full(mean.lost, known.mean() / (1 - carried))
        if around is not None and not around.like_first.all():
            # A Monday follows a Sunday, whose level is not the week's.
            ar = self.ar.take(around.days.regimes[:, 0], axis=1, mode="clip")
            with np.errstate(all="ignore"):
                path = np.append(values, arma_means(known, mean.ar, ar, ar[:0], values, values[:0]))
                days = np.flatnonzero(around.like_first)
                seasonal = np.array([path[days + lag].mean() for lag in range(mean.lost)])
            settles = np.abs(seasonal - values).max() <= np.ptp(known) / (1 - abs(carried))
            values = seasonal if settles else values
        return values[:, None]

    def history_after(self, trace: MarginTrace, regimes: Regimes | None, count: int) -> Floats:
        """After the first `count` days of the trace. Without its start-up, its first day stands in for those before."""
        margin, days = self.margin, np.arange(count - self.margin.layout.depth, count)
        seen, history = np.maximum(days, 0), np.zeros((kernel.SIGNALS + margin.step.feature_count + 1, len(days), 1))
        history[kernel.INNOVATION, :, 0], history[kernel.SHOCK, :, 0] = trace.innovations[seen], trace.shocks[seen]
        history[-1, :, 0], before = trace.levels[seen], max(len(days) - count, 0) * (trace.early is not None)
        history[:, :before] = 0
        own = np.zeros(len(days), dtype=np.int32) if regimes is None else regimes[seen]
        kernel.features_of(margin.step, self.power, margin.part(self.table, "shapes"), own, history)
        if before:
            history[kernel.SIGNALS :, :before] = np.reshape(trace.early or (), (-1, 1, 1))
        return history

    def known(self, future: Future) -> tuple[Floats, Floats, Floats | None]:
        """By step and member, what the future alone decides: part of the mean, the intercept, and any scale."""
        margin, rows = self.margin, self.margin.rows

        def by_step(row: int) -> Floats:
            own = self.table[row]
            return own.take(future.regimes) if len(own) > 1 else np.full(future.regimes.shape, own[0])

        def summed(constant: int | None, first: int, names: Sequence[str]) -> Floats:
            total = np.zeros((len(future.regimes), 1)) if constant is None else by_step(constant)
            for row, name in enumerate(names, first):
                total = total + by_step(row) * future.columns[name]
            return total

        mean, omega, scale = margin.mean, rows["intercepts"].start, None
        if margin.has_scale:
            constant = rows["factors"].start if margin.family.omega_scales else None
            scale = np.exp(summed(constant, margin.factor_rows.start, margin.factor_columns(self.target)))
            scale = scale * by_step(rows["scale"].start) if margin.scaled else scale
        in_mean = summed(0 if mean.constant else None, mean.constant + len(mean.ar), mean.regressors)
        return in_mean, summed(omega, omega + 1, margin.regressors), scale

    def means(self, history: Floats, values: Floats, future: Future) -> Floats:
        """For one future and one past, without an in-mean term."""
        ar, ma = self.ar[:, future.regimes[:, 0]], self.ma[:, future.regimes[:, 0]]
        return arma_means(self.known(future)[0][:, 0], self.margin.mean.ar, ar, ma, values, history[kernel.INNOVATION])

    def shock_variances(self, history: Floats, future: Future) -> Floats | None:
        """Of each step's own shock, where they are known in closed form. The margin reads no other."""
        if self.power != 2:
            return None
        _, intercept, scale = self.known(future)
        expectation = exponential_variances if self.margin.family.logarithmic else quadratic_variances
        signals = history[kernel.SIGNALS :]
        found = expectation(self.margin, self.table, self.shocks, future.regimes[:, 0], intercept[:, 0], signals)
        return found if found is None or scale is None else found * scale[:, 0]

    def value_variances(self, shock_variances: Floats, future: Future) -> tuple[Floats, Floats]:
        """Of each value and of their sum, for as many steps as the shocks' are given."""
        ar, ma = self.ar[:, future.regimes[:, 0]], self.ma[:, future.regimes[:, 0]]
        with np.errstate(all="ignore"):
            return arma_variances(shock_variances, self.margin.mean.ar, ar, ma)


def known_parts(processes: Sequence[MarginProcess], future: Future) -> tuple[Floats, Floats, Floats | None]:
    """Those of `MarginProcess.known`, by margin."""
    means, intercepts, scales = zip(*(each.known(future) for each in processes), strict=True)
    return _stacked(means), _stacked(intercepts), None if scales[0] is None else _stacked(scales)


def _stacked(arrays: Sequence[Floats]) -> Floats:
    return np.ascontiguousarray(arrays[0][None] if len(arrays) == 1 else np.broadcast_arrays(*arrays))


def advance(processes: Sequence[MarginProcess], past: Past, future: Future, z: Floats) -> tuple[Paths, Past]:
    """The next steps of each series, from standardised shocks by series, step and path."""
    margin, regimes = processes[0].margin, np.ascontiguousarray(future.regimes, dtype=np.int32)
    (count, steps, paths), lost, layouts = z.shape, margin.mean.lost, [each.margin.layout for each in processes]
    known_means, intercepts, scales = known_parts(processes, future)
    if margin.long_memory and (past.shared is not None or paths > past.history.shape[-1]):
        past, layouts[0], added = _split_memory(processes[0], past, steps)
        intercepts = intercepts + np.take_along_axis(added, regimes, axis=1)
    (_, rows, days, _), depth = past.history.shape, layouts[0].depth
    history, values = np.empty((count, rows, depth + steps, paths)), np.empty((count, lost + steps, paths))
    history[:, :, : depth - days], history[:, :, depth - days : depth], values[:, :lost] = 0, past.history, past.values
    means, variances = np.empty(z.shape), np.empty(z.shape)
    scale_free = not margin.step.reach and set(margin.family.degrees()) <= {0, 1}
    kernel.advance(
        layouts, np.array([each.table for each in processes]), regimes, np.ascontiguousarray(z), known_means,
        intercepts, scales, history, values, means, variances, scale_free,
    )  # fmt: skip
    kept = min(days + steps, margin.layout.depth)
    after = Past(history[:, :, -kept:], values[:, steps:], past.shared if kept < margin.layout.depth else None)
    return Paths(values[:, lost:], means, variances, regimes), after


def _split_memory(process: MarginProcess, past: Past, steps: int) -> tuple[Past, KernelLayout, Floats]:
    """Paths carry only their own days, and the kernel only the lags that reach those. What the days before add to
    the levels is found once, by step and regime."""
    margin, history = process.margin, past.history
    if (shared := past.shared) is None:
        own = max(len(process.ma), 1)
        history, shared = history[:, :, -own:], history[0, kernel.SIGNALS, :-own, 0]
    days, weights = history.shape[2], process.table[len(margin.slots) :]
    added, lags = np.zeros((steps, weights.shape[1])), min(days + steps - 1, len(weights))
    for step in range(min(steps, len(weights) - days)):
        added[step] = shared[::-1][: len(weights) - days - step] @ weights[days + step :]
    layout = replace(margin.layout, term_array=margin.layout.term_array[:lags], depth=lags)
    return Past(history, past.values, shared), layout, added


def first_step(processes: Sequence[MarginProcess], past: Past, future: Future) -> tuple[Floats, Floats]:
    """Each series' mean and variance."""
    first = Future(future.regimes[:1], {name: column[:1] for name, column in future.columns.items()})
    drawn, _ = advance(processes, past, first, np.zeros((len(processes), 1, 1)))
    return drawn.means.ravel(), drawn.variances.ravel()
