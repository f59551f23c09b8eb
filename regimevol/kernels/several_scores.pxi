# Each day's score, by a forward pass per parameter. Only standard errors and the optimiser's first matrix
# need these; the search and the Hessian use the backward pass.

cdef class Likelihood(Density):
    cdef bint can_record
    # What moves with the parameter in hand: the residual, a squared shock, z, an entry of Q; and the variances.
    cdef double[::1] moved_residual, moved_feature, moved_z, moved_q
    cdef double[:, ::1] moved_variances
    cdef unsigned char[::1] reached
    # 1 on the days on which that parameter applies; and dcc_b on every day.
    cdef double[::1] mask, decays

    cdef double record(self, const double[::1] x, double cap) except? -1:
        """An evaluation that keeps each day's slopes."""
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        if not self.can_record:
            self.daily_slopes = np.empty((self.pairs + 1, self.n))
            self.daily_q = np.full((self.pairs * self.dynamic, self.n), NAN)
            self.moved_residual, self.moved_feature, self.moved_z, self.moved_q, self.mask, self.decays = np.zeros(
                (6, self.stride))
            self.moved_variances, self.reached = np.zeros((self.m, self.stride)), np.zeros(self.m, np.uint8)
            self.can_record = True
        cdef double loss = INFINITY
        with nogil:
            self.load(&x[0])
            if self.prepare():
                self.refilter()
                self.recording, self.cap = True, cap
                loss = self.margin_loss + (self.dynamic_loss(True) if self.dynamic else self.constant_loss(True))
                self.recording, self.cap = False, INFINITY
        return loss

    def filtered(self, x):
        """Residuals, variances, the packed Q of each day with `dcc`, and the start-up values."""
        self.record(x, INFINITY)
        days, signals = slice(self.depth, self.depth + self.n), np.asarray(self.signals)
        return (
            np.asarray(self.residuals)[:, days].copy(), signals[self.first_variance:, days].copy(),
            np.array(self.daily_q), signals[self.first_feature:, 0].tolist())

    def scores(self, x, double cap=INFINITY):
        """The slopes of each day's loss in `natural(x)`, one row per parameter."""
        result = np.zeros((self.size, self.n))
        cdef double[:, ::1] out = result
        cdef int slot, r, position
        cdef Py_ssize_t t
        if not isfinite(self.record(x, cap)):
            return result
        with nogil:
            if self.dynamic:
                fill(&self.decays[0], self.table[self.dcc_slot + 1, 0], self.n)
            for slot in range(self.slot_count):
                for r in range(1 if self.pooled[slot] else self.regime_count):
                    position = self.source[slot, r]
                    if position < 0:
                        continue
                    if self.pooled[slot]:
                        fill(&self.mask[0], 1, self.n)
                    for t in range(0 if self.pooled[slot] else self.n):
                        self.mask[t] = self.regimes[t] == r
                    if slot < self.margin_slots:
                        self.margin_score(&out[position, 0], slot)
                    elif slot < self.first_rho:
                        multiply(&out[position, 0], &self.mask[0], &self.daily_slopes[self.pairs, 0], self.n)
                    else:
                        self.correlation_score(&out[position, 0], slot)
        return result

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        """The scores' outer product, with spikes weighted down: they would swell it far beyond the Hessian."""
        cdef double[::1] point
        cdef const double[:, ::1] matrix
        with gil:
            point = np.empty(self.size)
            copy(&point[0], x, self.size)
            scores, jacobian = self.scores(point, self.m + 5 * sqrt(2 * self.m)), self.natural(point)[1]
            matrix = jacobian.T @ (scores @ scores.T) @ jacobian
            copy(out, &matrix[0, 0], self.size * self.size)
        return 0

    cdef double* reach(self, int i) noexcept nogil:
        """The moves of one variance, cleared if this parameter had not reached it yet."""
        if not self.reached[i]:
            self.reached[i] = True
            fill(&self.moved_variances[i, 0], 0, self.stride)
        return &self.moved_variances[i, self.depth]

    cdef void move_mean(self, int i, const double* regressor) noexcept nogil:
        cdef Py_ssize_t t, n = self.n
        cdef int kind, term
        cdef const double* e = &self.residuals[i, self.depth]
        cdef const double* mask = &self.mask[0]
        cdef double* moved = &self.moved_residual[self.depth]
        cdef Out feature = &self.moved_feature[self.depth]
        cdef double above, below, mean, variance = 0
        for t in range(n):
            moved[t] = -mask[t] * regressor[t]
        self.follow_ma(moved, i, 1)
        for kind in range(self.feature_kinds):
            above, below = 2 * (kind == 0), 2 * (kind == self.feature_kinds - 1)
            for t in range(n):
                feature[t] = (above * max(e[t], 0.0) + below * min(e[t], 0.0)) * moved[t]
            mean = 0 if self.given_startup else total(feature, n) / n
            variance += mean
            fill(feature - self.depth, mean, self.depth)
            for term in range(self.first_beta - self.first_term):
                if self.terms[term, 1] == self.first_feature + kind * self.m + i:
                    self.add_term(
                        self.reach(self.terms[term, 0]), 1, self.first_term + term, feature - self.terms[term, 2], 0, n)
        fill(self.reach(i) - self.depth, variance, self.depth)

    cdef void margin_score(self, double* out, int slot) noexcept nogil:
        cdef int i, own = -1, term = slot - self.first_term
        cdef Py_ssize_t block, start
        for i in range(self.m):
            self.reached[i] = False
        if slot < self.first_ma:
            own = slot // self.linear
            self.move_mean(own, &self.regressors[self.regressor_rows[slot], 0])
        elif slot < self.first_term:
            own = (slot - self.first_ma) // self.ma_lags
            self.move_mean(own, &self.residuals[own, self.depth - 1 - (slot - self.first_ma) % self.ma_lags])
        else:
            multiply(
                self.reach(self.terms[term, 0]), &self.mask[0], self.signal(self.terms[term, 1]) - self.terms[term, 2],
                self.n)
        for i in range(self.m if self.coupled else 0):
            self.reach(i)
        for block in range((self.n + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            self.follow_betas(
                &self.moved_variances[0, self.depth], &self.reached[0], start, min(BLOCK, self.n - start), 1)
        for i in range(self.m):
            if self.reached[i]:
                self.add_series(out, i, i == own)

    cdef void add_series(self, Out out, int i, bint with_residual) noexcept nogil:
        """What the moves of one series' variance and residual add to the score."""
        cdef Py_ssize_t t, n = self.n
        cdef int j
        cdef const double* root = &self.roots[i, self.depth]
        cdef const double* z = &self.z[i, self.depth]
        cdef const double* variance = self.reach(i)
        cdef Out moved = &self.moved_z[self.depth]
        cdef Out q = &self.moved_q[self.depth]
        cdef double share, a
        for t in range(n):
            share = 0.5 * variance[t] * root[t] * root[t]
            out[t] += share
            moved[t] = -share * z[t]
        if with_residual:
            add_product(moved, root, &self.moved_residual[self.depth], n)
        add_product(out, moved, &self.z_slopes[i, self.depth], n)
        for j in range(self.m if self.dynamic else 0):
            a, z = self.table[self.dcc_slot, 0] * (1 + (i == j)), &self.z[j, self.depth]
            for t in range(n):
                q[t] = a * moved[t - 1] * z[t - 1]
            self.add_entry(out, pair_of(i, j))

    cdef void add_entry(self, double* out, int pair) noexcept nogil:
        scan(&self.moved_q[self.depth], &self.decays[0], self.n, 1)
        add_product(out, &self.moved_q[self.depth], &self.daily_slopes[pair, 0], self.n)

    cdef void correlation_score(self, double* out, int slot) noexcept nogil:
        cdef int i, j, pair
        cdef double* q = &self.moved_q[self.depth]
        cdef Py_ssize_t n = self.n
        for i in range(self.m):
            for j in range(i + 1):
                pair = pair_of(i, j)
                if slot >= self.dcc_slot:
                    if slot == self.dcc_slot:
                        multiply(q, &self.z[i, self.depth - 1], &self.z[j, self.depth - 1], n)
                    else:
                        copy(q + 1, &self.daily_q[pair, 0], n - 1)
                    self.add_term(q, -1, self.first_target + pair, self.signal(0), 0, n)
                    q[0] = 0
                    self.add_entry(out, pair)
                elif i == j or slot != self.rho_slot(i, j):
                    continue
                elif self.dynamic:
                    copy(q, &self.mask[0], n)
                    add_multiple(
                        q + 1, -self.table[self.dcc_slot, 0] - self.table[self.dcc_slot + 1, 0], &self.mask[1], n - 1)
                    self.add_entry(out, pair)
                else:
                    multiply(out, &self.mask[0], &self.daily_slopes[pair, 0], n)
