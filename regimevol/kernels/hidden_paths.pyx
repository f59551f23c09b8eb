"""Draws paths of a hidden-regime model. Where the recursion needs the filter, it runs along each path."""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from regimevol.kernels.densities cimport Density, density_block, density_setup
from regimevol.kernels.vectors cimport vexp, vexp_near

include "hidden_steps.pxi"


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


cdef inline double swarch_level(
    const Layout* at, const double* table, int joint, int lagged, const double* size, const double* sign
) noexcept nogil:
    cdef int lag, cell, K = at.states, today = joint // lagged
    cdef double level = table[at.omega * K + today]
    for lag in range(at.arch_lags):
        lagged //= K
        cell = (joint // lagged % K + 1) * at.arch_lags - 1 - lag
        level += table[(at.alpha + lag) * K + today] * size[cell]
        if lag < at.gamma_lags:
            level += table[at.gamma * K + today] * sign[cell]
    return level


cdef inline void learn(
    const Layout* at, const double* P, const Density* densities, double* predicted, const double* residual,
    const double* level, const double* root, double* shock, double* carried,
) noexcept nogil:
    """One day of the filter. `predicted` moves on to tomorrow."""
    cdef double[MOST_STATES] filtered, following
    cdef double precision, d_shock, d_shape, d_skew, highest = -INFINITY, mass = 0
    cdef int j, K = at.states
    for j in range(K):
        precision = root[j] * root[j]
        density_block(densities + j, 1, residual + j, &precision, filtered + j, &d_shock, &d_shape, &d_skew)
        if predicted[j] > 0:
            highest = max(highest, filtered[j])
    for j in range(K):
        filtered[j] = predicted[j] * root[j] * density_ratio(filtered[j] - highest)
        mass += filtered[j]
    for j in range(K):
        filtered[j] /= mass
    predict(K, P, filtered, following)
    collapse(K, at.recursion, P, predicted, filtered, following, residual, level, shock, carried)
    for j in range(K):
        predicted[j] = following[j]


def advance(
    Layout at, const double[:, ::1] cells, const int[:, ::1] ar, const double[:, :, ::1] known,
    const double[::1] chances, const double[:, ::1] uniforms, const double[:, :, ::1] z,
    double[:, :, :, ::1] history, double[:, ::1] beliefs, int[::1] joints, double[:, ::1] values,
):
    """Each step's mean, variance and state. `history`, `beliefs` and `joints` are by path, and move on in place.

    `ar` pairs rows of the cells with lags, and `known` is the rest of the mean, by state, step and path. `z` has one
    layer, or one per state. A joint state of -1 is drawn from `chances`. `values` begins with the AR terms' past.
    """
    cdef Py_ssize_t steps = uniforms.shape[0], paths = uniforms.shape[1], lost = values.shape[0] - steps, t, p
    cdef int i, j, s, K = at.states, depth = history.shape[3], lagged = chances.shape[0] // K
    if not (history.shape[0] == beliefs.shape[0] == joints.shape[0] == values.shape[1] == z.shape[2] == paths
            and z.shape[1] == known.shape[1] == steps and known.shape[2] in (1, paths) and z.shape[0] in (1, K)
            and depth == max(at.arch_lags, at.garch_lags, 1) and cells.shape[0] == at.transition + K):
        raise ValueError("the arrays do not fit together")
    cdef double[:, ::1] means = np.empty((steps, paths)), variances = np.empty((steps, paths))
    cdef int[:, ::1] regimes = np.empty((steps, paths), dtype=np.int32)
    cdef double[::1] sign_weights = np.zeros(depth * K)
    cdef const double* table = &cells[0, 0]
    cdef const double* P = table + at.transition * K
    cdef Density densities[MOST_STATES]
    cdef double[MOST_STATES] mean, level, root, residual, shock, carried, scale
    cdef double variance, surprise
    cdef double* size
    cdef double* sign
    cdef double* past
    set_densities(&at, table, densities)
    set_sign_weights(&at, table, &sign_weights[0])
    for j in range(K):
        scale[j], level[j], root[j] = sqrt(table[at.scale * K + j]) if at.scale >= 0 else 1, 0, 0
    with nogil:
        for t in range(steps):
            for p in range(paths):
                size, sign, past = &history[p, 0, 0, 0], &history[p, 1, 0, 0], &history[p, 2, 0, 0]
                if joints[p] < 0:
                    joints[p] = pick(&chances[0], K * lagged, uniforms[t, p])
                else:
                    joints[p] = pick(P + joints[p] // lagged * K, K, uniforms[t, p]) * lagged + joints[p] // K
                s = joints[p] // lagged
                for j in range(K):
                    mean[j] = known[j, t, p if known.shape[2] > 1 else 0]
                    for i in range(ar.shape[0]):
                        mean[j] += table[ar[i, 0] * K + j] * values[lost + t - ar[i, 1], p]
                    if at.family != SWARCH:
                        i = (j + 1) * depth
                        level[j] = next_level(&at, K, table, &sign_weights[0], j, size + i, sign + i, past + i)
                        if at.feedback or at.family == EXPONENTIAL:
                            root[j] = inverse_deviation(at.family, level[j], 0)
                if at.family == SWARCH:
                    variance = scale[s] * scale[s] * swarch_level(&at, table, joints[p], lagged, size, sign)
                elif at.family == EXPONENTIAL:
                    variance = vexp(level[s])
                else:
                    variance = level[s] * level[s] if at.family == ABSOLUTE else level[s]
                surprise = sqrt(variance) * z[s if z.shape[0] > 1 else 0, t, p]
                values[lost + t, p], means[t, p], variances[t, p], regimes[t, p] = mean[s] + surprise, mean[s], variance, s
                for j in range(K):
                    residual[j] = surprise + (mean[s] - mean[j])
                    shock[j], carried[j] = residual[j] / scale[j], level[j]
                if at.feedback:
                    learn(&at, P, densities, &beliefs[p, 0], residual, level, root, shock, carried)
                for i in range(3 * K * depth - 1):
                    size[i] = size[i + 1]
                for j in range(K):
                    i = (j + 1) * depth - 1
                    set_features(at.family, shock[j], root[j], size + i, sign + i)
                    past[i] = carried[j]
    return np.asarray(means), np.asarray(variances), np.asarray(regimes)
