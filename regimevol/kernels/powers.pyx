"""APARCH's parameters in front of a likelihood whose coefficients are alpha * (1 +- gamma)^delta."""

from libc.math cimport isfinite, log, pow

import numpy as np

from regimevol.kernels.newton cimport Objective
from regimevol.kernels.vectors cimport fill


cdef class PowerCoefficients(Objective):
    """The likelihood's parameter i is a * (1 + sides[i] * g)^d; a side of 0 passes a through.

    Row i of `sources` has the positions of a, g and d in x, or -1 for the value in `constants`.
    """

    cdef Objective likelihood
    cdef const int[:, ::1] sources
    cdef const double[:, ::1] constants
    cdef const double[::1] sides
    cdef double[::1] point, slope
    cdef double[:, ::1] partials, matrix

    def __init__(self, Objective likelihood, int size, sources, constants, sides):
        cdef int count = likelihood.size
        if not sources.shape == constants.shape == (count, 3) or len(sides) != count or sources.max() >= size:
            raise ValueError("the recipe does not match the likelihood")
        self.likelihood, self.size = likelihood, size
        self.sources, self.constants, self.sides = sources, constants, sides
        self.point, self.slope = np.zeros(count), np.zeros(count)
        self.partials, self.matrix = np.zeros((count, 3)), np.zeros((count, count))

    cdef inline double argument(self, const double* x, int i, int j) noexcept nogil:
        return x[self.sources[i, j]] if self.sources[i, j] >= 0 else self.constants[i, j]

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef int i, j
        cdef double base, power, weight, value
        self.evaluations += 1
        for i in range(self.likelihood.size):
            base, power = 1 + self.sides[i] * self.argument(x, i, 1), self.argument(x, i, 2)
            weight = pow(base, power)
            self.point[i] = value = self.argument(x, i, 0) * weight
            self.partials[i, 0] = weight
            self.partials[i, 1] = value * power * self.sides[i] / base
            self.partials[i, 2] = value * log(base)
        value = self.likelihood.evaluate(&self.point[0], &self.slope[0] if gradient else NULL)
        if gradient and isfinite(value):
            fill(gradient, 0, self.size)
            for i in range(self.likelihood.size):
                for j in range(3):
                    if self.sources[i, j] >= 0:
                        gradient[self.sources[i, j]] += self.slope[i] * self.partials[i, j]
        return value

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        cdef int i, j, k, m
        self.likelihood.curvature(&self.point[0], &self.matrix[0, 0])
        fill(out, 0, self.size * self.size)
        for i in range(self.likelihood.size):
            for j in range(3):
                for k in range(self.likelihood.size if self.sources[i, j] >= 0 else 0):
                    for m in range(3):
                        if self.sources[k, m] >= 0:
                            out[self.sources[i, j] * self.size + self.sources[k, m]] += (
                                self.partials[i, j] * self.matrix[i, k] * self.partials[k, m])
        return 0
