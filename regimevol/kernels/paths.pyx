# build: avx2
"""Simulates margins from given shocks: one series, or several that may read each other's signals."""

from libc.math cimport sqrt

import numpy as np

from regimevol.kernels.margin cimport Arena, Slots, risk_of
from regimevol.kernels.schedule cimport add_by_regime
from regimevol.kernels.steps cimport Step, Window
from regimevol.kernels.vectors cimport BLOCK, Out, fill

include "walker.pxi"

INNOVATION, SHOCK, SIGNALS = INNOVATION_ROW, SHOCK_ROW, SIGNAL_ROW


def coefficients_of(Step step, const double[:, ::1] parameters, double power):
    """By weight and regime, what a reparametrised step makes of its parameters: the terms' coefficients first."""
    cdef int r, count = parameters.shape[0], outputs = (step.weight_count or count) + 3 * step.weighs_intercept
    cdef double[:, ::1] weights = np.empty((outputs, parameters.shape[1])), jacobian = np.zeros((outputs, count + 1))
    for r in range(parameters.shape[1]):
        step.weigh(&parameters[0, r], count, parameters.shape[1], power, &weights[0, r], &jacobian[0, 0])
    return np.asarray(weights)


def features_of(
    Step step, double power, const double[:, ::1] shapes, const int[::1] regimes, double[:, :, ::1] history
):
    """Fills a history's features from its shocks and levels, but for the first `reach` days. `regimes` are by day."""
    cdef Window w
    cdef double[::1] note = np.empty(history.shape[2])
    cdef Py_ssize_t day
    if history.shape[0] != SIGNAL_ROW + step.feature_count + 1 or regimes.shape[0] != history.shape[1]:
        raise ValueError("the history does not match the step")
    w.n = w.lag_stride = history.shape[2]
    w.feature_stride, w.power, w.regimes = history.shape[1] * w.n, power, shapes.shape[1]
    w.regime, w.note = NULL, &note[0]
    for day in range(step.reach, history.shape[1]):
        w.shock, w.features = &history[SHOCK_ROW, day, 0], &history[SIGNAL_ROW, day, 0]
        w.level = &history[SIGNAL_ROW + step.feature_count, day, 0]
        w.shapes = &shapes[0, regimes[day]] if shapes.shape[0] else NULL
        step.features(&w)


cdef void levels_of_one_path(Walker* walker, const double* z, const double* intercept, bint logarithmic) noexcept nogil:
    """One path has nothing beside it to vectorise over. But where a shock's features are those of z times the
    level (or, for a log level, those of z), they can be found for all steps at once, ahead of the recursion."""
    cdef Window* w = &walker.window
    cdef Py_ssize_t t
    cdef int j
    cdef double level
    cdef const double* own
    cdef const int* term
    copy_known(w.shock, z, w.n, 0, w.n)
    fill(w.level, 0 if logarithmic else 1, w.n)
    (<Step>walker.step).features(w)
    for t in range(w.n):
        own, level = walker.table + walker.regime[t], intercept[t]
        for j in range(walker.term_count):
            term = walker.terms + 4 * j
            level += own[term[0] * w.regimes] * w.features[term[1] * w.feature_stride + t - term[2]]
        w.level[t] = level
        for j in range(0 if logarithmic else walker.features):
            w.features[j * w.feature_stride + t] *= level


cdef inline void draw(Walker* walker, const double* z, double* variance) noexcept nogil:
    cdef Window* w = &walker.window
    cdef Out shock = w.shock
    cdef Out residual = w.shock - w.feature_stride
    cdef Py_ssize_t i
    (<Step>walker.step).variance(w, variance)
    for i in range(w.n):
        residual[i] = shock[i] = sqrt(variance[i]) * z[i]


cdef inline void rescale(Walker* walker, const double* scale, Out variance) noexcept nogil:
    cdef Out residual = walker.window.shock - walker.window.feature_stride
    cdef Py_ssize_t i
    for i in range(walker.window.n):
        variance[i] *= scale[i]
        residual[i] *= sqrt(scale[i])


cdef inline void find_values(Walker* walker, const double* mean, Out value) noexcept nogil:
    cdef const double* residual = walker.window.shock - walker.window.feature_stride
    cdef Py_ssize_t i
    for i in range(walker.window.n):
        value[i] = mean[i] + residual[i]


def advance(
    layouts, const double[:, :, ::1] tables, const int[:, ::1] regimes, const double[:, :, ::1] z,
    const double[:, :, ::1] known_means, const double[:, :, ::1] intercepts, const double[:, :, ::1] scales,
    double[:, :, :, ::1] history, double[:, :, ::1] values, double[:, :, ::1] means, double[:, :, ::1] variances,
    bint scale_free,
):
    """Draws the steps of z. `history` and `values` come with their earlier days filled in.

    Arrays are by series, step and path. `regimes`, `known_means`, `intercepts` and `scales` may have one column for
    all paths, and `scales` may be None. `scale_free` is the family's: see `levels_of_one_path`.
    """
    cdef int i, count = z.shape[0]
    cdef Py_ssize_t steps = z.shape[1], paths = z.shape[2], t, n, first
    cdef Py_ssize_t past = history.shape[2] - steps, lost = values.shape[1] - steps
    cdef bint scaled = scales is not None, shared = regimes.shape[1] == 1, logarithmic = layouts[0].step.feeds_back
    if not (regimes.shape[0] == known_means.shape[1] == intercepts.shape[1] == means.shape[1] == steps
            and history.shape[3] == values.shape[2] == means.shape[2] == variances.shape[2] == paths
            and len(layouts) == history.shape[0] == values.shape[0] == means.shape[0] == count):
        raise ValueError("the arrays do not match")
    if not steps:
        return
    cdef Arena arena = Arena()
    cdef Walker* walkers = <Walker*>arena.take(count * sizeof(Walker) // 8 + 1)
    cdef Walker* walker = walkers
    cdef double note[BLOCK]
    cdef double scale[BLOCK]
    for i in range(count):
        read_walker(walkers + i, layouts[i], tables[i], history.shape[2], paths)
    if count == paths == 1 and scale_free and not (walker.ar_count or walker.at.ma_count or walker.at.risk >= 0):
        with nogil:
            stand(walker, &history[0, 0, past, 0], steps, &regimes[0, 0], False, &means[0, 0, 0])
            levels_of_one_path(walker, &z[0, 0, 0], &intercepts[0, 0, 0], logarithmic)
            draw(walker, &z[0, 0, 0], &variances[0, 0, 0])
            if scaled:
                rescale(walker, &scales[0, 0, 0], &variances[0, 0, 0])
            copy_known(&means[0, 0, 0], &known_means[0, 0, 0], steps, 0, steps)
            find_values(walker, &means[0, 0, 0], &values[0, lost, 0])
        return
    with nogil:
        for first from 0 <= first < paths by BLOCK:
            n = min(<Py_ssize_t>BLOCK, paths - first)
            for t in range(steps):
                for i in range(count):
                    stand(
                        walkers + i, &history[i, 0, past + t, first], n, &regimes[t, 0 if shared else first], shared, note)
                for i in range(count):
                    walker = walkers + i
                    copy_known(walker.window.level, &intercepts[i, t, 0], intercepts.shape[2], first, n)
                    next_level(walker, walkers)
                    draw(walker, &z[i, t, first], &variances[i, t, first])
                    (<Step>walker.step).features(&walker.window)
                    if scaled:
                        copy_known(scale, &scales[i, t, 0], scales.shape[2], first, n)
                        rescale(walker, scale, &variances[i, t, first])
                    copy_known(&means[i, t, first], &known_means[i, t, 0], known_means.shape[2], first, n)
                    next_mean(walker, &values[i, lost + t, first], &variances[i, t, first], &means[i, t, first])
                    find_values(walker, &means[i, t, first], &values[i, lost + t, first])
