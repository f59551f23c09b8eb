# Each series' residuals and variances.

cdef class Margins(Table):
    # Slots: each series' linear coefficients, each series' MA lags, then one slot per term of the variances.
    cdef int linear, ma_lags, first_ma, first_term, first_beta, margin_slots, garch_lags
    # Signals: intercepts, then each kind of squared shock by series, then the variances.
    cdef int first_feature, first_variance, feature_kinds
    cdef bint coupled, given_startup, mean_moves, margins_move, started
    cdef unsigned char[::1] new_residuals, outdated
    # Half the sum of the variances' logarithms, by series and in all; NaN unless they are positive and finite.
    cdef double[::1] losses
    cdef double margin_loss
    # For each term: the series whose variance it enters, its signal, and its lag.
    cdef const int[:, ::1] terms
    cdef const double[:, ::1] y, regressors
    cdef const int[::1] regressor_rows
    # Rows have `depth` spare days at both ends: the start-up values before, and zeros after.
    cdef double[:, ::1] signals, adjoints, residuals, roots, z, z_slopes
    cdef double[::1] weights, startup_slopes

    def __init__(self, layout, y, regimes, regressors, regressor_rows, intercepts, source, constants, startup, derived):
        Table.__init__(self, layout, regimes, source, constants, derived)
        m, depth = self.m, self.depth
        self.linear, self.ma_lags, self.garch_lags = layout.linear, layout.ma_lags, layout.garch_lags
        self.feature_kinds, self.coupled, self.terms = layout.feature_kinds, layout.coupled, layout.terms
        self.first_ma = m * self.linear
        self.first_term = self.first_ma + m * self.ma_lags
        self.margin_slots = self.first_term + len(layout.terms)
        self.first_beta = self.margin_slots - self.garch_lags * m * (m if self.coupled else 1)
        self.first_feature = 1 + len(intercepts)
        self.first_variance = self.first_feature + self.feature_kinds * m
        if y.shape != (m, self.n) or regressors.shape[1] != self.n or len(regressor_rows) != self.first_ma:
            raise ValueError("the series do not match the layout")
        self.y, self.regressors, self.regressor_rows = y, regressors, regressor_rows
        self.mean_moves = (source[:self.first_term] >= 0).any()
        self.margins_move = (source[:self.margin_slots] >= 0).any()
        rows = self.first_variance + m
        memory = np.empty((2 * rows + 4 * m, self.stride))
        memory[:, :depth] = memory[:, depth + self.n:] = 0
        self.signals, self.adjoints, self.residuals, self.roots, self.z, self.z_slopes = np.split(
            memory, np.cumsum([rows, rows, m, m, m]))
        memory[0] = 1
        for row, column in enumerate(intercepts, 1):
            memory[row, depth:depth + self.n] = column
        self.given_startup = startup is not None
        if self.given_startup:
            memory[self.first_feature:rows, :depth] = np.reshape(startup, (rows - self.first_feature, 1))
        self.weights, self.startup_slopes = np.zeros(BLOCK * depth), np.zeros(rows)
        self.new_residuals, self.outdated = np.zeros((2, m), np.uint8)
        self.losses = np.zeros(m)

    cdef inline double* signal(self, int row) noexcept nogil:
        return &self.signals[row, self.depth]

    cdef inline double* adjoint(self, int row) noexcept nogil:
        return &self.adjoints[row, self.depth]

    cdef void follow(
        self, double* row, int slot, int slot_step, int order, double sign, Py_ssize_t start, Py_ssize_t count, int step
    ) noexcept nogil:
        """One series' recursion on its own past, or with a step of -1 the transpose of that."""
        cdef int lag
        cdef Py_ssize_t t
        cdef double* weights
        for lag in range(order):
            weights = &self.weights[lag * BLOCK]
            self.spread(weights, slot + lag * slot_step, start + (lag + 1 if step < 0 else 0), count)
            if sign < 0:
                for t in range(count):
                    weights[t] = -weights[t]
        recur(row + start, &self.weights[0], order, count, step)

    cdef void follow_ma(self, double* row, int i, int step) noexcept nogil:
        cdef Py_ssize_t block, start, blocks = (self.n + BLOCK - 1) // BLOCK
        for block in range(blocks if self.ma_lags else 0):
            start = BLOCK * (block if step > 0 else blocks - 1 - block)
            self.follow(
                row, self.first_ma + i * self.ma_lags, 1, self.ma_lags, -1, start, min(BLOCK, self.n - start), step)

    cdef void follow_betas(
        self, double* rows, const unsigned char* wanted, Py_ssize_t start, Py_ssize_t count, int step
    ) noexcept nogil:
        """The recursion of the variances, or its transpose. `rows` points to the first series' first day.

        Unless they are coupled, only the `wanted` series are followed; all where that is NULL.
        """
        cdef int i, j, lag, m = self.m, width = self.regime_count
        cdef Py_ssize_t day, t, other, stride = self.stride
        cdef Py_ssize_t across = width * (m if step > 0 else 1), along = width * (1 if step > 0 else m)
        cdef const double* matrix
        cdef double value
        if not self.coupled:
            for i in range(m):
                if wanted == NULL or wanted[i]:
                    self.follow(rows + i * stride, self.first_beta + i, m, self.garch_lags, 1, start, count, step)
            return
        for day in range(count):
            t = start + (day if step > 0 else count - 1 - day)
            for lag in range(self.garch_lags):
                other = t - step * (lag + 1)
                matrix = &self.table[self.first_beta + lag * m * m, self.regimes[max(t, other)]]
                for i in range(m):
                    value = rows[i * stride + t]
                    for j in range(m):
                        value += matrix[i * across + j * along] * rows[j * stride + other]
                    rows[i * stride + t] = value

    cdef bint any_stale(self, int first, int count) noexcept nogil:
        cdef int slot
        for slot in range(first, first + count):
            if self.stale[slot]:
                return True
        return False

    cdef void refilter(self) noexcept nogil:
        """Only what the changed slots reach: the Hessian's differences change one at a time."""
        cdef int i, term, slot
        for i in range(self.m):
            self.new_residuals[i] = self.outdated[i] = (
                not self.started or self.any_stale(i * self.linear, self.linear)
                or self.any_stale(self.first_ma + i * self.ma_lags, self.ma_lags))
            if self.new_residuals[i]:
                self.find_residuals(i)
        for term in range(self.terms.shape[0]):
            if self.stale[self.first_term + term] or (
                    self.terms[term, 2] and self.new_residuals[(self.terms[term, 1] - self.first_feature) % self.m]):
                self.outdated[self.terms[term, 0]] = True
        if not self.started or self.any_stale(0, self.margin_slots):
            for i in range(self.m):
                self.outdated[i] |= self.coupled
            self.find_variances()
        self.margin_loss, self.started = total(&self.losses[0], self.m), True
        for slot in range(self.margin_slots):
            self.stale[slot] = False

    cdef void find_residuals(self, int i) noexcept nogil:
        cdef Py_ssize_t t, n = self.n
        cdef int slot, kind
        cdef double* e = &self.residuals[i, self.depth]
        cdef Out rise = self.signal(self.first_feature + i)
        cdef Out fall = rise + self.m * self.stride
        cdef double mean, variance = 0, square
        copy(e, &self.y[i, 0], n)
        for slot in range(i * self.linear, (i + 1) * self.linear):
            self.add_term(e, -1, slot, &self.regressors[self.regressor_rows[slot], 0], 0, n)
        self.follow_ma(e, i, 1)
        if self.feature_kinds == 1:
            multiply(rise, e, e, n)
        else:
            for t in range(n):
                square = e[t] * e[t]
                rise[t] = square if e[t] > 0 else 0
                fall[t] = square - rise[t]
        if not self.given_startup:
            for kind in range(self.feature_kinds):
                mean = total(self.signal(self.first_feature + kind * self.m + i), n) / n
                fill(&self.signals[self.first_feature + kind * self.m + i, 0], mean, self.depth)
                variance += mean
            fill(&self.signals[self.first_variance + i, 0], variance, self.depth)

    cdef void find_variances(self) noexcept nogil:
        cdef Py_ssize_t block, t, start, count
        cdef int i, term
        cdef const double* h
        cdef Out root
        for block in range((self.n + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            count = min(BLOCK, self.n - start)
            for i in range(self.m):
                if self.outdated[i]:
                    # The first terms are the omegas.
                    self.spread(self.signal(self.first_variance + i) + start, self.first_term + i, start, count)
            for term in range(self.m, self.first_beta - self.first_term):
                if self.outdated[self.terms[term, 0]]:
                    self.add_term(
                        self.signal(self.first_variance + self.terms[term, 0]) + start, 1, self.first_term + term,
                        self.signal(self.terms[term, 1]) + start - self.terms[term, 2], start, count)
            self.follow_betas(self.signal(self.first_variance), &self.outdated[0], start, count, 1)
            for i in range(self.m):
                if not self.outdated[i]:
                    continue
                h, root = self.signal(self.first_variance + i) + start, &self.roots[i, self.depth + start]
                self.losses[i] = (self.losses[i] if block else 0) + 0.5 * sum_log(h, count)
                for t in range(count):
                    root[t] = 1 / sqrt(h[t])
                multiply(&self.z[i, self.depth + start], &self.residuals[i, self.depth + start], root, count)
