"""An objective in coordinates y of which some parameters are sums of products: x[p] = (y[p]) + sum(w y[a] y[b])."""

from libc.math cimport fabs

import numpy as np

from regimevol.kernels.newton cimport Objective
from regimevol.kernels.vectors cimport dot, fill


cdef class Squares(Objective):
    """`kept` is 1 where x[p] has the term y[p]. `products` has a row (p, a, b) for each weight."""

    cdef Objective inner
    cdef const double[::1] kept, weights
    cdef const int[:, ::1] products
    cdef double[::1] x, slope
    cdef double[:, ::1] jacobian, matrix, half

    def __init__(self, Objective inner, kept, products, weights):
        self.inner, self.size, self.kept, self.products, self.weights = inner, inner.size, kept, products, weights
        if len(kept) != self.size or products.shape != (len(weights), 3) or not (
                0 <= products.min() <= products.max() < self.size):
            raise ValueError("the products do not match the objective")
        self.x, self.slope = np.zeros((2, self.size))
        self.jacobian, self.matrix, self.half = np.zeros((3, self.size, self.size))

    cdef void move_to(self, const double* y) noexcept nogil:
        """Finds x, and its derivatives by coordinate and parameter."""
        cdef int i, p, a, b
        fill(&self.jacobian[0, 0], 0, self.size * self.size)
        for i in range(self.size):
            self.x[i], self.jacobian[i, i] = self.kept[i] * y[i], self.kept[i]
        for i in range(self.weights.shape[0]):
            p, a, b = self.products[i, 0], self.products[i, 1], self.products[i, 2]
            self.x[p] += self.weights[i] * y[a] * y[b]
            self.jacobian[a, p] += self.weights[i] * y[b]
            self.jacobian[b, p] += self.weights[i] * y[a]

    def natural(self, const double[::1] y):
        """x, and its derivatives in y."""
        if y.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        self.move_to(&y[0])
        return np.array(self.x), np.array(self.jacobian).T

    cdef double evaluate(self, const double* y, double* gradient) except? -1 nogil:
        cdef int i
        self.evaluations += 1
        self.move_to(y)
        cdef double value = self.inner.evaluate(&self.x[0], &self.slope[0] if gradient else NULL)
        for i in range(self.size if gradient else 0):
            gradient[i] = dot(&self.jacobian[i, 0], &self.slope[0], self.size)
        return value

    cdef bint has_strayed(self) noexcept nogil:
        return self.inner.has_strayed()

    cdef int curvature(self, const double* y, double* out) except -1 nogil:
        """The products' own curvature is all that is left where a factor is zero. It is added by its size."""
        cdef int i, j, k = self.size
        cdef double bend
        self.inner.evaluate(&self.x[0], &self.slope[0])
        self.inner.curvature(&self.x[0], &self.matrix[0, 0])
        for i in range(k):
            for j in range(k):
                self.half[i, j] = dot(&self.jacobian[i, 0], &self.matrix[j, 0], k)
            for j in range(k):
                out[i * k + j] = dot(&self.half[i, 0], &self.jacobian[j, 0], k)
        for i in range(self.weights.shape[0]):
            bend = fabs(self.weights[i] * self.slope[self.products[i, 0]])
            out[self.products[i, 1] * (k + 1)] += bend
            out[self.products[i, 2] * (k + 1)] += bend
        return 0
