# Coefficients by slot and regime, and the loops that apply them along a block of days.

cdef enum:
    # Sums by regime are kept this many times over, so that one day's addition need not wait for the last.
    LANES = 4


cdef inline int pair_of(int i, int j) noexcept nogil:
    """The place of an entry of a symmetric matrix in its packed lower triangle."""
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


cdef inline void copy(double* out, const double* a, Py_ssize_t n) noexcept nogil:
    memcpy(out, a, n * sizeof(double))


cdef class Table(Objective):
    """The model's slots come first, then those that the kernel derives from them."""

    cdef int m, pairs, regime_count, slot_count, depth
    cdef Py_ssize_t n, stride
    cdef const int[::1] regime_view
    cdef const int* regimes
    cdef const int[:, ::1] source
    cdef double[:, ::1] table, slopes
    # `uniform` slots have one value now; `pooled` ones always do, so their slope is summed under regime 0.
    cdef unsigned char[::1] uniform, pooled, moves
    # The slots that changed since the series were last filtered.
    cdef unsigned char[::1] stale
    cdef double[::1] lanes, counts

    def __init__(self, layout, regimes, source, constants, int derived):
        self.m, self.depth, self.n = layout.series, layout.depth, len(regimes)
        self.pairs = self.m * (self.m + 1) // 2
        self.stride = self.n + 2 * self.depth
        self.slot_count, self.regime_count = constants.shape
        if source.shape != constants.shape or not 0 <= regimes.min() <= regimes.max() < self.regime_count:
            raise ValueError("the table does not match the regimes")
        self.size = source.max() + 1
        self.source = source
        self.regime_view = np.concatenate([regimes, np.zeros(self.depth, np.int32)], dtype=np.int32)
        self.regimes = &self.regime_view[0]
        self.table = np.vstack([constants, np.zeros((derived, self.regime_count))])
        self.slopes = np.zeros((self.slot_count + derived, self.regime_count))
        same = ((source == source[:, :1]) & ((constants == constants[:, :1]) | (source >= 0))).all(axis=1)
        self.pooled = np.concatenate([same, np.ones(derived, bool)]).view(np.uint8)
        self.uniform = np.array(self.pooled)
        self.moves = (source >= 0).any(axis=1).view(np.uint8)
        self.stale = np.ones(self.slot_count, np.uint8)
        self.lanes = np.zeros(LANES * self.regime_count)
        self.counts = np.bincount(regimes, minlength=self.regime_count).astype(float)

    cdef void load(self, const double* x) noexcept nogil:
        cdef int slot, r
        for slot in range(self.slot_count):
            for r in range(self.regime_count):
                if self.source[slot, r] >= 0 and self.table[slot, r] != x[self.source[slot, r]]:
                    self.table[slot, r] = x[self.source[slot, r]]
                    self.stale[slot] = True

    cdef void mark_uniform(self) noexcept nogil:
        cdef int slot, r
        for slot in range(self.table.shape[0]):
            self.uniform[slot] = True
            for r in range(1, self.regime_count):
                self.uniform[slot] &= self.table[slot, r] == self.table[slot, 0]

    cdef void clear_slopes(self) noexcept nogil:
        fill(&self.slopes[0, 0], 0, self.slopes.shape[0] * self.regime_count)

    cdef void unload(self, double* gradient) noexcept nogil:
        cdef int slot, r
        fill(gradient, 0, self.size)
        for slot in range(self.slot_count):
            for r in range(self.regime_count):
                if self.source[slot, r] >= 0:
                    gradient[self.source[slot, r]] += self.slopes[slot, r]

    cdef void spread(self, Out out, int slot, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Each day's value of the slot."""
        cdef const double* values = &self.table[slot, 0]
        cdef const int* regimes = self.regimes + start
        cdef Py_ssize_t t
        if self.uniform[slot]:
            fill(out, values[0], count)
            return
        for t in range(count):
            out[t] = values[regimes[t]]

    cdef void add_term(
        self, Out out, double factor, int slot, const double* signal, Py_ssize_t start, Py_ssize_t count
    ) noexcept nogil:
        """out += factor * each day's value of the slot * signal."""
        cdef const double* values = &self.table[slot, 0]
        cdef const int* regimes = self.regimes + start
        cdef Py_ssize_t t
        if not self.uniform[slot]:
            for t in range(count):
                out[t] += factor * values[regimes[t]] * signal[t]
        elif values[0] != 0:
            add_multiple(out, factor * values[0], signal, count)

    cdef void collect(
        self, int slot, double factor, const double* a, const double* b, Py_ssize_t start, Py_ssize_t count
    ) noexcept nogil:
        """Adds factor * a * b to the slot's slope in each day's regime."""
        cdef Out lanes = &self.lanes[0]
        cdef const int* regimes = self.regimes + start
        cdef Py_ssize_t t, lane, whole = count // LANES * LANES
        cdef int r
        if self.pooled[slot]:
            self.slopes[slot, 0] += factor * dot(a, b, count)
            return
        for t in range(0, whole, 4):
            for lane in range(LANES):
                lanes[LANES * regimes[t + lane] + lane] += a[t + lane] * b[t + lane]
        for t in range(whole, count):
            lanes[LANES * regimes[t]] += a[t] * b[t]
        for r in range(self.regime_count):
            for lane in range(LANES):
                self.slopes[slot, r] += factor * lanes[LANES * r + lane]
                lanes[LANES * r + lane] = 0
