"""Hamilton's filter and Kim's smoother in logarithms, for the probabilities that are reported.

Nothing underflows here, whatever the spikes and the zeros of the transition matrix. A joint state is
today * lagged + past, as in the likelihood, and is followed by tomorrow * lagged + state // K.
"""

from libc.math cimport INFINITY, exp, log

import numpy as np


cdef inline double log_sum(const double* terms, Py_ssize_t count) noexcept nogil:
    cdef double highest = -INFINITY, total = 0
    cdef Py_ssize_t i
    for i in range(count):
        highest = max(highest, terms[i])
    if highest == -INFINITY:
        return highest
    for i in range(count):
        total += 1 if terms[i] == highest else exp(terms[i] - highest)
    return highest + log(total)


def smooth(const double[:, ::1] log_densities, transitions, chance):
    """Each day's log-likelihood, and by joint state and day the predicted, filtered and smoothed probabilities.

    The predicted ones run one day further. `transitions` has one matrix, or the one that leads into each of those days.
    """
    cdef Py_ssize_t K = transitions.shape[1], joint = log_densities.shape[0], n = log_densities.shape[1]
    cdef Py_ssize_t lagged = joint // K, t, m, j, other, varies = len(transitions) > 1
    if not (n and joint == K * lagged == len(chance) and (lagged == 1 or lagged % K == 0)
            and len(transitions) in (1, n + 1)):
        raise ValueError("the densities do not fit the chain")
    cdef double[:, ::1] predicted = np.empty((n + 1, joint)), filtered = np.empty((n, joint))
    cdef double[:, ::1] smoothed = np.empty((n, joint))
    cdef double[:, :, ::1] log_transition
    cdef double[::1] daily = np.empty(n), terms = np.empty(K)
    with np.errstate(divide="ignore"):
        log_transition = np.log(np.ascontiguousarray(transitions))
        np.log(chance, out=np.asarray(predicted)[0])
    with nogil:
        for t in range(n):
            for m in range(joint):
                filtered[t, m] = predicted[t, m] + log_densities[m, t]
            daily[t] = log_sum(&filtered[t, 0], joint)
            for m in range(joint):
                filtered[t, m] -= daily[t]
            for m in range(joint):
                for j in range(K):
                    other = m % lagged * K + j
                    terms[j] = filtered[t, other] + log_transition[(t + 1) * varies, other // lagged, m // lagged]
                predicted[t + 1, m] = log_sum(&terms[0], K)
        smoothed[n - 1, :] = filtered[n - 1, :]
        for t in range(n - 2, -1, -1):
            for m in range(joint):
                for j in range(K):
                    other = j * lagged + m // K
                    terms[j] = -INFINITY
                    if smoothed[t + 1, other] > -INFINITY:
                        terms[j] = smoothed[t + 1, other] - predicted[t + 1, other]
                        terms[j] += log_transition[(t + 1) * varies, m // lagged, j]
                smoothed[t, m] = filtered[t, m] + log_sum(&terms[0], K)
    return np.asarray(daily), np.exp(predicted).T, np.exp(filtered).T, np.exp(smoothed).T
