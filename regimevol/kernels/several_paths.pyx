"""Steps of several series from given shocks: their correlation, and the growth of their variances.

Arrays are by step, path and series. An array with one path serves all. `weights` are by regime, lag and series, and
then by the variances and the squared shocks of that lag's day, which lie side by side.
"""

from libc.math cimport INFINITY, fabs, log, sqrt

import numpy as np


cdef inline double inner(const double* a, const double* b, int n) noexcept nogil:
    cdef double value = 0
    cdef int i
    for i in range(n):
        value += a[i] * b[i]
    return value


cdef void factorise(const double* matrix, double* factor, int m) noexcept nogil:
    """Cholesky's lower triangle. A pivot that rounding has made negative counts as zero."""
    cdef int i, j
    cdef double value
    for i in range(m):
        for j in range(i + 1):
            value = matrix[i * m + j] - inner(factor + i * m, factor + j * m, j)
            if j == i:
                factor[i * m + i] = sqrt(max(value, 0.0))
            else:
                factor[i * m + j] = value / factor[j * m + j] if factor[j * m + j] > 0 else 0


def correlate(
    const double[:, :, ::1] shocks, const int[:, ::1] regimes, const double[:, :, ::1] targets, double a, double b,
    double g, const double[:, ::1] mean_falls, double[:, :, ::1] carried,
):
    """DCC's z from uncorrelated shocks. `carried` is what each path's past adds to its next Q, and is moved on."""
    cdef int i, j, m = shocks.shape[2]
    cdef Py_ssize_t step, path
    result = np.empty((shocks.shape[0], shocks.shape[1], m))
    cdef double[:, :, ::1] z = result
    cdef double[:, ::1] q = np.zeros((m, m)), factor = np.zeros((m, m))
    cdef const double* target
    with nogil:
        for step in range(shocks.shape[0]):
            for path in range(shocks.shape[1]):
                target = &targets[regimes[step, path if regimes.shape[1] > 1 else 0], 0, 0]
                for i in range(m):
                    for j in range(i + 1):
                        q[i, j] = (1 - a - b) * target[i * m + j] + carried[path, i, j]
                factorise(&q[0, 0], &factor[0, 0], m)
                for i in range(m):
                    z[step, path, i] = inner(&factor[i, 0], &shocks[step, path, 0], i + 1) / sqrt(max(q[i, i], 1e-12))
                    for j in range(i + 1):
                        carried[path, i, j] = a * z[step, path, i] * z[step, path, j] + b * q[i, j] + g * (
                            min(z[step, path, i], 0) * min(z[step, path, j], 0) - mean_falls[i, j])
                        carried[path, j, i] = carried[path, i, j]
    return result


def growth(
    const double[:, :, :, ::1] weights, const int[::1] regimes, const double[:, :, ::1] factors, Py_ssize_t burn_in
):
    """The logarithmic growth per step of the variances without their intercepts, after the burn-in.

    `factors` is each squared shock over its variance, by step, kind and series.
    """
    cdef int i, k, lag, m = weights.shape[2], width = weights.shape[3], lags = weights.shape[1], newest = 0
    cdef Py_ssize_t step
    cdef double[:, ::1] ring = np.ones((lags + 1, width))
    cdef double size, logarithm = 0, product = 1
    cdef double* day
    with nogil:
        for step in range(regimes.shape[0]):
            newest = newest - 1 if newest else lags
            day = &ring[newest, 0]
            for i in range(m):
                day[i] = 0
                for lag in range(lags):
                    k = newest + 1 + lag - (lags + 1) * (newest + lag >= lags)
                    day[i] += inner(&weights[regimes[step], lag, i, 0], &ring[k, 0], width)
                for k in range(1, width // m):
                    day[k * m + i] = day[i] * factors[step, k - 1, i]
            size = 0
            for lag in range(lags + 1):
                if lag != (newest - 1 if newest else lags):
                    for i in range(m):
                        size += ring[lag, i]
            if not size > 0:
                logarithm = -INFINITY
                break
            for lag in range(lags + 1):
                for i in range(width):
                    ring[lag, i] = ring[lag, i] / size if ring[lag, i] > 1e-250 * size else 0
            if step >= burn_in:
                product *= size
                if not 1e-100 < product < 1e100:
                    logarithm, product = logarithm + log(product), 1
    return (logarithm + log(product)) / (regimes.shape[0] - burn_in)


def cycle_product(const double[:, :, ::1] matrices, const int[::1] cycle):
    """The product of matrices along a cycle, the last on the left, and the log of its lost scale."""
    cdef int i, j, k, size = matrices.shape[1], now = 0
    cdef Py_ssize_t step
    both = np.array([np.eye(size)] * 2)
    cdef double[:, :, ::1] products = both
    cdef double weight, norm, logarithm = 0
    cdef double* row
    cdef const double* source
    with nogil:
        for step in range(cycle.shape[0]):
            now, norm = 1 - now, 0
            for i in range(size):
                row = &products[now, i, 0]
                for j in range(size):
                    row[j] = 0
                for k in range(size):
                    weight, source = matrices[cycle[step], i, k], &products[1 - now, k, 0]
                    for j in range(size if weight != 0 else 0):
                        row[j] += weight * source[j]
                for j in range(size):
                    norm += fabs(row[j])
            if norm > 0 and not 1e-20 < norm < 1e20:
                logarithm, row = logarithm + log(norm), &products[now, 0, 0]
                for j in range(size * size):
                    row[j] = row[j] / norm if fabs(row[j]) > 1e-250 * norm else 0
    return both[now], logarithm
