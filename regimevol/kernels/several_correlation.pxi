# The density of the standardised shocks z, and its slopes in z, in the correlations and in the shape.
#
# With `dcc`, Q[t] = (1 - a - b) target + a z z'[t - 1] + b Q[t - 1] from Q[0] = target, and the correlation
# is Q scaled to a unit diagonal. Only each block's first Q is kept, and the backward pass rebuilds the rest.
# With `adcc`, Q also gets g (n n'[t - 1] - N), where the falls n are min(z, 0) and N is their products' mean.

cdef class Correlation(Targets):
    # Days per block, fewer for more series so that a block of matrices stays in the cache; and a row's length.
    cdef Py_ssize_t days, width
    # Rows have `depth` spare days, at zero, at both ends.
    cdef int depth
    cdef double[:, ::1] z, z_slopes, falls
    # N by pair, and whether it is given, not the sample's own.
    cdef double[::1] mean_falls
    cdef bint falls_given
    cdef double[:, ::1] q, inverse, checkpoints, solved, stretched, scratch
    cdef double[::1] distance, weight, decay, powers, carried
    cdef const double* ones
    # For the scores: each day's Q, and the slopes of that day's own loss in Q, or in R, and in the shapes.
    cdef bint recording
    cdef double[:, ::1] daily_q, daily_slopes
    # For the Hessian: each day's `solved`, and in a last row its distance.
    cdef double[:, ::1] daily_solved
    # Normal days beyond this squared distance are weighted down. Only the optimiser's curvature sets it.
    cdef double cap

    def __init__(self, *arguments):
        Targets.__init__(self, *arguments)
        self.days = BLOCK if not self.dynamic else 128 if self.m <= 6 else 64
        self.width, self.depth, self.ones = self.days + 8, 8, self.group.margins.ones
        self.z, self.z_slopes = np.zeros((2, self.m, self.n + 2 * self.depth))
        self.solved, self.stretched, self.scratch = np.zeros((3, self.m, self.width))
        self.distance, self.weight, self.decay, self.powers = np.zeros((4, self.width))
        self.cap = INFINITY
        if self.asymmetric:
            self.falls, self.mean_falls = np.zeros_like(self.z), np.zeros(self.pairs)
        if self.dynamic:
            self.q, self.inverse = np.zeros((self.pairs, self.width)), lined(self.pairs, self.width)
            self.checkpoints, self.carried = np.zeros((self.n // self.days + 2, self.pairs)), np.zeros(self.pairs)

    def hold_falls(self, packed):
        """N from an earlier sample, as the rows of its lower triangle."""
        self.mean_falls, self.falls_given = np.array(packed, dtype=float).reshape(self.pairs), True

    def packed_falls(self):
        """N as last evaluated."""
        return np.array(self.mean_falls)

    cdef void find_falls(self) noexcept nogil:
        cdef int i, j
        cdef Py_ssize_t t
        for i in range(self.m):
            for t in range(self.depth, self.depth + self.n):
                self.falls[i, t] = min(self.z[i, t], 0)
            for j in range(0 if self.falls_given else i + 1):
                self.mean_falls[pair_of(i, j)] = dot(
                    &self.falls[i, self.depth], &self.falls[j, self.depth], self.n) / self.n

    cdef double loss(self, bint with_slopes) noexcept nogil:
        clear(&self.schedule)
        return self.dynamic_loss(with_slopes) if self.dynamic else self.constant_loss(with_slopes)

    cdef double radial_loss(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """From each day's `distance`, z' R^-1 z. Its `weight` is twice the loss's slope in that."""
        cdef double[BLOCK] squared, inverse, log_f
        cdef double d_shapes[MOST_SHAPES][BLOCK]
        cdef const double* distance = &self.distance[0]
        cdef Out weight = &self.weight[0]
        cdef double cap = self.cap
        cdef Py_ssize_t t
        cdef int k
        # With the distance for a shock and its inverse for a precision, the slope in the shock is minus the weight.
        for t in range(count):
            squared[t] = distance[t] + 1e-100
            inverse[t] = 1 / squared[t]
        log_densities(&self.shocks, start, count, squared, inverse, log_f, weight, d_shapes[0], d_shapes[1])
        for t in range(count):
            weight[t] = -weight[t]
        for t in range(count if isfinite(cap) and not self.shocks.count else 0):
            weight[t] = cap / max(distance[t], cap)
        for k in range(self.shocks.count):
            credit(&self.schedule, k, start, count, -1, d_shapes[k], self.ones)
            if self.recording:
                copy(&self.daily_slopes[self.pairs + k, start], d_shapes[k], count)
        for k in range(self.m + 1 if self.recording else 0):
            copy(&self.daily_solved[k, start], &self.solved[k, 0] if k < self.m else &self.distance[0], count)
        return -total(log_f, count)

    def weights(self, const double[::1] distances):
        """Each day's weight, were these the distances, under the shapes last evaluated."""
        cdef Py_ssize_t start, count
        if distances.shape[0] != self.n:
            raise ValueError(f"expected {self.n} days")
        result = np.empty(self.n)
        cdef double[::1] out = result
        for start from 0 <= start < self.n by self.days:
            count = min(self.days, self.n - start)
            copy(&self.distance[0], &distances[start], count)
            self.radial_loss(start, count)
            copy(&out[start], &self.weight[0], count)
        return result

    cdef double constant_loss(self, bint with_slopes) noexcept nogil:
        cdef Py_ssize_t block, start, count, at
        cdef int i, j, r, slot
        cdef double loss = self.determinants
        cdef double* daily
        cdef double* slope
        for block in range((self.n + self.days - 1) // self.days):
            start = block * self.days
            count, at = min(self.days, self.n - start), self.depth + start
            fill(&self.distance[0], 0, count)
            for i in range(self.m):
                fill(&self.solved[i, 0], 0, count)
                for j in range(self.m):
                    add_term(
                        &self.schedule, self.first_precision + pair_of(i, j), start, count, 1, &self.z[j, at],
                        &self.solved[i, 0])
                add_product(&self.distance[0], &self.solved[i, 0], &self.z[i, at], count)
            loss += self.radial_loss(start, count)
            for i in range(self.m if with_slopes else 0):
                slope = &self.z_slopes[i, at]
                multiply(slope, &self.weight[0], &self.solved[i, 0], count)
                for j in range(i):
                    credit(
                        &self.schedule, self.first_target + pair_of(i, j), start, count, -1, slope, &self.solved[j, 0])
                    if self.recording:
                        daily = &self.daily_slopes[pair_of(i, j), start]
                        spread(&self.schedule, self.first_precision + pair_of(i, j), start, count, daily)
                        subtract_product(daily, slope, &self.solved[j, 0], count)
        for i in range(self.pairs):
            slot = self.first_target + i
            for r in range(self.regime_count):
                self.slopes[slot, r if self.schedule.switches[slot] else 0] += (
                    self.counts[r] * self.table[self.first_precision + i, r])
        return loss

    cdef void drive(self, Out out, int i, int j, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """What each day adds to one entry of Q."""
        cdef double a = self.table[self.dcc_slot, 0], rest = 1 - a - self.table[self.dcc_slot + 1, 0]
        cdef const double* first = &self.z[i, self.depth + start - 1]
        cdef const double* second = &self.z[j, self.depth + start - 1]
        cdef int slot = self.first_target + pair_of(i, j)
        cdef Py_ssize_t t
        cdef double constant = rest * self.table[slot, 0]
        if self.schedule.switches[slot]:
            spread(&self.schedule, slot, start, count, out)
            for t in range(count):
                out[t] = rest * out[t] + a * first[t] * second[t]
        else:
            for t in range(count):
                out[t] = constant + a * first[t] * second[t]
        if self.asymmetric:
            first, second = &self.falls[i, self.depth + start - 1], &self.falls[j, self.depth + start - 1]
            a, constant = self.table[self.dcc_slot + 2, 0], self.mean_falls[pair_of(i, j)]
            for t in range(count):
                out[t] += a * (first[t] * second[t] - constant)
        if start == 0:
            out[0] = self.table[slot, regime_on(&self.schedule, 0)]

    cdef void find_checkpoints(self) noexcept nogil:
        cdef double b = self.table[self.dcc_slot + 1, 0], power = 1
        cdef Py_ssize_t t, block
        cdef int i, j
        fill(&self.decay[0], b, self.width)
        for t in range(self.days - 1, -1, -1):
            self.powers[t] = power
            power = power * b if power > 1e-100 else 0
        for block in range((self.n - 1) // self.days):
            for i in range(self.m):
                for j in range(i + 1):
                    self.drive(&self.distance[0], i, j, block * self.days, self.days)
                    self.checkpoints[block + 1, pair_of(i, j)] = (
                        power * self.checkpoints[block, pair_of(i, j)]
                        + dot(&self.distance[0], &self.powers[0], self.days))

    cdef double dynamic_loss(self, bint with_slopes) noexcept nogil:
        cdef Py_ssize_t block, start, count
        cdef double loss = 0
        if self.asymmetric:
            self.find_falls()
        self.find_checkpoints()
        fill(&self.carried[0], 0, self.pairs)
        for block in range((self.n - 1) // self.days, -1, -1):
            start = block * self.days
            count = min(self.days, self.n - start)
            loss += self.solve_block(block, start, count)
            loss += self.radial_loss(start, count)
            if with_slopes:
                self.own_slopes(start, count)
                if not self.recording:
                    self.carry_slopes(start, count)
        if with_slopes and not self.recording:
            self.finish_slopes()
        return loss

    cdef double solve_block(self, Py_ssize_t block, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """With u = z sqrt(diag Q), finds Q^-1 u and the distances. Returns half the sum of log det R."""
        cdef int i, j, pair
        cdef Py_ssize_t t
        cdef double logarithm = 0
        cdef double* q
        cdef Out root
        for i in range(self.m):
            for j in range(i + 1):
                pair = pair_of(i, j)
                q = &self.q[pair, 4]
                self.q[pair, 3] = self.checkpoints[block, pair]
                self.drive(q, i, j, start, count)
                scan(q, &self.decay[0], count, 1)
                copy(&self.inverse[pair, 0], q, count)
                if self.recording:
                    copy(&self.daily_q[pair, start], q, count)
            logarithm -= sum_log(q, count)
            root = &self.stretched[i, 0]
            for t in range(count):
                root[t] = sqrt(q[t])
        logarithm += invert(&self.inverse[0, 0], self.m, self.width, count, &self.scratch[0, 0])
        for i in range(self.m):
            multiply(&self.scratch[i, 0], &self.stretched[i, 0], &self.z[i, self.depth + start], count)
        fill(&self.distance[0], 0, count)
        for i in range(self.m):
            fill(&self.solved[i, 0], 0, count)
            for j in range(self.m):
                subtract_product(&self.solved[i, 0], &self.inverse[pair_of(i, j), 0], &self.scratch[j, 0], count)
            add_product(&self.distance[0], &self.solved[i, 0], &self.scratch[i, 0], count)
        return 0.5 * logarithm

    cdef void own_slopes(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """The slopes of each day's own loss in its z, and in its Q, which take the inverse's place."""
        cdef int i, j
        cdef Py_ssize_t t
        cdef double* pull = &self.scratch[0, 0]
        cdef double* slope
        cdef const double* solved
        cdef const double* z
        cdef const double* q
        cdef Out out
        for i in range(self.m):
            slope, z = &self.z_slopes[i, self.depth + start], &self.z[i, self.depth + start]
            multiply(pull, &self.weight[0], &self.solved[i, 0], count)
            multiply(slope, pull, &self.stretched[i, 0], count)
            for j in range(i + 1):
                out, solved = &self.inverse[pair_of(i, j), 0], &self.solved[j, 0]
                for t in range(count):
                    out[t] = -out[t] - pull[t] * solved[t]
            q = &self.q[pair_of(i, i), 4]
            for t in range(count):
                out[t] = 0.5 * (out[t] + (slope[t] * z[t] - 1) / q[t])
        for i in range(self.pairs if self.recording else 0):
            copy(&self.daily_slopes[i, start], &self.inverse[i, 0], count)

    cdef void carry_slopes(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Back through the recursion of Q."""
        cdef int i, j, pair
        cdef Py_ssize_t at = self.depth + start
        cdef double* slope
        cdef double* pull = &self.scratch[0, 0]
        for i in range(self.m):
            for j in range(i + 1):
                pair = pair_of(i, j)
                slope = &self.inverse[pair, 0]
                slope[count] = self.carried[pair]
                scan(slope + count - 1, &self.decay[count - 1], count, -1)
                self.carried[pair] = slope[0]
                credit(&self.schedule, self.first_target + pair, start, count, 1, slope, self.ones)
                self.slopes[self.dcc_slot + 1, 0] += dot(slope, &self.q[pair, 3], count)
        self.carry_news(self.dcc_slot, &self.z[0, at], at, count)
        if self.asymmetric:
            self.carry_news(self.dcc_slot + 2, &self.falls[0, at], at, count)

    cdef void carry_news(self, int slot, const double* news, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        """Back through the products of z or of its falls, which that slot multiplies."""
        cdef int i, j
        cdef Py_ssize_t t, row = self.z.shape[1]
        cdef double* pull = &self.scratch[0, 0]
        for i in range(self.m):
            multiply(pull, &self.inverse[pair_of(i, i), 1], news + i * row, count)
            for j in range(self.m):
                add_product(pull, &self.inverse[pair_of(i, j), 1], news + j * row, count)
            self.slopes[slot, 0] += 0.5 * dot(pull, news + i * row, count)
            for t in range(count if slot != self.dcc_slot else 0):
                pull[t] = pull[t] if news[i * row + t] < 0 else 0
            add_multiple(&self.z_slopes[i, at], self.table[slot, 0], pull, count)

    cdef void mean_falls_slopes(self) noexcept nogil:
        """While the targets' slopes are still the sums of those in Q after the first day."""
        cdef int i, j
        cdef Py_ssize_t t
        cdef double summed
        for i in range(self.m):
            for j in range(self.m):
                summed = total(&self.slopes[self.first_target + pair_of(i, j), 0], self.regime_count)
                summed -= self.carried[pair_of(i, j)]
                self.slopes[self.dcc_slot + 2, 0] -= summed * self.mean_falls[pair_of(i, j)] * (j <= i)
                summed *= self.table[self.dcc_slot + 2, 0] * (1 + (i == j)) / self.n
                for t in range(self.depth, 0 if self.falls_given else self.depth + self.n):
                    self.z_slopes[i, t] -= summed * self.falls[j, t] if self.falls[i, t] < 0 else 0

    cdef void finish_slopes(self) noexcept nogil:
        """A target has the weight 1 - a - b on every day but the first, where it is all of Q."""
        cdef double rest = 1 - self.table[self.dcc_slot, 0] - self.table[self.dcc_slot + 1, 0], later = 0
        cdef int pair, slot, first, r
        if self.asymmetric:
            self.mean_falls_slopes()
        for pair in range(self.pairs):
            slot = self.first_target + pair
            first = regime_on(&self.schedule, 0) if self.schedule.switches[slot] else 0
            self.slopes[slot, first] -= self.carried[pair]
            for r in range(self.regime_count):
                later += self.slopes[slot, r] * self.table[slot, r]
                self.slopes[slot, r] *= rest
            self.slopes[slot, first] += self.carried[pair]
        self.slopes[self.dcc_slot, 0] -= later
        self.slopes[self.dcc_slot + 1, 0] -= later
