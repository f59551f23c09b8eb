# An objective plus half the squares of `rows @ form(x) + offsets`, which is a normal prior.

cdef enum:
    PLAIN_FORM = 0
    LOG_FORM = 1
    INVERSE_FORM = 2

PLAIN, LOGARITHM, INVERSE = PLAIN_FORM, LOG_FORM, INVERSE_FORM


cdef class Penalised(Objective):
    cdef Objective inner
    cdef const double[:, ::1] rows
    cdef const double[::1] offsets
    cdef const int[::1] forms
    cdef double[::1] formed, slopes

    def __init__(self, Objective inner, const double[:, ::1] rows, const double[::1] offsets, const int[::1] forms):
        if not (rows.shape[1] == forms.shape[0] == inner.size and rows.shape[0] == offsets.shape[0]):
            raise ValueError("the prior does not match the objective")
        self.inner, self.size, self.rows, self.offsets, self.forms = inner, inner.size, rows, offsets, forms
        self.formed, self.slopes = np.zeros((2, self.size + 1))

    cdef double add_penalty(self, const double* x, double* gradient, double* matrix) noexcept nogil:
        """The matrix leaves out the forms' own curvature, and so is never indefinite."""
        cdef int i, j, k
        cdef double miss, total = 0
        cdef const double* row
        for i in range(self.size):
            self.formed[i], self.slopes[i] = x[i], 1
            if self.forms[i] == LOG_FORM:
                self.formed[i], self.slopes[i] = log(x[i]), 1 / x[i]
            elif self.forms[i] == INVERSE_FORM:
                self.formed[i], self.slopes[i] = 1 / x[i], -1 / (x[i] * x[i])
        for k in range(self.rows.shape[0]):
            row = &self.rows[k, 0]
            miss = self.offsets[k] + dot(row, &self.formed[0], self.size)
            total += 0.5 * miss * miss
            for i in range(self.size):
                if row[i] and gradient:
                    gradient[i] += miss * row[i] * self.slopes[i]
                for j in range(self.size if row[i] and matrix else 0):
                    matrix[i * self.size + j] += row[i] * self.slopes[i] * row[j] * self.slopes[j]
        return total

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        self.evaluations += 1
        cdef double value = self.inner.evaluate(x, gradient)
        value += self.add_penalty(x, gradient, NULL)
        return value if isfinite(value) else INFINITY

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        self.inner.curvature(x, out)
        self.add_penalty(x, NULL, out)
        return 0

    cdef bint has_strayed(self) noexcept nogil:
        return self.inner.has_strayed()

    def penalty(self, x):
        """Its value at x, and its matrix."""
        matrix = np.zeros(self.size * self.size + 1)
        cdef const double[::1] point = padded(x, self.size)
        cdef double[::1] out = matrix
        return self.add_penalty(&point[0], NULL, &out[0]), matrix[:self.size * self.size].reshape(self.size, self.size)
