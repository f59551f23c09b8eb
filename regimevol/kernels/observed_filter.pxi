# The forward pass: residuals, variances and the likelihood.

cdef enum:
    # What an in-mean term multiplies.
    RISK_VARIANCE = 0
    RISK_DEVIATION = 1
    RISK_LOG = 2


cdef class Arena:
    """Zeroed memory, aligned for vector loads, that lives as long as its owner."""

    cdef void** pieces
    cdef int count
    cdef list arrays

    def __cinit__(self):
        self.arrays = []
        self.pieces = <void**>calloc(64, sizeof(void*))
        if not self.pieces:
            raise MemoryError

    def __dealloc__(self):
        for i in range(self.count):
            free(self.pieces[i])
        free(self.pieces)

    cdef double* take(self, Py_ssize_t doubles, bint zeroed=True) except NULL:
        cdef size_t size = doubles * sizeof(double) + 64
        cdef double[::1] large
        if doubles > 1 << 19 and not zeroed:
            # numpy asks for huge pages, which spares a long series thousands of page faults.
            large = np.empty(doubles + 8)
            self.arrays.append(large)
            return <double*>((<size_t>&large[0] + 63) & ~<size_t>63)
        cdef void* piece = NULL if self.count == 64 else calloc(size, 1) if zeroed else malloc(size)
        if not piece:
            raise MemoryError
        self.pieces[self.count] = piece
        self.count += 1
        return <double*>((<size_t>piece + 63) & ~<size_t>63)


cdef class Filter(Objective):
    cdef Step step
    cdef Arena arena
    cdef list kept
    cdef Py_ssize_t n, first, margin, stride, block
    cdef int regime_count, slot_count, density_kind, risk_kind
    cdef const double* y
    cdef int* regime
    cdef double* counts

    # Where each group of slots starts, and its length. A single slot that is absent is -1.
    cdef int mean_count, ma_slot, ma_count, risk_slot, scale_slot, intercept_slot, intercept_count
    cdef int term_count, beta_slot, beta_count, power_slot, shape_slot, skew_slot, lead_slot, lead_count
    cdef Term* terms
    # The regressor that each slot of the mean and of the intercept multiplies; NULL stands for ones.
    cdef const double** regressor
    # Cell by cell, the parameter that it holds, or -1 for a constant. Slots are rows, regimes columns.
    cdef int* source
    cdef int* switches
    # One row more than there are slots: the last holds 1 / sqrt(g).
    cdef double* table
    cdef double* columns
    cdef Density* densities

    # Whole series, with a margin on both sides.
    cdef double* residual
    cdef double* shock
    cdef double* level
    cdef double* features
    cdef double* note
    cdef double* risk
    cdef double* d_shock
    # One block.
    cdef double* ones
    cdef double* precision
    cdef double* link_level
    cdef double* link_power
    cdef double* log_f
    cdef double* d_shape
    cdef double* d_skew
    cdef double* packed
    cdef double* work
    cdef double* other
    cdef double* weights
    cdef double mean_square, start_d_variance, start_d_power

    def __init__(self, layout, const double[::1] y, regimes, regressors, const int[:, ::1] source,
                 const double[:, ::1] constants, Py_ssize_t first=0):
        cdef int i, j, k = source.shape[1]
        cdef const double[::1] column
        self.step, self.arena, self.kept = layout.step, Arena(), [y, regressors]
        self.n, self.y, self.first = y.shape[0], &y[0], first
        self.slot_count, self.regime_count = source.shape[0], k
        self.read_layout(layout)
        if self.n <= first or self.slot_count != self.lead_slot + self.lead_count or (
                constants.shape[0] != self.slot_count or constants.shape[1] != k):
            raise ValueError("the table does not match the layout")
        if len(regressors) != self.mean_count + self.intercept_count:
            raise ValueError("the regressors do not match the layout")
        self.allocate()
        for i, values in enumerate(regressors):
            if values is not None:
                column = values
                if column.shape[0] != self.n:
                    raise ValueError("a regressor has the wrong length")
                self.regressor[i if i < self.mean_count else self.intercept_slot + i - self.mean_count] = &column[0]
        for i in range(self.slot_count):
            for j in range(k):
                self.source[i * k + j] = source[i, j]
                self.table[i * k + j] = constants[i, j]
                self.size = max(self.size, source[i, j] + 1)
                if source[i, j] != source[i, 0] or (source[i, j] < 0 and constants[i, j] != constants[i, 0]):
                    self.switches[i] = True
        self.switches[self.slot_count] = self.scale_slot >= 0
        self.read_regimes(regimes)

    cdef read_layout(self, layout):
        (self.mean_count, self.ma_slot, self.ma_count, self.risk_slot, self.scale_slot, self.intercept_slot,
         self.intercept_count, self.beta_slot, self.beta_count, self.power_slot, self.shape_slot,
         self.skew_slot, self.lead_slot, self.lead_count, self.density_kind, self.risk_kind) = layout.numbers
        self.term_count = len(layout.terms)
        self.terms = <Term*>self.arena.take(2 * self.term_count)
        cdef int i, longest = max(self.ma_count, self.beta_count)
        for i, (slot, feature, lag) in enumerate(layout.terms):
            self.terms[i] = Term(slot, feature, lag)
            longest = max(longest, self.terms[i].lag)
        self.margin = (longest + self.step.reach + 8) // 8 * 8
        self.block = 1 if self.risk_slot >= 0 else BLOCK
        if self.block == 1 and not self.lead_count:
            raise ValueError("an in-mean term needs given start-up values")

    cdef double* series(self, int count) except NULL:
        cdef double* start = self.arena.take(count * self.stride, False) + self.margin
        cdef int i
        for i in range(count):
            fill(start + i * self.stride - self.margin, 0, self.margin)
            fill(start + i * self.stride + self.n, 0, self.margin)
        return start

    cdef allocate(self):
        cdef int rows = self.slot_count + 1
        self.stride = (self.n + 7) // 8 * 8 + 2 * self.margin
        self.regressor = <const double**>self.arena.take(rows)
        self.source = <int*>self.arena.take(rows * self.regime_count)
        self.switches = <int*>self.arena.take(rows)
        self.table = self.arena.take(rows * self.regime_count)
        self.counts = self.arena.take(self.regime_count)
        self.columns = self.arena.take(rows * BLOCK)
        self.densities = <Density*>self.arena.take(self.regime_count * sizeof(Density) // 8)
        self.residual, self.level, self.d_shock = self.series(1), self.series(1), self.series(1)
        self.shock = self.series(1) if self.scale_slot >= 0 else self.residual
        self.features = self.series(self.step.feature_count)
        self.note = self.series(1) if self.step.has_power or self.step.feeds_back else self.level
        self.risk = self.series(1) if self.risk_slot >= 0 else NULL
        self.ones = self.arena.take((15 + self.margin) * BLOCK, False)
        self.precision, self.link_level = self.ones + BLOCK, self.ones + 2 * BLOCK
        self.link_power, self.log_f = self.ones + 3 * BLOCK, self.ones + 4 * BLOCK
        self.d_shape, self.d_skew = self.ones + 5 * BLOCK, self.ones + 6 * BLOCK
        self.work, self.other, self.packed = self.ones + 7 * BLOCK, self.ones + 8 * BLOCK, self.ones + 9 * BLOCK
        self.weights = self.ones + 15 * BLOCK
        fill(self.ones, 1, BLOCK)

    cdef read_regimes(self, const int[::1] regimes):
        cdef Py_ssize_t t
        if self.regime_count == 1:
            self.counts[0] = self.n - self.first
            return
        if regimes.shape[0] != self.n:
            raise ValueError("the regimes have the wrong length")
        self.regime = <int*>self.arena.take(self.stride // 2 + 1)
        for t in range(self.n):
            if not 0 <= regimes[t] < self.regime_count:
                raise ValueError("a regime is out of range")
            self.regime[t] = regimes[t]
            if self.scale_slot >= 0 and t >= self.first:
                self.counts[regimes[t]] += 1

    cdef inline double cell(self, int slot, Py_ssize_t t) noexcept nogil:
        return self.table[slot * self.regime_count + (self.regime[t] if self.switches[slot] else 0)]

    cdef inline double* column(self, int slot, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        """The slot's coefficient on each of m days from t."""
        cdef Out out = self.columns + slot * BLOCK
        cdef const double* row = self.table + slot * self.regime_count
        cdef const int* regime = self.regime + t
        cdef Py_ssize_t i
        if self.switches[slot]:
            for i in range(m):
                out[i] = row[regime[i]]
        return out

    cdef inline const double* regressor_at(self, int slot, Py_ssize_t t) noexcept nogil:
        return self.regressor[slot] + t if self.regressor[slot] else self.ones

    cdef inline Window window(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        cdef Window w
        w.n, w.lag_stride, w.feature_stride = m, 1, self.stride
        w.power = self.table[self.power_slot * self.regime_count] if self.power_slot >= 0 else 2
        w.shock, w.level, w.features, w.note = self.shock + t, self.level + t, self.features + t, self.note + t
        return w

    cdef void load(self, const double* x) noexcept nogil:
        cdef int i, j, k = self.regime_count
        for i in range(self.slot_count * k):
            if self.source[i] >= 0:
                self.table[i] = x[self.source[i]]
        for i in range(self.lead_slot):
            if not self.switches[i]:
                fill(self.columns + i * BLOCK, self.table[i * k], self.block)
        for j in range(k):
            if self.scale_slot >= 0:
                self.table[self.slot_count * k + j] = 1 / sqrt(self.table[self.scale_slot * k + j])
            density_setup(
                self.densities + j, self.density_kind,
                self.table[self.shape_slot * k + j] if self.shape_slot >= 0 else 0,
                self.table[self.skew_slot * k + j] if self.skew_slot >= 0 else 0)

    cdef void ma_weights(self, Py_ssize_t t, Py_ssize_t m, bint backward) noexcept nogil:
        cdef int j
        fill(self.weights, 0, (self.ma_count - 1) * BLOCK + m)
        for j in range(self.ma_count):
            add_multiple(self.weights + j * BLOCK, -1, self.column(self.ma_slot + j, t + backward * (j + 1), m), m)

    cdef inline double risk_slope(self, Py_ssize_t t) noexcept nogil:
        """The derivative of the in-mean regressor in log(variance)."""
        return 1 if self.risk_kind == RISK_LOG else self.risk[t] * (1 if self.risk_kind == RISK_VARIANCE else 0.5)

    cdef void find_residuals(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        cdef Out e = self.residual + t
        cdef const double* y = self.y + t
        cdef const double* b
        cdef const double* x
        cdef Py_ssize_t i
        cdef int slot
        cdef double variance
        cdef Window w
        if self.mean_count:
            b, x = self.column(0, t, m), self.regressor_at(0, t)
            for i in range(m):
                e[i] = y[i] - b[i] * x[i]
        else:
            memcpy(e, y, m * sizeof(double))
        for slot in range(1, self.mean_count):
            subtract_product(e, self.column(slot, t, m), self.regressor_at(slot, t), m)
        if self.risk_slot >= 0:
            w = self.window(t, 1)
            self.step.variance(&w, &variance)
            if self.scale_slot >= 0:
                variance *= self.cell(self.scale_slot, t)
            self.risk[t] = (
                variance if self.risk_kind == RISK_VARIANCE
                else sqrt(variance) if self.risk_kind == RISK_DEVIATION else log(variance))
            e[0] -= self.cell(self.risk_slot, t) * self.risk[t]
        if self.ma_count:
            self.ma_weights(t, m, False)
            recur(self.residual + t, self.weights, self.ma_count, m, 1)
        if self.scale_slot >= 0:
            multiply(self.shock + t, self.residual + t, self.column(self.slot_count, t, m), m)

    cdef void find_levels(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        cdef double* v = self.level + t
        cdef Py_ssize_t i
        cdef int j
        cdef Term term
        cdef Window w = self.window(t, m)
        memcpy(v, self.column(self.intercept_slot, t, m), m * sizeof(double))
        for j in range(self.intercept_slot + 1, self.intercept_slot + self.intercept_count):
            add_product(v, self.column(j, t, m), self.regressor_at(j, t), m)
        for i in range(t, min(t + m, self.lead_count)):
            self.level[i] += self.table[(self.lead_slot + i) * self.regime_count]
        for j in range(self.beta_count):
            self.column(self.beta_slot + j, t, m)
        if self.step.feeds_back and self.block > 1:
            for j in range(self.term_count):
                self.column(self.terms[j].slot, t, m)
            self.step.run(
                &w, self.terms, self.term_count, self.columns + self.terms[0].slot * BLOCK,
                self.columns + self.beta_slot * BLOCK, self.beta_count)
            return
        for j in range(self.term_count):
            term = self.terms[j]
            add_product(v, self.column(term.slot, t, m), w.features + term.feature * self.stride - term.lag, m)
        recur(v, self.columns + self.beta_slot * BLOCK, self.beta_count, m, 1)

    cdef void run_filter(self, const double* x) noexcept nogil:
        """Without given start-up terms, the margins before the first day hold the sample's means."""
        cdef Py_ssize_t t = 0, m
        cdef int c, averaged = 0 if self.lead_count or self.step.feeds_back else self.step.feature_count
        cdef Window w
        self.load(x)
        if self.block == 1:
            for t in range(self.n):
                self.find_levels(t, 1)
                self.find_residuals(t, 1)
                w = self.window(t, 1)
                self.step.features(&w)
            return
        self.mean_square = 0
        for c in range(averaged):
            self.features[c * self.stride - 1] = 0
        while t < self.n:
            m = min(BLOCK, self.n - t)
            self.find_residuals(t, m)
            w = self.window(t, m)
            self.mean_square += dot(w.shock, w.shock, m)
            if not self.step.feeds_back:
                self.step.features(&w)
            for c in range(averaged):
                self.features[c * self.stride - 1] += total(w.features + c * self.stride, m)
            t += m
        self.mean_square /= self.n
        for c in range(averaged):
            fill(self.features + c * self.stride - self.margin, self.features[c * self.stride - 1] / self.n,
                 self.margin)
        if not self.lead_count:
            fill(self.level - self.margin,
                 self.step.level_of(self.mean_square, w.power, &self.start_d_variance, &self.start_d_power),
                 self.margin)
        t = 0
        while t < self.n:
            self.find_levels(t, min(BLOCK, self.n - t))
            t += BLOCK

    cdef void density_by_regime(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        """Packs each regime's days together, so that the density still sees one shape at a time."""
        cdef int day[BLOCK]
        cdef int i, j, count
        cdef double* p = self.packed
        for j in range(self.regime_count):
            count = 0
            for i in range(m):
                if self.regime[t + i] == j:
                    day[count], p[count], p[BLOCK + count] = i, self.shock[t + i], self.precision[i]
                    count += 1
            density_block(
                self.densities + j, count, p, p + BLOCK, p + 2 * BLOCK, p + 3 * BLOCK, p + 4 * BLOCK, p + 5 * BLOCK)
            for i in range(count):
                self.log_f[day[i]], self.d_shock[t + day[i]] = p[2 * BLOCK + i], p[3 * BLOCK + i]
                self.d_shape[day[i]], self.d_skew[day[i]] = p[4 * BLOCK + i], p[5 * BLOCK + i]

    cdef double score_block(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        """The block's log-likelihood, less the regimes' scales. Leaves the density's derivatives behind."""
        cdef Window w = self.window(t, m)
        cdef double log_variance = self.step.link(&w, self.precision, self.link_level, self.link_power)
        cdef Py_ssize_t i
        if (self.shape_slot >= 0 and self.switches[self.shape_slot]) or (
                self.skew_slot >= 0 and self.switches[self.skew_slot]):
            self.density_by_regime(t, m)
        else:
            density_block(
                self.densities, m, w.shock, self.precision, self.log_f, self.d_shock + t, self.d_shape, self.d_skew)
        for i in range(min(m, self.first - t)):
            log_variance += log(self.precision[i])
            self.log_f[i] = self.d_shock[t + i] = self.d_shape[i] = self.d_skew[i] = 0
        return total(self.log_f, m) - 0.5 * log_variance

    cdef void d_log_variance(self, Py_ssize_t t, Py_ssize_t m, Out out) noexcept nogil:
        """The derivative of each day's log-likelihood in log(variance), after `score_block`."""
        cdef const double* u = self.shock + t
        cdef const double* d_shock = self.d_shock + t
        cdef Py_ssize_t i
        for i in range(m):
            out[i] = -0.5 - 0.5 * u[i] * d_shock[i]
        fill(out, 0, min(m, self.first - t))

    cdef double scales_loglik(self) noexcept nogil:
        cdef double value = 0
        cdef int j
        if self.scale_slot >= 0:
            for j in range(self.regime_count):
                value -= 0.5 * self.counts[j] * log(self.table[self.scale_slot * self.regime_count + j])
        return value

    def filtered(self, const double[::1] x):
        """Residuals, variances, levels, and the start-up's part of the first levels, at x."""
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        residuals, variances, levels = np.empty(self.n), np.empty(self.n), np.empty(self.n)
        cdef double[::1] e = residuals, h = variances, v = levels
        cdef Py_ssize_t t
        cdef Window w
        with nogil:
            self.run_filter(&x[0])
            w = self.window(0, self.n)
            self.step.variance(&w, &h[0])
            memcpy(&e[0], self.residual, self.n * sizeof(double))
            memcpy(&v[0], self.level, self.n * sizeof(double))
            if self.scale_slot >= 0:
                for t in range(self.n):
                    h[t] *= self.cell(self.scale_slot, t)
        return residuals, variances, levels

    def startup(self):
        """What the time before the sample adds to each of the first levels, at the point last evaluated."""
        cdef Py_ssize_t t
        cdef int j
        cdef double value
        if self.lead_count:
            return [self.table[(self.lead_slot + t) * self.regime_count] for t in range(self.lead_count)]
        leads = []
        for t in range(max([1, self.beta_count] + [self.terms[j].lag for j in range(self.term_count)])):
            value = 0
            for j in range(self.term_count):
                if self.terms[j].lag > t:
                    value += self.cell(self.terms[j].slot, t) * self.features[self.terms[j].feature * self.stride - 1]
            for j in range(t, self.beta_count):
                value += self.cell(self.beta_slot + j, t) * (self.level - 1)[0]
            leads.append(value)
        return leads

    cdef void stand_at(self, const double* x) noexcept nogil:
        """Runs the filter, unless x is the point last evaluated."""
        cdef int i
        for i in range(self.slot_count * self.regime_count):
            if not self.evaluations or (self.source[i] >= 0 and self.table[i] != x[self.source[i]]):
                self.run_filter(x)
                return

    def kurtosis(self, const double[::1] x):
        """The mean fourth power of the standardised residuals."""
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        cdef Py_ssize_t i, m, t = self.first
        cdef double fourth = 0
        cdef Window w
        with nogil:
            self.stand_at(&x[0])
            while t < self.n:
                m = min(BLOCK, self.n - t)
                w = self.window(t, m)
                self.step.variance(&w, self.work)
                for i in range(m):
                    self.other[i] = w.shock[i] * w.shock[i] / self.work[i]
                fourth += dot(self.other, self.other, m)
                t += m
        return fourth / (self.n - self.first)
