# The margins under the correlation model: the loss, its gradient, and each day's scores. Only standard errors and the
# optimiser's first matrix need the scores; the search uses the backward pass.

cdef class Likelihood(Copula):
    # By series: one over each day's standard deviation, and half the sum of the log variances.
    cdef double[:, ::1] roots
    cdef double[::1] losses
    cdef bint margins_move
    cdef Tangents tangents
    # How each series' z moves with the parameter in hand, and an entry of Q.
    cdef double[:, ::1] moved_z
    cdef double[::1] moved_q
    # 1 on the days on which that parameter applies; and dcc_b on every day.
    cdef double[::1] mask, decays

    def __init__(self, *arguments):
        Copula.__init__(self, *arguments)
        self.roots, self.losses = np.empty((self.m, self.n)), np.zeros(self.m)
        for i in range(self.m):
            self.margins_move |= self.group.margins[i].levels_wanted or self.shapes_wanted(i)
            self.group.margins[i].stale = 2

    cdef double margins_loss(self, const double* x) except? -1 nogil:
        """Also brings z up to date. Not finite where a correlation matrix, a start-up or a variance does not exist."""
        cdef int i
        if not self.prepare(x):
            return INFINITY
        self.group.load(x)
        if not self.group.filter():
            return INFINITY
        cdef bint moved, reshaped = self.joined and self.tabulate_joint()
        for i in range(self.m):
            moved = self.group.margins[i].refiltered
            if moved:
                self.standardise(i)
            if self.joined and self.tabulate_own(i) | moved | reshaped:
                self.join(i)
        return total(&self.losses[0], self.m) + total(&self.join_losses[0], self.m)

    cdef void standardise(self, int i) noexcept nogil:
        cdef Margin* margin = self.group.margins + i
        cdef const double* precision = margin.precision + self.first
        cdef const double* residual = margin.residual + self.first
        cdef Out root = &self.roots[i, 0]
        cdef Out z = &self.own_z[i, self.depth]
        cdef double logarithm = 0
        cdef Py_ssize_t t
        for t from 0 <= t < margin.n by BLOCK:
            logarithm += link(margin, t, block_from(t, margin.n))
        for t in range(self.first):
            logarithm += log(margin.precision[t])
        for t in range(self.n):
            root[t] = sqrt(precision[t])
            z[t] = root[t] * residual[t]
        self.losses[i], margin.refiltered = 0.5 * logarithm, False

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        self.evaluations += 1
        cdef double loss = self.margins_loss(x)
        if isfinite(loss):
            loss += self.loss(gradient != NULL)
        if not isfinite(loss):
            return INFINITY
        if gradient != NULL:
            self.backward(gradient, self.margins_move)
        return loss

    cdef void backward(self, double* gradient, bint with_margins) noexcept nogil:
        cdef int r
        fill(gradient, 0, self.size)
        for r in range(self.regime_count):
            self.targets_backward(r)
        self.group.clear()
        if self.joined:
            self.join_backward()
        unload(&self.schedule, 1, gradient)
        if with_margins:
            self.margins_backward(gradient)

    def held_gradient(self, const double[::1] x, bint with_margins):
        """The gradient at x, were the slopes in z and in the targets still those of the last gradient."""
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        gradient = np.full(self.size, NAN)
        cdef double[::1] out = gradient
        if isfinite(self.margins_loss(&x[0])):
            self.backward(&out[0], with_margins)
        return gradient

    def shocks_by_series(self):
        """A view of z, which every evaluation overwrites."""
        return np.asarray(self.z)[:, self.depth:self.depth + self.n]

    cdef bint has_strayed(self) noexcept nogil:
        return self.group.memory() >= 0

    cdef void margins_backward(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t t, day, count, unscored, n = self.group.n
        cdef const double* z
        cdef const double* slope
        cdef const double* root
        cdef Out pull, bar
        cdef int i
        for t from last_block(n) >= t >= 0 by BLOCK:
            count, unscored = block_from(t, n), max(self.first - t, 0)
            for i in range(self.m):
                day = self.depth + t - self.first
                z, slope = &self.own_z[i, day], &self.own_z_slopes[i, day]
                root, pull = &self.roots[i, 0] + t - self.first, self.group.margins[i].pull
                bar = self.group.margins[i].bar_residual + t
                for day in range(unscored):
                    pull[day] = bar[day] = 0
                for day in range(unscored, count):
                    pull[day], bar[day] = 0.5 * (slope[day] * z[day] - 1), -slope[day] * root[day]
            self.group.pull_back(t, count)
        self.group.finish(False, gradient)

    cdef double record(self, const double[::1] x, double cap) except? -1:
        """An evaluation that keeps each day's slopes."""
        cdef double loss
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        if self.tangents is None:
            self.tangents, self.moved_z = Tangents(self.group, 1), np.zeros_like(self.z)
            self.daily_slopes = np.empty((self.pairs + self.shocks.count, self.n))
            self.daily_q = np.full((self.pairs * self.dynamic, self.n), NAN)
            self.daily_solved = np.empty((self.m + 1, self.n))
            self.moved_q, self.mask, self.decays = np.zeros((3, self.z.shape[1]))
        with nogil:
            loss = self.margins_loss(&x[0])
            if isfinite(loss):
                self.recording, self.cap = True, cap
                loss += self.loss(True)
                self.recording, self.cap = False, INFINITY
        return loss

    def daily_matrices(self, x):
        """With `dcc`, each day's Q as the rows of its lower triangle. The margins are left filtered at x."""
        self.record(x, INFINITY)
        return np.array(self.daily_q)

    def shares(self, masks):
        """For targets that apply where their masks are 1, their weights in each day's Q, as last evaluated."""
        result = np.array(masks, dtype=float, order="C").reshape(-1, self.n)
        result[:, 1:] *= 1 - self.table[self.dcc_slot, 0] - self.table[self.dcc_slot + 1, 0]
        cdef double[:, ::1] out = result
        cdef double[::1] decays = np.full(self.n, self.table[self.dcc_slot + 1, 0])
        for r in range(out.shape[0]):
            scan(&out[r, 0] + 1, &decays[0], self.n - 1, 1)
        return result

    def solved_shocks(self, x):
        """A view of `daily_solved` at x."""
        self.record(x, INFINITY)
        return np.asarray(self.daily_solved)

    def scores(self, x, double cap=INFINITY):
        """The slopes of each day's loss in `natural(x)`, one row per parameter."""
        result = np.zeros((self.size, self.n))
        cdef double[:, ::1] out = result
        cdef Schedule* s = &self.schedule
        cdef int i, slot, r, position
        cdef Py_ssize_t t
        if not isfinite(self.record(x, cap)):
            return result
        with nogil:
            if self.dynamic:
                fill(&self.decays[0], self.table[self.dcc_slot + 1, 0], self.n)
            for position in range(self.size if self.margins_move else 0):
                self.margins_score(&out[position, 0], position)
            for slot in range(s.slots):
                for r in range(s.regimes if s.switches[slot] else 1):
                    position = s.source[slot * s.regimes + r]
                    if position < 0:
                        continue
                    fill(&self.mask[0], 1, self.n)
                    for t in range(self.n if s.switches[slot] else 0):
                        self.mask[t] = s.regime[t] == r
                    if slot < self.first_rho:
                        subtract_product(
                            &out[position, 0], &self.mask[0], &self.daily_slopes[self.pairs + slot, 0], self.n)
                        for i in range(self.m if self.joined else 0):
                            fill(&self.moved_z[i, self.depth], 0, self.n)
                            self.through_join(&out[position, 0], i, JOINT_SHAPE, &self.mask[0])
                            self.add_series(&out[position, 0], i)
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

    cdef void margins_score(self, double* out, int position) noexcept nogil:
        """What a parameter adds to its score by moving the series' variances and residuals."""
        cdef Direction* directions = self.tangents.directions
        cdef Py_ssize_t t, n = self.group.n
        cdef int i
        self.tangents.aim(0, position)
        for t from 0 <= t < n by BLOCK:
            self.tangents.push(0, t, block_from(t, n))
            for i in range(self.m):
                if directions[i].reached:
                    self.move_z(out, i, t, block_from(t, n))
        for i in range(self.m):
            if self.joined and directions[i].slot >= 0:
                self.join_moves(out, i)
            if directions[i].reached or (self.joined and directions[i].slot >= 0):
                self.add_series(out, i)

    cdef void join_moves(self, double* out, int i) noexcept nogil:
        """Turns the moves of a series' own z into those of the z that the copula joins."""
        cdef const Direction* d = self.tangents.directions + i
        cdef int shape = d.slot - self.group.margins[i].at.shape
        cdef Py_ssize_t t
        for t in range(self.n):
            self.mask[t], self.moved_z[i, self.depth + t] = self.moved_z[i, self.depth + t] if d.reached else 0, 0
        self.through_join(out, i, OWN_SHOCK, &self.mask[0])
        if shape >= 0:
            for t in range(self.n):
                self.mask[t] = d.indicator[regime_on(&self.schedule, t)]
            self.through_join(out, i, OWN_SHAPE + shape, &self.mask[0])

    cdef void through_join(self, double* out, int i, int argument, const double* moves) noexcept nogil:
        add_product(out, moves, &self.direct[i, argument, 0], self.n)
        add_product(&self.moved_z[i, self.depth], moves, &self.through[i, argument, 0], self.n)

    cdef void move_z(self, double* scores, int i, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
        cdef const Direction* d = self.tangents.directions + i
        cdef Py_ssize_t day, unscored = max(self.first - t, 0), start = t + unscored - self.first
        cdef const double* log_variance = d.log_variance + unscored
        cdef const double* z = &self.own_z[i, self.depth + start]
        cdef Out moved = &self.moved_z[i, self.depth + start]
        cdef Out out = scores + start
        for day in range(count - unscored):
            out[day] += 0.5 * log_variance[day]
            moved[day] = -0.5 * log_variance[day] * z[day]
        if d.moves_shocks:
            add_product(moved, &self.roots[i, start], d.residual + unscored, count - unscored)

    cdef void add_series(self, double* out, int i) noexcept nogil:
        cdef const double* moved = &self.moved_z[i, self.depth]
        cdef const double* z
        cdef Out q = &self.moved_q[self.depth]
        cdef Py_ssize_t t
        cdef int j
        cdef double a
        add_product(out, moved, &self.z_slopes[i, self.depth], self.n)
        for j in range(self.m if self.dynamic else 0):
            a, z = self.table[self.dcc_slot, 0] * (1 + (i == j)), &self.z[j, self.depth]
            for t in range(self.n):
                q[t] = a * moved[t - 1] * z[t - 1]
            if self.asymmetric:
                self.add_falls(i, j)
            self.add_entry(out, pair_of(i, j))

    cdef void add_falls(self, int i, int j) noexcept nogil:
        cdef double move, mean = 0, g = self.table[self.dcc_slot + 2, 0] * (1 + (i == j))
        cdef Py_ssize_t t
        for t in range(self.depth, self.depth + self.n):
            move = g * self.moved_z[i, t] * self.falls[j, t] if self.falls[i, t] < 0 else 0
            self.moved_q[t + 1] += move
            mean += 0 if self.falls_given else move / self.n
        for t in range(self.depth + 1, self.depth + self.n):
            self.moved_q[t] -= mean
        self.moved_q[self.depth + self.n] = 0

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
                if slot == self.dcc_slot + 2:
                    multiply(q, &self.falls[i, self.depth - 1], &self.falls[j, self.depth - 1], n)
                    add_multiple(q + 1, -self.mean_falls[pair], &self.mask[1], n - 1)
                    self.add_entry(out, pair)
                elif slot >= self.dcc_slot:
                    if slot == self.dcc_slot:
                        multiply(q, &self.z[i, self.depth - 1], &self.z[j, self.depth - 1], n)
                    else:
                        copy(q + 1, &self.daily_q[pair, 0], n - 1)
                    add_term(&self.schedule, self.first_target + pair, 0, n, -1, &self.mask[0], q)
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
