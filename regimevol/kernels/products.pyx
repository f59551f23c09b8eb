"""Growth rates of long products of random matrices, renormalised on the way.

A lag system is the product of companion matrices, never formed:

    level[t] = sum(beta level[t - k]) + sum((rise or fall) |size[t - k]|) + sum(cross * shock[t - i] * shock[t - k])
    size[t] = news[t] * level[t]

`news` is the standardised shock to the model's power, with its sign. A shock is the signed root of a size.
A state holds the last levels, newest first, and then the last sizes.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, log, sqrt
from libc.string cimport memcpy, memmove

import numpy as np

from regimevol.kernels.vectors cimport BLOCK, dot

include "uniform.pxi"

cdef double GOLDEN = 0.6180339887498949


cdef inline Py_ssize_t pick(const double* cumulative, Py_ssize_t count, double draw) noexcept nogil:
    cdef Py_ssize_t low = 0, half
    while count > 1:
        half = count // 2
        low += half * (cumulative[low + half - 1] <= draw)
        count -= half
    return low


cdef inline bint renormalise(double* state, Py_ssize_t size, double* logarithm, bint always) noexcept nogil:
    """Moves the state's norm into `logarithm`, before it could overflow. False once the state is zero."""
    cdef Py_ssize_t i
    cdef double norm = 0
    for i in range(size):
        norm += fabs(state[i])
    if norm == 0:
        return False
    if always or not 1e-30 < norm < 1e30:
        logarithm[0] += log(norm)
        for i in range(size):
            state[i] /= norm
    return True


cdef check_path(const int[::1] regimes, Py_ssize_t count, Py_ssize_t burn_in):
    if not 0 <= burn_in < regimes.shape[0] or np.min(regimes) < 0 or np.max(regimes) >= count:
        raise ValueError("the regimes do not fit the coefficients or the burn-in")


def matrix_growth(const double[:, :, ::1] matrices, const int[::1] regimes, Py_ssize_t burn_in):
    """The mean log growth per step, after the burn-in, of a vector multiplied by each step's matrix."""
    check_path(regimes, matrices.shape[0], burn_in)
    cdef Py_ssize_t t, i, k, size = matrices.shape[1]
    cdef double[::1] state = 1 / np.sqrt(np.arange(1.0, size + 1)), image = np.empty(size)
    cdef double[:, :, ::1] columns = np.array(np.swapaxes(matrices, 1, 2), order="C")
    cdef double* column
    cdef double* out = &image[0]
    cdef double total = 0, entry
    with nogil:
        for t in range(regimes.shape[0]):
            if t == burn_in:
                renormalise(&state[0], size, &total, True)
                total = 0
            image[:] = 0
            for k in range(size):
                column, entry = &columns[regimes[t], k, 0], state[k]
                for i in range(size):
                    out[i] += column[i] * entry
            memcpy(&state[0], out, size * sizeof(double))
            if not renormalise(&state[0], size, &total, t == regimes.shape[0] - 1):
                total = -INFINITY
                break
    return total / (regimes.shape[0] - burn_in)


def arch_growth(const double[:, ::1] weights, const int[::1] regimes, const double[::1] squares, double[::1] state):
    """The mean log growth per step of an ARCH of many lags, whose state is too long to move on every day.
    `weights` are by regime and lag, and `state`, which is moved on, has the last squared shocks: both oldest first."""
    check_path(regimes, weights.shape[0], 0)
    cdef Py_ssize_t t, i, count, depth = state.shape[0], n = regimes.shape[0]
    cdef double[::1] window = np.append(state, np.empty(BLOCK))
    cdef double total = 0
    if weights.shape[1] != depth or squares.shape[0] != n:
        raise ValueError("each step needs its square, and the state an entry per lag")
    with nogil:
        renormalise(&window[0], depth, &total, True)
        total = 0
        for t from 0 <= t < n by BLOCK:
            count = min(<Py_ssize_t>BLOCK, n - t)
            for i in range(count):
                window[depth + i] = squares[t + i] * dot(&weights[regimes[t + i], 0], &window[i], depth)
            memmove(&window[0], &window[count], depth * sizeof(double))
            if not renormalise(&window[0], depth, &total, True):
                total = -INFINITY
                break
    state[:] = window[:depth]
    return total / n


cdef class LagSystem:
    """Coefficients are by regime and lag. `cross_lags` has the two lags of each cross term, counted from 0."""

    cdef const double[:, ::1] betas, rise, fall, cross
    cdef const int[:, ::1] cross_lags
    cdef Py_ssize_t depth

    def __init__(self, betas, rise, fall, cross, cross_lags):
        self.betas, self.rise, self.fall, self.cross, self.cross_lags = betas, rise, fall, cross, cross_lags
        self.depth = self.betas.shape[1]

    cdef inline void advance(self, double* state, int regime, double news) noexcept nogil:
        cdef Py_ssize_t k, depth = self.depth
        cdef double* sizes = state + depth
        cdef double level = 0, product
        for k in range(depth):
            level += self.betas[regime, k] * state[k]
            level += self.rise[regime, k] * max(sizes[k], 0.0) - self.fall[regime, k] * min(sizes[k], 0.0)
        if self.cross_lags.shape[0]:
            for k in range(self.cross_lags.shape[0]):
                product = sizes[self.cross_lags[k, 0]] * sizes[self.cross_lags[k, 1]]
                level += self.cross[regime, k] * copysign(sqrt(fabs(product)), product)
            level = max(level, 0.0)
        memmove(state + 1, state, (2 * depth - 1) * sizeof(double))
        state[0], sizes[0] = level, news * level

    def growth(self, const int[::1] regimes, const double[::1] news, Py_ssize_t burn_in, double[::1] state=None):
        """The mean log growth per step after the burn-in. A given `state` is moved on, for the next call."""
        check_path(regimes, self.betas.shape[0], burn_in)
        cdef Py_ssize_t t, size = 2 * self.depth
        if state is None:
            state = 1 / np.sqrt(np.arange(1.0, size + 1))
        if news.shape[0] != regimes.shape[0] or state.shape[0] != size:
            raise ValueError("each step needs its news, and the state two entries per lag")
        cdef double total = 0
        with nogil:
            for t in range(regimes.shape[0]):
                if t == burn_in:
                    renormalise(&state[0], size, &total, True)
                    total = 0
                self.advance(&state[0], regimes[t], news[t])
                if not renormalise(&state[0], size, &total, t == regimes.shape[0] - 1):
                    total = -INFINITY
                    break
        return total / (regimes.shape[0] - burn_in)

    def moment_growth(
        self, double exponent, const int[::1] regimes, Py_ssize_t burn_in, const double[:, ::1] chain,
        const double[:, :, ::1] proposal, const double[::1] norm, Py_ssize_t count, uint64_t seed,
    ):
        """The log growth per step of E level ** exponent, by `count` particles that are resampled at each step.

        `proposal` has, by regime, three rows over the possible news: its value, the cumulative probability of
        drawing it, and the log of its true probability over that one. `norm` weighs a state's entries. With
        `chain`, a transition matrix's cumulated rows, each particle draws its own regimes after the first.
        """
        check_path(regimes, self.betas.shape[0], burn_in)
        cdef Py_ssize_t t, i, k, parent, size = 2 * self.depth, points = proposal.shape[2]
        cdef double[:, ::1] states = np.full((count, size), 1 / np.sum(norm)), moved = np.empty((count, size))
        cdef int[::1] own = np.full(count, regimes[0], dtype=np.intc), reached = np.empty(count, dtype=np.intc)
        cdef double[::1] cumulative = np.empty(count)
        cdef double total = 0, mass, length, draw, offset
        cdef double* state
        cdef bint hidden = chain is not None
        cdef int regime
        with nogil:
            for t in range(regimes.shape[0]):
                mass, draw = 0, uniform(&seed)
                for i in range(count):
                    regime = pick(&chain[own[i], 0], chain.shape[1], uniform(&seed)) if hidden else regimes[t]
                    # A randomly shifted lattice covers the shocks more evenly than independent draws.
                    draw += GOLDEN
                    draw -= draw >= 1
                    k = pick(&proposal[regime, 1, 0], points, draw)
                    state, reached[i], offset = &moved[i, 0], regime, proposal[regime, 2, k]
                    memcpy(state, &states[i, 0], size * sizeof(double))
                    self.advance(state, regime, proposal[regime, 0, k])
                    length = 0
                    for k in range(size):
                        length += norm[k] * fabs(state[k])
                    if length > 0:
                        mass += exp(exponent * log(length) + offset)
                        for k in range(size):
                            state[k] /= length
                    cumulative[i] = mass
                if not 0 < mass < INFINITY:
                    total = log(mass)
                    break
                if t >= burn_in:
                    total += log(mass / count)
                parent, offset = 0, uniform(&seed)
                for i in range(count):
                    while parent < count - 1 and cumulative[parent] <= (i + offset) * mass / count:
                        parent += 1
                    memcpy(&states[i, 0], &moved[parent, 0], size * sizeof(double))
                    own[i] = reached[parent]
        return total / (regimes.shape[0] - burn_in)
