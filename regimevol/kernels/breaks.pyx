"""The loops of the searches for breaks in the variance. They take the squares of a demeaned series."""

import numpy as np

from libc.math cimport INFINITY, fabs, log


def cusum(const double[::1] squares, Py_ssize_t margin):
    """The k with the largest |C_k - k s^2|, at least `margin` from both ends; that size; and the squares' mean
    and variance."""
    cdef Py_ssize_t n = squares.shape[0], t, best = margin
    cdef double mean = 0, spread = 0, running = 0, largest = -1, excess
    with nogil:
        for t in range(n):
            mean += squares[t]
        mean /= n
        for t in range(n):
            excess = squares[t] - mean
            running += excess
            spread += excess * excess
            if fabs(running) > largest and margin <= t + 1 <= n - margin:
                largest, best = fabs(running), t + 1
    return best, largest, mean, spread / n


def pilot_sums(const double[::1] squares, double mean, Py_ssize_t lags):
    """The sums of g(j) and of j g(j) over the autocovariances g(1) to g(lags), in one pass."""
    cdef Py_ssize_t n = squares.shape[0], t
    cdef double window = 0, weighted = 0, plain_sum = 0, weighted_sum = 0, excess, leaving
    with nogil:
        for t in range(n):
            excess = squares[t] - mean
            plain_sum += excess * window
            weighted_sum += excess * weighted
            leaving = squares[t - lags] - mean if t >= lags else 0
            weighted += window + excess - (lags + 1) * leaving
            window += excess - leaving
    return plain_sum / n, weighted_sum / n


def bartlett_variance(const double[::1] squares, double mean, Py_ssize_t bandwidth):
    """The long-run variance. It is a mean square of moving sums, so its cost does not grow with the bandwidth."""
    cdef Py_ssize_t n = squares.shape[0], t
    cdef double window = 0, total = 0
    with nogil:
        for t in range(n + bandwidth):
            window += (squares[t] - mean if t < n else 0) - (squares[t - bandwidth - 1] - mean if t > bandwidth else 0)
            total += window * window
    return total / n / (bandwidth + 1)


def garch_path(const double[::1] shocks, double omega, double alpha, double beta, double variance):
    """GARCH(1,1) values from these shocks, starting at `variance`."""
    path = np.empty(shocks.shape[0])
    cdef double[::1] variances = path
    cdef Py_ssize_t t
    with nogil:
        for t in range(shocks.shape[0]):
            variances[t] = variance
            variance = omega + (alpha * shocks[t] * shocks[t] + beta) * variance
    return np.sqrt(path) * np.asarray(shocks)


def pelt(const double[::1] sums, double penalty, Py_ssize_t shortest):
    """For each t, the start of the last segment in the best division of the first t values.

    `sums` are the cumulated squares, strictly rising from 0. A segment costs its length times the log of its
    mean square, and `penalty`.
    """
    cdef Py_ssize_t n = sums.shape[0] - 1, t, position, kept, count = 0, start, earlier
    starts = np.zeros(n + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] last = starts
    cdef Py_ssize_t[::1] candidates = np.empty(n + 1, dtype=np.intp)
    # A start that t beats stays until t itself may start a segment.
    cdef Py_ssize_t[::1] expiry = np.full(n + 1, n + 1, dtype=np.intp)
    cdef double[::1] best = np.zeros(n + 1)
    cdef double[::1] log_means = np.empty(n + 1)
    cdef double cost
    with nogil:
        for t in range(shortest, n + 1):
            if t == shortest or t >= 2 * shortest:
                candidates[count] = t - shortest
                count += 1
            best[t] = INFINITY
            for position in range(count):
                start = candidates[position]
                log_means[position] = log((sums[t] - sums[start]) / (t - start))
                cost = best[start] + (t - start) * log_means[position] + penalty
                if cost < best[t]:
                    best[t], last[t] = cost, start
            kept = 0
            for position in range(count):
                start, earlier = candidates[position], candidates[kept - 1] if kept else -1
                if expiry[start] > n and beaten(&sums[0], &best[0], earlier, start, t, log_means[position]):
                    expiry[start] = t + shortest
                if expiry[start] > t + 1:
                    candidates[kept] = start
                    kept += 1
            count = kept
    return starts


cdef inline bint beaten(
    const double* sums, const double* best, Py_ssize_t earlier, Py_ssize_t start, Py_ssize_t t, double log_mean
) noexcept nogil:
    """Whether, at every variance, a last segment from `start` costs more than one from `earlier` or from t.

    PELT's own rule looks at t alone, and prunes nothing between breaks, which makes it quadratic. The Lagrange
    dual of "cheaper than from `earlier`" is a tighter lower bound, and its maximum has a closed form.
    """
    cdef double rate = (best[t] - best[start]) / (t - start) + 1e-9
    if log_mean > rate:
        return True
    if earlier < 0:
        return False
    cdef double mean = (sums[t] - sums[start]) / (t - start)
    cdef double mean_gap = mean - (sums[start] - sums[earlier]) / (start - earlier)
    cdef double rate_gap = rate - (best[start] - best[earlier]) / (start - earlier) + 1e-9
    if mean_gap * rate_gap <= 0:
        return rate_gap < 0
    cdef double multiplier = 1 / rate_gap - mean / mean_gap
    return multiplier > 0 and log(mean_gap / rate_gap) > rate + multiplier * rate_gap
