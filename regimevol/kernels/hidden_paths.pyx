"""Draws paths of a hidden-regime model. Where the margins need the filter, it runs along each path."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport CompiledDensity, Density, set_up
from regimevol.kernels.margin cimport Slots, risk_of
from regimevol.kernels.schedule cimport add_by_regime
from regimevol.kernels.steps cimport Step, Window
from regimevol.kernels.vectors cimport BLOCK, Out, fill, vexp_near

include "walker.pxi"
include "hidden_day.pxi"

cdef struct States:
    # The states' margins on one day of a block of paths.
    int count, lagged, recursion
    # The matrix that leads into tomorrow.
    const double* transition
    Walker walkers[MOST_STATES]
    Density densities[MOST_STATES]
    double mean[MOST_STATES][BLOCK]
    double variance[MOST_STATES][BLOCK]
    double scale[MOST_STATES][BLOCK]


cdef inline int pick(const double* chances, int count, double uniform) noexcept nogil:
    """Never one whose chance is 0, whatever rounding does to their sum."""
    cdef int i, picked = 0
    for i in range(count):
        if chances[i] > 0:
            picked = i
            uniform -= chances[i]
            if uniform < 0:
                break
    return picked


cdef inline double joint_variance(const States* s, int joint, Py_ssize_t p) noexcept nogil:
    """In SWARCH the walkers' levels are only the intercepts, and each feature is that of its own day's state."""
    cdef int j, place, today = joint // s.lagged
    cdef const Walker* walker = s.walkers + today
    cdef const Window* before
    cdef const int* term
    if s.lagged == 1:
        return s.variance[today][p]
    cdef double level = walker.window.level[p]
    for j in range(walker.term_count):
        term, place = walker.terms + 4 * j, s.lagged
        for _ in range(term[2]):
            place //= s.count
        before = &s.walkers[joint // place % s.count].window
        level += walker.table[term[0]] * before.features[
            term[1] * before.feature_stride - term[2] * before.lag_stride + p]
    return s.scale[today][p] * level


cdef inline double learn(
    States* s, Py_ssize_t p, double* predicted, const double* residual, double* shock, double* carried, double* kept
) noexcept nogil:
    """One day of the filter. `predicted` moves on to tomorrow. Returns the surprise.
    `kept`, unless it is NULL, gets what that move was made from."""
    cdef double[MOST_JOINT] filtered, following, precision
    cdef double d_shock, d_nu, d_skew, highest = -INFINITY, mass = 0
    cdef int m, K = s.count, joint = K * s.lagged
    cdef double surprise = surprise_of(K, s.lagged, predicted, residual)
    cdef Density* density
    for m in range(joint):
        precision[m], density = 1 / joint_variance(s, m, p), s.densities + m // s.lagged
        density.evaluate(density, 1, residual + m // s.lagged, precision + m, filtered + m, &d_shock, &d_nu, &d_skew)
        if predicted[m] > 0:
            highest = max(highest, filtered[m])
    for m in range(joint):
        filtered[m] = predicted[m] * sqrt(precision[m]) * density_ratio(filtered[m] - highest)
        mass += filtered[m]
    for m in range(joint):
        filtered[m] /= mass
    if kept:
        memcpy(kept + 3 * K, filtered, joint * sizeof(double))
        for m in range(K):
            kept[m], kept[K + m], kept[2 * K + m] = residual[m], s.variance[m][p], s.scale[m][p]
    predict_joint(K, s.lagged, s.transition, filtered, following)
    if s.recursion >= GRAY:
        for m in range(K):
            precision[m] = s.variance[m][p]
        collapse(K, s.recursion, s.transition, predicted, filtered, following, residual, precision, shock, carried)
    for m in range(K if s.recursion == HAAS else 0):
        shock[m] = surprise
    memcpy(predicted, following, joint * sizeof(double))
    return surprise


cdef inline void forget_a_day(Walker* walker, Py_ssize_t past) noexcept nogil:
    cdef Window* w = &walker.window
    cdef double* day
    cdef Py_ssize_t row, back, i
    for row in range(SIGNAL_ROW + walker.features + 1):
        for back in range(past, 0, -1):
            day = w.shock + (row - SHOCK_ROW) * w.feature_stride - back * w.lag_stride
            for i in range(w.n):
                day[i] = day[i + w.lag_stride]


def advance(
    layout, const double[:, :, ::1] tables, const double[:, :, :, ::1] transitions, int recursion, bint feedback,
    const double[:, :, ::1] known_means, const double[:, :, ::1] intercepts, const double[:, :, ::1] scales,
    const double[:, ::1] chances, const double[:, ::1] uniforms, const double[:, :, ::1] z,
    double[:, :, :, ::1] history, double[:, ::1] beliefs, double[:, ::1] kept, int[::1] joints,
    double[:, ::1] values,
):
    """Each step's mean, variance and state. `history`, `beliefs` and `joints` move on in place.

    Arrays are as in `paths.advance`, with states in the place of series. `history` has one spare day after the past.
    `z` has one layer, or one per state. A joint state of -1 is drawn from `chances`. Those are by path, and
    `transitions` by step and path; either axis may have one entry for all. The matrix after the last step is not
    known, so `kept` may ask for each path's last residuals, variances and scales by state, and filtered probabilities.
    """
    cdef Py_ssize_t steps = uniforms.shape[0], paths = uniforms.shape[1], lost = values.shape[0] - steps
    cdef Py_ssize_t past = history.shape[2] - 1, t, p, n, first
    cdef int j, k, state, K = transitions.shape[2], joint = chances.shape[1], only = 0
    cdef Py_ssize_t last = transitions.shape[0] - 1, member
    cdef States s
    if not (history.shape[3] == beliefs.shape[0] == joints.shape[0] == values.shape[1] == z.shape[2] == paths
            and z.shape[1] == known_means.shape[1] == steps and z.shape[0] in (1, K)
            and history.shape[0] == tables.shape[0] == K <= MOST_STATES and joint <= MOST_JOINT
            and beliefs.shape[1] == joint * feedback and chances.shape[0] in (1, paths) and last in (0, steps - 1)
            and transitions.shape[1] in (1, paths) and kept.shape[0] == paths and kept.shape[1] in (0, 3 * K + joint)):
        raise ValueError("the arrays do not fit together")
    cdef double[:, ::1] means = np.empty((steps, paths)), variances = np.empty((steps, paths))
    cdef int[:, ::1] regimes = np.empty((steps, paths), dtype=np.int32)
    cdef double[MOST_STATES] residual, shock, carried
    cdef double note[BLOCK]
    cdef double surprise
    cdef bint scaled = scales is not None
    cdef Walker* walker
    s.count, s.lagged, s.recursion = K, joint // K, recursion
    for j in range(K):
        read_walker(s.walkers + j, layout, tables[j], past + 1, paths)
        s.densities[j].evaluate, s.densities[j].dimension = (<CompiledDensity?>layout.density).function, 1
        for k in range(s.walkers[j].at.shape_count):
            s.densities[j].shapes[k] = tables[j, s.walkers[j].at.shape + k, 0]
        set_up(s.densities + j)
        fill(s.scale[j], 1, BLOCK)
    with nogil:
        for first from 0 <= first < paths by BLOCK:
            n = min(<Py_ssize_t>BLOCK, paths - first)
            for j in range(K):
                stand(s.walkers + j, &history[j, 0, past, first], n, &only, True, note)
            for t in range(steps):
                for j in range(K):
                    walker = s.walkers + j
                    copy_known(walker.window.level, &intercepts[j, t, 0], intercepts.shape[2], first, n)
                    if scaled:
                        copy_known(s.scale[j], &scales[j, t, 0], scales.shape[2], first, n)
                    if s.lagged == 1:
                        next_level(walker, s.walkers)
                        (<Step>walker.step).variance(&walker.window, s.variance[j])
                        for p in range(n if scaled else 0):
                            s.variance[j][p] *= s.scale[j][p]
                    copy_known(s.mean[j], &known_means[j, t, 0], known_means.shape[2], first, n)
                    next_mean(walker, &values[lost + t, first], s.variance[j], s.mean[j])
                for p in range(n):
                    k, member = joints[first + p], (first + p) * (transitions.shape[1] > 1)
                    s.transition = &transitions[min(t + 1, last), member, 0, 0]
                    if k < 0:
                        k = pick(&chances[(first + p) * (chances.shape[0] > 1), 0], joint, uniforms[t, first + p])
                    else:
                        state = pick(&transitions[min(t, last), member, k // s.lagged, 0], K, uniforms[t, first + p])
                        k = state * s.lagged + k // K
                    joints[first + p], regimes[t, first + p], state = k, k // s.lagged, k // s.lagged
                    means[t, first + p], variances[t, first + p] = s.mean[state][p], joint_variance(&s, k, p)
                    surprise = sqrt(variances[t, first + p]) * z[state if z.shape[0] > 1 else 0, t, first + p]
                    values[lost + t, first + p] = s.mean[state][p] + surprise
                    for j in range(K):
                        shock[j] = residual[j] = surprise + (s.mean[state][p] - s.mean[j][p])
                    if feedback:
                        surprise = learn(
                            &s, p, &beliefs[first + p, 0], residual, shock, carried,
                            &kept[first + p, 0] if kept.shape[1] else NULL)
                    for j in range(K):
                        walker = s.walkers + j
                        walker.window.shock[p - walker.window.feature_stride] = surprise
                        walker.window.shock[p] = shock[j] / sqrt(s.scale[j][p]) if scaled else shock[j]
                        if recursion >= GRAY:
                            walker.window.level[p] = carried[j] / s.scale[j][p] if scaled else carried[j]
                for j in range(K):
                    (<Step>s.walkers[j].step).features(&s.walkers[j].window)
                    forget_a_day(s.walkers + j, past)
    return np.asarray(means), np.asarray(variances), np.asarray(regimes)
