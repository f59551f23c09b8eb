# Each day's scores by a forward pass, summed at once into small matrices, so that memory stays O(n).

cdef struct Direction:
    # One parameter: its slot, its regime or -1, and whether it moves the shocks.
    int slot
    int regime
    bint moves_shocks
    # The derivatives of the start-up's mean square and features.
    double mean_square
    double* start
    # One block of each derivative, after a margin that holds the end of the block before.
    double* residual
    double* shock
    double* level
    double* log_variance
    double* score
    double running


cdef class Likelihood(Gradient):
    """The negative log-likelihood in the parameters that `source` places in the table."""

    cdef Direction* directions
    # Per term: its derivative in the lagged shock, in the earlier shock; then all terms' in the power.
    cdef double* term_slopes

    def __init__(self, *arguments):
        Gradient.__init__(self, *arguments)
        cdef int i, k = self.regime_count, features = (self.step.feature_count + 7) // 8 * 8
        cdef Py_ssize_t width = self.margin + BLOCK
        cdef Direction* d
        self.directions = <Direction*>self.arena.take(self.size * sizeof(Direction) // 8)
        self.term_slopes = self.arena.take((2 * self.term_count + 1) * BLOCK)
        cdef double* memory = self.arena.take(self.size * (5 * width + features), False)
        for i in range(self.slot_count * k):
            if self.source[i] >= 0:
                d = self.directions + self.source[i]
                d.slot, d.regime = i // k, i % k if self.switches[i // k] else -1
        for i in range(self.size):
            d = self.directions + i
            d.moves_shocks = d.slot < self.intercept_slot or self.block == 1
            d.start = memory + i * (5 * width + features)
            d.residual = d.start + features + self.margin
            d.shock = d.residual + width if self.scale_slot >= 0 else d.residual
            d.level, d.log_variance, d.score = d.residual + 2 * width, d.residual + 3 * width, d.residual + 4 * width

    cdef void add_direct(
        self, Direction* d, Out out, Py_ssize_t t, Py_ssize_t m, double factor, const double* a
    ) noexcept nogil:
        """Adds factor * a on the days of the parameter's regime."""
        cdef Py_ssize_t i
        cdef const int* regime = self.regime + t
        cdef int own = d.regime
        if own < 0:
            add_multiple(out, factor, a, m)
        else:
            for i in range(m):
                out[i] += factor * a[i] * (regime[i] == own)

    cdef inline double inverse_scale(self, Direction* d) noexcept nogil:
        return 1 / self.table[self.scale_slot * self.regime_count + d.regime]

    cdef void push_shocks(self, Direction* d, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        fill(d.residual, 0, m)
        if d.slot < self.mean_count:
            self.add_direct(d, d.residual, t, m, -1, self.regressor_at(d.slot, t))
        elif self.ma_slot <= d.slot < self.ma_slot + self.ma_count:
            self.add_direct(d, d.residual, t, m, -1, self.residual + t - 1 - (d.slot - self.ma_slot))
        elif d.slot == self.risk_slot:
            self.add_direct(d, d.residual, t, m, -1, self.risk + t)
        if self.risk_slot >= 0:
            d.residual[0] -= self.cell(self.risk_slot, t) * self.risk_slope(t) * d.log_variance[0]
        if self.ma_count:
            self.ma_weights(t, m, False)
            recur(d.residual, self.weights, self.ma_count, m, 1)
        if self.scale_slot >= 0:
            multiply(d.shock, d.residual, self.column(self.slot_count, t, m), m)
            if d.slot == self.scale_slot:
                self.add_direct(d, d.shock, t, m, -0.5 * self.inverse_scale(d), self.shock + t)

    cdef void find_term_slopes(self, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        cdef int j
        cdef Term term
        cdef const double* weight
        cdef double* in_power = self.term_slopes + 2 * self.term_count * BLOCK
        fill(in_power, 0, m)
        for j in range(self.term_count):
            term = self.terms[j]
            weight = self.column(term.slot, t, m)
            self.feature_slope(term.feature, SHOCK, t - term.lag, m, self.other)
            multiply(self.term_slopes + 2 * j * BLOCK, weight, self.other, m)
            if self.step.gap(term.feature):
                self.feature_slope(term.feature, EARLIER, t - term.lag, m, self.other)
                multiply(self.term_slopes + (2 * j + 1) * BLOCK, weight, self.other, m)
            if self.power_slot >= 0:
                self.feature_slope(term.feature, POWER, t - term.lag, m, self.other)
                add_product(in_power, weight, self.other, m)

    cdef void push_levels(self, Direction* d, Py_ssize_t t, Py_ssize_t m, const double* weights) noexcept nogil:
        cdef int j, gap
        cdef Py_ssize_t i
        cdef Term term
        fill(d.level, 0, m)
        if self.intercept_slot <= d.slot < self.intercept_slot + self.intercept_count:
            self.add_direct(d, d.level, t, m, 1, self.regressor_at(d.slot, t))
        elif self.beta_slot <= d.slot < self.beta_slot + self.beta_count:
            self.add_direct(d, d.level, t, m, 1, self.level + t - 1 - (d.slot - self.beta_slot))
        elif d.slot == self.power_slot:
            add_multiple(d.level, 1, self.term_slopes + 2 * self.term_count * BLOCK, m)
        elif d.slot >= self.lead_slot and t <= d.slot - self.lead_slot < t + m:
            d.level[d.slot - self.lead_slot - t] = 1
        for j in range(self.term_count):
            term = self.terms[j]
            if d.slot == term.slot:
                self.add_direct(d, d.level, t, m, 1, self.features + term.feature * self.stride + t - term.lag)
            if d.moves_shocks:
                add_product(d.level, self.term_slopes + 2 * j * BLOCK, d.shock - term.lag, m)
                gap = self.step.gap(term.feature)
                if gap:
                    add_product(d.level, self.term_slopes + (2 * j + 1) * BLOCK, d.shock - term.lag - gap, m)
            for i in range(t, min(t + m, term.lag)):
                d.level[i - t] += self.cell(term.slot, i) * d.start[term.feature]
        recur(d.level, weights, self.order, m, 1)
        multiply(d.log_variance, d.level, self.link_level, m)
        if d.slot == self.power_slot:
            add_multiple(d.log_variance, 1, self.link_power, m)
        elif d.slot == self.scale_slot:
            self.add_direct(d, d.log_variance, t, m, self.inverse_scale(d), self.ones)

    cdef void carry(self, double* values, Py_ssize_t m) noexcept nogil:
        """Keeps the block's end for the next. What has decayed becomes zero before it turns subnormal."""
        cdef Py_ssize_t i
        for i in range(-self.margin, 0):
            values[i] = values[i + m] if fabs(values[i + m]) > 1e-120 else 0

    cdef void carry_shocks(self, Direction* d, Py_ssize_t m) noexcept nogil:
        self.carry(d.residual, m)
        if self.scale_slot >= 0:
            self.carry(d.shock, m)

    cdef void start_direction(self, Direction* d) noexcept nogil:
        """The derivatives of the start-up values, which are means over the whole sample."""
        cdef Py_ssize_t m, t = 0
        cdef int c, gap, averaged = 0 if self.step.feeds_back else self.step.feature_count
        d.mean_square = d.running = 0
        fill(d.start, 0, self.step.feature_count)
        fill(d.residual - self.margin, 0, self.margin)
        fill(d.shock - self.margin, 0, self.margin)
        fill(d.level - self.margin, 0, self.margin)
        if self.lead_count or not (d.moves_shocks or d.slot == self.power_slot):
            return
        while t < self.n:
            m = min(BLOCK, self.n - t)
            if d.moves_shocks:
                self.push_shocks(d, t, m)
                d.mean_square += 2 * dot(d.shock, self.shock + t, m) / self.n
            for c in range(averaged):
                self.feature_slope(c, SHOCK if d.moves_shocks else POWER, t, m, self.other)
                d.start[c] += dot(self.other, d.shock if d.moves_shocks else self.ones, m) / self.n
                gap = self.step.gap(c)
                if gap:
                    self.feature_slope(c, EARLIER, t, m, self.other)
                    d.start[c] += dot(self.other, d.shock - gap, m) / self.n
            if d.moves_shocks:
                self.carry_shocks(d, m)
            t += m
        fill(d.residual - self.margin, 0, self.margin)
        fill(d.shock - self.margin, 0, self.margin)
        fill(d.level - self.margin,
             self.start_d_variance * d.mean_square if d.moves_shocks else self.start_d_power, self.margin)

    cdef void find_score(self, Direction* d, Py_ssize_t t, Py_ssize_t m) noexcept nogil:
        """The scale g counts in log(variance) here, so the shock moves through the residual alone."""
        multiply(d.score, d.log_variance, self.work, m)
        if d.moves_shocks:
            add_product(d.score, d.residual, self.log_f, m)
        if d.slot == self.shape_slot:
            self.add_direct(d, d.score, t, m, 1, self.d_shape)
        elif d.slot == self.skew_slot:
            self.add_direct(d, d.score, t, m, 1, self.d_skew)

    cdef void add_gram(self, double* out, Py_ssize_t m, bint of_scores) noexcept nogil:
        cdef int p, q
        cdef Direction* d = self.directions
        for p in range(self.size):
            for q in range(p + 1):
                out[p * self.size + q] += (
                    dot(d[p].score, d[q].score, m) if of_scores else dot(d[p].log_variance, d[q].log_variance, m))

    cdef void add_mean_information(self, double* out, Py_ssize_t m) noexcept nogil:
        cdef int p, q
        cdef Direction* d = self.directions
        for p in range(self.size):
            if d[p].moves_shocks:
                multiply(self.other, d[p].residual, self.precision, m)
                for q in range(p + 1):
                    if d[q].moves_shocks:
                        out[p * self.size + q] += dot(self.other, d[q].residual, m)

    cdef void sweep(self, double* in_variance, double* in_mean, double* outer, double* cumulated) noexcept nogil:
        """Adds to the lower triangle of each matrix that is not NULL, at the point last evaluated."""
        cdef Py_ssize_t i, m, t = 0
        cdef int p
        cdef Direction* d
        cdef const double* weights
        for p in range(self.size):
            self.start_direction(self.directions + p)
        while t < self.n:
            m = min(self.block, self.n - t)
            self.score_block(t, m)
            self.d_log_variance(t, m, self.work)
            self.find_term_slopes(t, m)
            memcpy(self.log_f, self.d_shock + t, m * sizeof(double))
            if self.scale_slot >= 0:
                weights = self.column(self.slot_count, t, m)
                scale_by(self.log_f, weights, m)
                scale_by(self.precision, weights, m)
                scale_by(self.precision, weights, m)
            for p in range(self.size):
                if self.directions[p].moves_shocks and self.block > 1:
                    self.push_shocks(self.directions + p, t, m)
            weights = self.level_weights(t, m, False)
            for p in range(self.size):
                self.push_levels(self.directions + p, t, m, weights)
            for p in range(self.size):
                d = self.directions + p
                if self.block == 1:
                    self.push_shocks(d, t, m)
                if outer:
                    self.find_score(d, t, m)
            if in_variance:
                self.add_gram(in_variance, m, False)
                self.add_mean_information(in_mean, m)
            if outer:
                self.add_gram(outer, m, True)
            for p in range(self.size):
                d = self.directions + p
                for i in range(m if cumulated else 0):
                    d.running += d.score[i]
                    d.score[i] = d.running
                self.carry(d.level, m)
                if d.moves_shocks:
                    self.carry_shocks(d, m)
            if cumulated:
                self.add_gram(cumulated, m, True)
            t += m

    cdef void mirror(self, double* matrix) noexcept nogil:
        cdef int p, q
        for p in range(self.size):
            for q in range(p):
                matrix[q * self.size + p] = matrix[p * self.size + q]

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        """The normal's expected information, which spikes do not disturb; else the scores' outer product."""
        cdef int i, cells = self.size * self.size
        cdef double* in_variance
        fill(out, 0, cells)
        if self.density_kind == NORMAL:
            in_variance = <double*>calloc(cells + 1, sizeof(double))
            if not in_variance:
                with gil:
                    raise MemoryError
            self.sweep(in_variance, out, NULL, NULL)
            add_multiple(out, 0.5, in_variance, cells)
            free(in_variance)
        else:
            self.sweep(NULL, NULL, out, NULL)
        self.mirror(out)
        return 0

    def score_sums(self, const double[::1] x, bint with_information=False, bint with_cumulated=False):
        """Four sums of outer products at x: of the scores; of the derivatives of log(variance); of the
        standardised derivatives of the mean; and of the cumulated scores. Those not asked for are zero."""
        if x.shape[0] != self.size or not self.size:
            raise ValueError(f"expected {self.size} parameters, and at least one")
        sums = np.zeros((4, self.size, self.size))
        cdef double[:, :, ::1] out = sums
        cdef int i
        with nogil:
            self.stand_at(&x[0])
            self.sweep(&out[1, 0, 0] if with_information else NULL, &out[2, 0, 0], &out[0, 0, 0],
                       &out[3, 0, 0] if with_cumulated else NULL)
            for i in range(4):
                self.mirror(&out[i, 0, 0])
        return sums

    def amplification(self, const double[::1] x):
        """The log of the most that a stretch of days magnifies a change in the level. It is 0 unless the step
        feeds back, and large where the filter is not invertible, which makes the likelihood chaotic."""
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        cdef Py_ssize_t i, m, t = 0
        cdef double run = 0, most = 0, weight
        cdef const double* weights
        cdef int j
        with nogil:
            self.stand_at(&x[0])
            while t < self.n and self.step.feeds_back:
                m = min(BLOCK, self.n - t)
                weights = self.level_weights(t, m, False)
                for i in range(m):
                    weight = 0
                    for j in range(self.order):
                        weight += weights[j * BLOCK + i]
                    self.work[i] = fabs(weight) + 1e-300
                for i in range(m):
                    self.work[i] = vlog(self.work[i])
                for i in range(m):
                    run = max(run + self.work[i], 0)
                    most = max(most, run)
                t += m
        return most
