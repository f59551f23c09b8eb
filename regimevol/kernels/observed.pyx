# build: avx2
"""The likelihood of one margin, whose coefficients may follow an observed regime.

Each day's scores are summed at once into small matrices, so that memory stays O(n).
"""

from libc.math cimport INFINITY, isfinite, log

import numpy as np

from regimevol.kernels.densities cimport MOST_SHAPES
from regimevol.kernels.margin cimport (
    Direction, Margin, Margins, Tangents, add_direct, block_from, last_block, link, log_densities,
)
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.schedule cimport credit
from regimevol.kernels.vectors cimport BLOCK, Out, add_multiple, add_product, dot, fill, multiply, total


cdef class Likelihood(Objective):
    """The negative log-likelihood of the days from `first` on."""

    cdef Margins group
    cdef Margin* margin
    cdef Tangents tangents
    cdef Py_ssize_t first
    cdef bint gaussian
    # One block of the log density and of its derivative in each shape; and one of each parameter's scores.
    cdef double* log_f
    cdef double* d_shapes
    cdef double* scores
    cdef double* running
    cdef double* in_variance

    def __init__(self, Margins group, Py_ssize_t first, bint gaussian):
        if group.count != 1 or group.margins.whole or not 0 <= first < group.n:
            raise ValueError("this takes one margin, with a day to score")
        self.group, self.margin, self.size = group, group.margins, group.size
        self.first, self.gaussian = first, gaussian
        self.tangents = Tangents(group, self.size)
        self.log_f = group.arena.take((1 + MOST_SHAPES + self.size) * BLOCK + self.size * (self.size + 1), False)
        self.d_shapes, self.scores = self.log_f + BLOCK, self.log_f + (1 + MOST_SHAPES) * BLOCK
        self.running = self.scores + self.size * BLOCK
        self.in_variance = self.running + self.size

    cdef double score_block(self, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
        """The block's log-likelihood. Leaves its derivatives behind."""
        cdef Margin* m = self.margin
        cdef const double* e = m.residual + t
        cdef double* d_residual = m.bar_residual + t
        cdef double log_variance = link(m, t, n)
        cdef Out pull = m.pull
        cdef Py_ssize_t i
        log_densities(&m.shocks, t, n, e, m.precision, self.log_f, d_residual, self.d_shapes, self.d_shapes + BLOCK)
        for i in range(n):
            pull[i] = -0.5 - 0.5 * e[i] * d_residual[i]
        for i in range(min(n, self.first - t)):
            log_variance += log(m.precision[i])
            self.log_f[i] = pull[i] = d_residual[i] = self.d_shapes[i] = self.d_shapes[BLOCK + i] = 0
        return total(self.log_f, n) - 0.5 * log_variance

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef Margin* m = self.margin
        cdef Py_ssize_t t, n
        cdef double loglik = 0
        cdef int k
        self.evaluations += 1
        self.group.load(x)
        if not self.group.filter():
            return INFINITY
        self.group.clear()
        for t from last_block(m.n) >= t >= 0 by BLOCK:
            n = block_from(t, m.n)
            loglik += self.score_block(t, n)
            if not isfinite(loglik):
                return INFINITY
            if gradient:
                for k in range(m.at.shape_count):
                    credit(&m.schedule, m.at.shape + k, t, n, 1, self.d_shapes + k * BLOCK, m.ones)
                self.group.pull_back(t, n)
        if gradient:
            fill(gradient, 0, self.size)
            self.group.finish(False, gradient)
        return -loglik

    cdef bint has_strayed(self) noexcept nogil:
        return self.group.memory() >= 0

    cdef inline Direction* direction(self, int p) noexcept nogil:
        return self.tangents.directions + p * self.group.total

    cdef void find_score(self, int p, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
        cdef Margin* m = self.margin
        cdef Direction* d = self.direction(p)
        cdef double* score = self.scores + p * BLOCK
        multiply(score, d.log_variance, m.pull, n)
        if d.moves_shocks:
            add_product(score, d.residual, m.bar_residual + t, n)
        if d.slot >= m.at.shape:
            add_direct(m, d, t, n, 1, self.d_shapes + (d.slot - m.at.shape) * BLOCK, score)

    cdef void add_scores(self, double* out, Py_ssize_t n) noexcept nogil:
        cdef int p, q
        for p in range(self.size):
            for q in range(p + 1):
                out[p * self.size + q] += dot(self.scores + p * BLOCK, self.scores + q * BLOCK, n)

    cdef void add_information(self, double* in_variance, double* in_mean, Py_ssize_t n) noexcept nogil:
        cdef Direction* one
        cdef Direction* other
        cdef int p, q
        for p in range(self.size):
            one = self.direction(p)
            if one.moves_shocks:
                multiply(self.log_f, one.residual, self.margin.precision, n)
            for q in range(p + 1):
                other = self.direction(q)
                in_variance[p * self.size + q] += dot(one.log_variance, other.log_variance, n)
                if one.moves_shocks and other.moves_shocks:
                    in_mean[p * self.size + q] += dot(self.log_f, other.residual, n)

    cdef void sweep(self, double* in_variance, double* in_mean, double* outer, double* cumulated) noexcept nogil:
        """Adds to the lower triangle of each matrix that is not NULL, at the point last filtered."""
        cdef Py_ssize_t i, n, t
        cdef int p
        fill(self.running, 0, self.size)
        for p in range(self.size):
            self.tangents.aim(p, p)
        for t from 0 <= t < self.margin.n by BLOCK:
            n = block_from(t, self.margin.n)
            self.score_block(t, n)
            for p in range(self.size):
                self.tangents.push(p, t, n)
                if outer:
                    self.find_score(p, t, n)
            if in_variance:
                self.add_information(in_variance, in_mean, n)
            if outer:
                self.add_scores(outer, n)
            if cumulated:
                for p in range(self.size):
                    for i in range(p * BLOCK, p * BLOCK + n):
                        self.scores[i] = self.running[p] = self.running[p] + self.scores[i]
                self.add_scores(cumulated, n)

    cdef void mirror(self, double* matrix) noexcept nogil:
        cdef int p, q
        for p in range(self.size):
            for q in range(p):
                matrix[q * self.size + p] = matrix[p * self.size + q]

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        """The normal's expected information, which spikes do not disturb; else the scores' outer product."""
        cdef int cells = self.size * self.size
        fill(out, 0, cells)
        if self.gaussian:
            fill(self.in_variance, 0, cells)
            self.sweep(self.in_variance, out, NULL, NULL)
            add_multiple(out, 0.5, self.in_variance, cells)
        else:
            self.sweep(NULL, NULL, out, NULL)
        self.mirror(out)
        return 0

    cdef int stand_at(self, const double[::1] x) except -1:
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        with nogil:
            self.group.load(&x[0])
            self.group.filter()
        return 0

    def score_sums(self, x, bint with_information=False, bint with_cumulated=False):
        """Four sums of outer products at x: of the scores; of the derivatives of log(variance); of the
        standardised derivatives of the mean; and of the cumulated scores. Those not asked for are zero."""
        sums = np.zeros((4, self.size, self.size))
        cdef double[:, :, ::1] out = sums
        cdef int i
        self.stand_at(x)
        with nogil:
            self.sweep(&out[1, 0, 0] if with_information else NULL, &out[2, 0, 0], &out[0, 0, 0],
                       &out[3, 0, 0] if with_cumulated else NULL)
            for i in range(4):
                self.mirror(&out[i, 0, 0])
        return sums

    def kurtosis(self, x):
        """The mean fourth power of the standardised residuals."""
        cdef Margin* m = self.margin
        cdef Py_ssize_t i, n, t
        cdef double fourth = 0
        self.stand_at(x)
        with nogil:
            for t from self.first <= t < m.n by BLOCK:
                n = block_from(t, m.n)
                link(m, t, n)
                for i in range(n):
                    self.log_f[i] = m.residual[t + i] * m.residual[t + i] * m.precision[i]
                fourth += dot(self.log_f, self.log_f, n)
        return fourth / (m.n - self.first)
