# What each regime's correlation matrix and t density need, once per evaluation.
#
# A matrix that is wholly free is C C', where row i of C is (x[i, 0], ..., x[i, i - 1], 1) scaled to length 1.
# Every x gives a correlation matrix, and every correlation matrix has one x. Where some entries are fixed,
# the slots are the correlations themselves, and a matrix that is not positive definite has no likelihood.

cdef enum:
    # A t's loss is POWER * log(1 + SPREAD * z' R^-1 z) - CONSTANT. Each is followed by its slope in 1 / nu.
    CONSTANT = 0
    POWER = 2
    SPREAD = 4
    SHAPE_SLOTS = 6


cdef double sweep(double* a, int m, Py_ssize_t width, Py_ssize_t count, double* scratch) noexcept nogil:
    """Replaces `count` packed matrices, one entry per row, by minus their inverses.

    Returns the sum of their log determinants, or NaN unless all are positive definite.
    """
    cdef int i, j, k
    cdef Py_ssize_t t
    cdef double logarithm = 0
    cdef Out pivot
    cdef double* entry
    for k in range(m):
        pivot = a + pair_of(k, k) * width
        logarithm += sum_log(pivot, count)
        for t in range(count):
            pivot[t] = -1 / pivot[t]
        for i in range(m):
            if i != k:
                entry = a + pair_of(i, k) * width
                for t in range(count):
                    scratch[i * width + t] = entry[t]
                    entry[t] *= -pivot[t]
                for j in range(i + 1):
                    if j != k:
                        subtract_product(a + pair_of(i, j) * width, entry, scratch + j * width, count)
    return logarithm


cdef class Matrices(Adjoint):
    cdef int shape_slot, first_rho, dcc_slot, first_target, first_precision, first_shape
    cdef bint student, dynamic
    cdef const unsigned char[::1] factored
    cdef double[:, :, ::1] factors
    cdef double[::1] packed
    # Half the sum over the days of their regimes' log determinants.
    cdef double determinants

    def __init__(self, layout, y, regimes, regressors, regressor_rows, intercepts, source, constants, startup):
        cdef int i, j, m = layout.series
        Adjoint.__init__(
            self, layout, y, regimes, regressors, regressor_rows, intercepts, source, constants, startup,
            m * (m + 1) + SHAPE_SLOTS)
        self.student, self.dynamic = layout.student, layout.dynamic
        self.shape_slot = self.margin_slots
        self.first_rho = self.shape_slot + self.student
        self.dcc_slot = self.first_rho + self.pairs - m
        if self.dcc_slot + 2 * self.dynamic != self.slot_count:
            raise ValueError("the table does not match the layout")
        self.first_target = self.slot_count
        self.first_precision = self.first_target + self.pairs
        self.first_shape = self.first_precision + self.pairs
        self.factored = (source[self.first_rho:self.dcc_slot] >= 0).all(axis=0).view(np.uint8)
        self.factors, self.packed = np.zeros((self.regime_count, m, m)), np.zeros(self.pairs + m)
        for i in range(m):
            for j in range(i):
                self.pooled[self.first_target + pair_of(i, j)] = self.pooled[self.rho_slot(i, j)]

    cdef inline int rho_slot(self, int i, int j) noexcept nogil:
        """For j < i. The slots run along the rows of the upper triangle."""
        return self.first_rho + j * (2 * self.m - j - 1) // 2 + i - j - 1

    cdef bint prepare(self) noexcept nogil:
        cdef int r, pair
        self.determinants = 0
        for r in range(self.regime_count):
            self.build_target(r)
            for pair in range(self.pairs):
                self.packed[pair] = self.table[self.first_target + pair, r]
            self.determinants += 0.5 * self.counts[r] * sweep(&self.packed[0], self.m, 1, 1, &self.packed[self.pairs])
            for pair in range(self.pairs):
                self.table[self.first_precision + pair, r] = -self.packed[pair]
            if self.student:
                self.build_shape(r)
        self.mark_uniform()
        return isfinite(self.determinants)

    cdef void build_target(self, int r) noexcept nogil:
        cdef int i, j
        cdef double* row
        cdef double length
        for i in range(self.m):
            row = &self.factors[r, i, 0]
            for j in range(i):
                row[j] = self.table[self.rho_slot(i, j), r]
            row[i] = self.table[self.first_target + pair_of(i, i), r] = 1
            if self.factored[r]:
                length = sqrt(dot(row, row, i + 1))
                for j in range(i + 1):
                    row[j] /= length
            for j in range(i):
                self.table[self.first_target + pair_of(i, j), r] = (
                    dot(row, &self.factors[r, j, 0], j + 1) if self.factored[r] else row[j])

    cdef void build_shape(self, int r) noexcept nogil:
        cdef double nu = 1 / self.table[self.shape_slot, r], slope, slopes = 0
        cdef double constant = -0.5 * self.m * log(M_PI * (nu - 2))
        cdef int i
        for i in range(self.m):
            constant += log_gamma_ratio((nu + i) / 2, &slope)
            slopes += slope - 1 / (nu - 2)
        self.table[self.first_shape + CONSTANT, r] = constant
        self.table[self.first_shape + CONSTANT + 1, r] = -nu * nu / 2 * slopes
        self.table[self.first_shape + POWER, r] = (nu + self.m) / 2
        self.table[self.first_shape + POWER + 1, r] = -nu * nu / 2
        self.table[self.first_shape + SPREAD, r] = 1 / (nu - 2)
        self.table[self.first_shape + SPREAD + 1, r] = nu * nu / ((nu - 2) * (nu - 2))

    cdef void targets_backward(self, int r) noexcept nogil:
        """From the slopes in one regime's correlations to those in its slots."""
        cdef int i, j, m = self.m
        cdef double* pull = &self.packed[0]
        cdef const double* row
        cdef double along
        for i in range(m):
            if not self.factored[r]:
                for j in range(i):
                    self.slopes[self.rho_slot(i, j), r] = self.slopes[self.first_target + pair_of(i, j), r]
                continue
            fill(pull, 0, m)
            for j in range(m):
                if j != i:
                    add_multiple(pull, self.slopes[self.first_target + pair_of(i, j), r], &self.factors[r, j, 0], m)
            row = &self.factors[r, i, 0]
            along = dot(pull, row, m)
            for j in range(i):
                self.slopes[self.rho_slot(i, j), r] = (pull[j] - along * row[j]) * row[i]

    def natural(self, const double[::1] x):
        """x with correlations in place of their factors' entries, and the derivatives of that in x."""
        cdef int r, i, j, position
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        values, jacobian = np.array(x), np.eye(self.size)
        cdef double[:, ::1] rows = jacobian
        self.load(&x[0])
        self.prepare()
        for r in range(self.regime_count):
            for i in range(self.m if self.factored[r] else 0):
                for j in range(i):
                    position = self.source[self.rho_slot(i, j), r]
                    values[position] = self.table[self.first_target + pair_of(i, j), r]
                    self.clear_slopes()
                    self.slopes[self.first_target + pair_of(i, j), r] = 1
                    self.targets_backward(r)
                    self.unload(&rows[position, 0])
        return values, jacobian
