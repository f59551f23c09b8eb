# What each regime's correlation matrix needs, once per evaluation.
#
# A matrix that is wholly free is C C', where row i of C is (x[i, 0], ..., x[i, i - 1], 1) scaled to length 1.
# Every x gives a correlation matrix, and every correlation matrix has one x. Where some entries are fixed,
# the slots are the correlations themselves, and a matrix that is not positive definite has no likelihood.

cdef class Targets(Objective):
    """The schedule has the density's shapes, the correlations, and `dynamic` more slots: DCC's a and b, and ADCC's
    g. Each regime's target and its inverse are derived from them. Its days, as all below, start with the first that
    is scored."""

    cdef Margins group
    cdef Schedule schedule
    cdef Shocks shocks
    cdef int m, pairs, regime_count, first_rho, dcc_slot, first_target, first_precision
    cdef Py_ssize_t first, n
    cdef bint dynamic, asymmetric
    cdef const unsigned char[::1] factored
    cdef double[:, ::1] table, slopes
    cdef double[:, :, ::1] factors
    cdef double[::1] packed, counts
    # Half the sum over the days of their regimes' log determinants.
    cdef double determinants

    def __init__(self, Margins group, source, constants, density, int dynamic, int first):
        cdef Schedule* s = &self.schedule
        cdef int slot, m = group.count
        cdef bint switches = False
        cdef Py_ssize_t t
        self.group, self.m, self.pairs, self.dynamic = group, m, m * (m + 1) // 2, dynamic > 0
        self.asymmetric = dynamic == 3
        self.first, self.n, self.first_rho = first, group.n - first, len(source) - dynamic - (self.pairs - m)
        group.schedule(s, source, constants, 2 * self.pairs)
        group.shocks(&self.shocks, s, density, 0, self.first_rho, m)
        self.size, self.regime_count, self.dcc_slot = group.size, s.regimes, self.first_rho + self.pairs - m
        if dynamic not in (0, 2, 3) or not group.margins.whole or not 0 <= first < group.n:
            raise ValueError("the schedule does not match the margins")
        s.regime += first if s.regime else 0
        self.first_target, self.first_precision = s.slots, s.slots + self.pairs
        self.table = <double[:s.slots + s.derived, :s.regimes]>s.values
        self.slopes = <double[:s.slots + s.derived, :s.regimes]>s.bar
        self.factored = (source[self.first_rho:self.dcc_slot] >= 0).all(axis=0).view(np.uint8)
        self.factors, self.packed = np.zeros((s.regimes, m, m)), np.zeros((self.pairs + m) * TILE)
        self.counts = np.zeros(s.regimes)
        for t in range(self.n):
            self.counts[regime_on(s, t)] += 1
        for slot in range(self.first_rho, self.dcc_slot):
            switches |= s.switches[slot]
        for slot in range(s.slots, s.slots + s.derived):
            s.switches[slot], s.wanted[slot] = switches, True

    cdef inline int rho_slot(self, int i, int j) noexcept nogil:
        """For j < i. The slots run along the rows of the upper triangle."""
        return self.first_rho + j * (2 * self.m - j - 1) // 2 + i - j - 1

    cdef bint prepare(self, const double* x) noexcept nogil:
        cdef int r, pair
        load(&self.schedule, x)
        load_shocks(&self.shocks)
        self.determinants = 0
        for r in range(self.regime_count):
            self.build_target(r)
            for pair in range(self.pairs):
                fill(&self.packed[pair * TILE], self.table[self.first_target + pair, r], TILE)
            self.determinants += 0.5 * self.counts[r] * invert(
                &self.packed[0], self.m, TILE, 1, &self.packed[self.pairs * TILE])
            for pair in range(self.pairs):
                self.table[self.first_precision + pair, r] = -self.packed[pair * TILE]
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
        self.prepare(&x[0])
        for r in range(self.regime_count):
            for i in range(self.m if self.factored[r] else 0):
                for j in range(i):
                    position = self.schedule.source[self.rho_slot(i, j) * self.regime_count + r]
                    fill(&rows[position, 0], 0, self.size)
                    values[position] = self.table[self.first_target + pair_of(i, j), r]
                    clear(&self.schedule)
                    self.slopes[self.first_target + pair_of(i, j), r] = 1
                    self.targets_backward(r)
                    unload(&self.schedule, 1, &rows[position, 0])
        return values, jacobian
