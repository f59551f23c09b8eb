# The gradient by a backward pass, whose cost does not grow with the number of regimes.
# `bar_x` is the derivative of the whole log-likelihood in x.

cdef class Gradient(Filter):
    cdef double* bar_level
    cdef double* bar_residual
    cdef double* bar_table
    cdef double* bar_start
    cdef double* bins
    cdef int* wanted
    cdef int order
    cdef bint shocks_wanted
    cdef double bar_mean_square

    def __init__(self, *arguments):
        Filter.__init__(self, *arguments)
        cdef int i, k = self.regime_count
        self.bar_level = self.series(1)
        self.bar_residual = self.series(1) if self.ma_count else NULL
        self.bar_table = self.arena.take(self.slot_count * k)
        self.bar_start = self.arena.take(self.step.feature_count)
        self.bins = self.arena.take(4 * k)
        self.wanted = <int*>self.arena.take(self.slot_count)
        for i in range(self.slot_count * k):
            if self.source[i] >= 0:
                self.wanted[i // k] = True
                if i // k < self.intercept_slot or i // k == self.power_slot:
                    self.shocks_wanted = True
        self.order = self.beta_count
        if self.step.feeds_back:
            for i in range(self.term_count):
                self.order = max(self.order, self.terms[i].lag)

    cdef void credit(
        self, int slot, Py_ssize_t t, Py_ssize_t m, double factor, const double* a, const double* b
    ) noexcept nogil:
        """Adds factor * sum(a b) to the slot's derivative, each day to its own regime."""
        cdef int j, k = self.regime_count
        cdef Py_ssize_t i
        cdef const int* regime = self.regime + t
        cdef Out bins = self.bins
        if not self.wanted[slot]:
            return
        if not self.switches[slot]:
            self.bar_table[slot * k] += factor * dot(a, b, m)
            return
        # Four bins per regime, so that consecutive days do not wait for each other's sums.
        fill(bins, 0, 4 * k)
        for i in range(m):
            bins[4 * regime[i] + (i & 3)] += a[i] * b[i]
        for j in range(k):
            self.bar_table[slot * k + j] += factor * total(bins + 4 * j, 4)

    cdef const double* level_weights(self, Py_ssize_t t, Py_ssize_t m, bint backward) noexcept nogil:
        """The derivatives of a level in the levels before it, dated by the earlier one when going backward."""
        cdef int j
        cdef Term term
        cdef Py_ssize_t origin
        for j in range(self.beta_count):
            self.column(self.beta_slot + j, t + backward * (j + 1), m)
        if not self.step.feeds_back:
            return self.columns + self.beta_slot * BLOCK
        for j in range(self.order):
            if j < self.beta_count:
                memcpy(self.weights + j * BLOCK, self.columns + (self.beta_slot + j) * BLOCK, m * sizeof(double))
            else:
                fill(self.weights + j * BLOCK, 0, m)
        for j in range(self.term_count):
            term = self.terms[j]
            origin = t if backward else t - term.lag
            self.feature_slope(term.feature, LEVEL, origin, m, self.other)
            add_product(
                self.weights + (term.lag - 1) * BLOCK, self.column(term.slot, origin + term.lag, m), self.other, m)
        return self.weights

    cdef void feature_slope(self, int feature, int argument, Py_ssize_t t, Py_ssize_t m, double* out) noexcept nogil:
        """Zero before the first day, where features are start-up values."""
        cdef Py_ssize_t early = min(m, max(0, -t))
        cdef Window w = self.window(t + early, m - early)
        fill(out, 0, early)
        self.step.slope(&w, feature, argument, out + early)

    cdef void back_through_levels(self, Py_ssize_t t, Py_ssize_t m, double from_mean) noexcept nogil:
        cdef double* bar = self.bar_level + t
        cdef int j
        cdef Term term
        self.d_log_variance(t, m, self.work)
        self.work[0] += from_mean
        if self.power_slot >= 0:
            self.credit(self.power_slot, t, m, 1, self.work, self.link_power)
        if self.shape_slot >= 0:
            self.credit(self.shape_slot, t, m, 1, self.d_shape, self.ones)
        if self.skew_slot >= 0:
            self.credit(self.skew_slot, t, m, 1, self.d_skew, self.ones)
        multiply(bar, self.work, self.link_level, m)
        recur(bar, self.level_weights(t, m, True), self.order, m, -1)
        for j in range(self.intercept_slot, self.intercept_slot + self.intercept_count):
            self.credit(j, t, m, 1, bar, self.regressor_at(j, t))
        for j in range(self.term_count):
            term = self.terms[j]
            self.credit(term.slot, t, m, 1, bar, self.features + term.feature * self.stride + t - term.lag)
        for j in range(self.beta_count):
            self.credit(self.beta_slot + j, t, m, 1, bar, self.level + t - 1 - j)

    cdef void back_through_startup(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef int j
        cdef double bar = 0
        for t in range(min(self.lead_count, self.n)):
            self.bar_table[(self.lead_slot + t) * self.regime_count] = self.bar_level[t]
        if self.lead_count:
            return
        fill(self.bar_start, 0, self.step.feature_count)
        for j in range(0 if self.step.feeds_back else self.term_count):
            for t in range(self.terms[j].lag):
                self.bar_start[self.terms[j].feature] += self.cell(self.terms[j].slot, t) * self.bar_level[t] / self.n
        for j in range(self.beta_count):
            for t in range(j + 1):
                bar += self.cell(self.beta_slot + j, t) * self.bar_level[t]
        self.bar_mean_square = bar * self.start_d_variance / self.n
        if self.power_slot >= 0:
            self.bar_table[self.power_slot * self.regime_count] += bar * self.start_d_power

    cdef void bar_feature(self, int feature, Py_ssize_t t, Py_ssize_t m, double* out) noexcept nogil:
        cdef int j
        cdef Term term
        fill(out, self.bar_start[feature], m)
        for j in range(self.term_count):
            term = self.terms[j]
            if term.feature == feature:
                add_product(out, self.column(term.slot, t + term.lag, m), self.bar_level + t + term.lag, m)

    cdef double back_through_shocks(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        """Returns what an in-mean term adds to the derivative in the day's log(variance)."""
        cdef Out bar = self.bar_residual + t if self.ma_count else self.log_f
        cdef const double* d_shock = self.d_shock + t
        cdef const double* u = self.shock + t
        cdef double factor = 2 * self.bar_mean_square, from_mean = 0
        cdef Py_ssize_t i
        cdef int c, gap
        for i in range(m):
            bar[i] = d_shock[i] + factor * u[i]
        for c in range(self.step.feature_count):
            self.bar_feature(c, t, m, self.work)
            self.feature_slope(c, SHOCK, t, m, self.other)
            add_product(bar, self.work, self.other, m)
            if self.power_slot >= 0 and self.wanted[self.power_slot]:
                self.feature_slope(c, POWER, t, m, self.other)
                self.credit(self.power_slot, t, m, 1, self.work, self.other)
            gap = self.step.gap(c)
            if gap:
                self.bar_feature(c, t + gap, m, self.work)
                self.feature_slope(c, EARLIER, t + gap, m, self.other)
                add_product(bar, self.work, self.other, m)
        if self.scale_slot >= 0:
            # Summed in log(g) here; `evaluate` divides by g.
            self.credit(self.scale_slot, t, m, -0.5, bar, u)
            scale_by(bar, self.column(self.slot_count, t, m), m)
        if self.ma_count:
            self.ma_weights(t, m, True)
            recur(bar, self.weights, self.ma_count, m, -1)
        for c in range(self.mean_count):
            self.credit(c, t, m, -1, bar, self.regressor_at(c, t))
        for c in range(self.ma_count):
            self.credit(self.ma_slot + c, t, m, -1, bar, self.residual + t - 1 - c)
        if self.risk_slot >= 0:
            self.credit(self.risk_slot, t, 1, -1, bar, self.risk + t)
            from_mean = -bar[0] * self.cell(self.risk_slot, t) * self.risk_slope(t)
            if self.scale_slot >= 0:
                self.credit(self.scale_slot, t, 1, from_mean, self.ones, self.ones)
        return from_mean

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef Py_ssize_t m, last = (self.n - 1) // self.block * self.block, t = last
        cdef int i, k = self.regime_count
        self.evaluations += 1
        self.run_filter(x)
        cdef double loglik = self.scales_loglik()
        fill(self.bar_table, 0, self.slot_count * k)
        while t >= 0:
            m = min(self.block, self.n - t)
            loglik += self.score_block(t, m)
            if not isfinite(loglik):
                return INFINITY
            if gradient:
                self.back_through_levels(t, m, self.back_through_shocks(t, 1) if self.block == 1 else 0)
            t -= self.block
        if not gradient:
            return -loglik
        self.back_through_startup()
        t = last
        while t >= 0 and self.block > 1 and self.shocks_wanted:
            self.back_through_shocks(t, min(BLOCK, self.n - t))
            t -= BLOCK
        if self.scale_slot >= 0:
            for i in range(self.scale_slot * k, self.scale_slot * k + k):
                self.bar_table[i] = (self.bar_table[i] - 0.5 * self.counts[i % k]) / self.table[i]
        fill(gradient, 0, self.size)
        for i in range(self.slot_count * k):
            if self.source[i] >= 0:
                gradient[self.source[i]] -= self.bar_table[i]
        return -loglik
