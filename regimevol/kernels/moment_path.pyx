"""Follows the linear recursion of a moment through a sequence of regimes and intercepts:

    state[t] = sum(intercept[t] ** k * matrices[k, regime[t]]) @ state[t - 1]
"""

from libc.math cimport NAN, isfinite

import numpy as np


def moment_path(
    const double[:, :, :, :] matrices, const double[::1] readout, const double[::1] start,
    const int[::1] regimes, const double[::1] intercepts,
):
    """`readout @ state` at the start and after each day. It is NaN from the day on which the state overflows."""
    cdef Py_ssize_t count = matrices.shape[1], size = start.shape[0], days = regimes.shape[0]
    if not 0 < size == readout.shape[0] == matrices.shape[2] == matrices.shape[3] or intercepts.shape[0] != days:
        raise ValueError("the matrices must fit the state, and each day needs its intercept")
    if days and not 0 <= np.min(regimes) <= np.max(regimes) < count:
        raise ValueError("the regimes do not fit the matrices")

    # Most rows only age a lag by one day, so the matrices are held as their nonzero entries, row after row.
    ordered = np.transpose(matrices, (1, 2, 0, 3))
    where = np.nonzero(ordered)
    cdef const double[::1] entries = ordered[where]
    cdef const Py_ssize_t[:] layers = where[2], columns = where[3]
    cdef const Py_ssize_t[::1] firsts = np.searchsorted(where[0] * size + where[1], np.arange(count * size + 1))

    path = np.full(days + 1, NAN)
    cdef double[::1] moments = path, powers = np.ones(matrices.shape[0])
    cdef double[:, ::1] states = np.array([start, start])
    cdef double* state = &states[0, 0]
    cdef double* image = &states[1, 0]
    cdef Py_ssize_t t, i, k, row
    cdef double total
    with nogil:
        for t in range(days + 1):
            total = 0
            for i in range(size):
                total += readout[i] * state[i]
            if not isfinite(total):
                break
            moments[t] = total
            if t == days:
                break
            for k in range(1, powers.shape[0]):
                powers[k] = powers[k - 1] * intercepts[t]
            for i in range(size):
                row, total = regimes[t] * size + i, 0
                for k in range(firsts[row], firsts[row + 1]):
                    total += powers[layers[k]] * entries[k] * state[columns[k]]
                image[i] = total
            state, image = image, state
    return path
