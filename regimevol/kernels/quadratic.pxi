# The step of the optimiser: a small quadratic programme under bounds and linear inequalities.

cdef bint cholesky(double* a, int n) noexcept nogil:
    """In place, into the lower triangle. False unless the matrix is positive definite."""
    cdef int i, j
    cdef double value
    for i in range(n):
        for j in range(i + 1):
            value = a[i * n + j] - dot(a + i * n, a + j * n, j)
            if j < i:
                a[i * n + j] = value / a[j * n + j]
            elif value > 1e-14:
                a[i * n + i] = sqrt(value)
            else:
                return False
    return True


cdef void solve_factored(const double* factor, double* x, int n) noexcept nogil:
    cdef int i
    for i in range(n):
        x[i] = (x[i] - dot(factor + i * n, x, i)) / factor[i * n + i]
    for i in range(n - 1, -1, -1):
        x[i] /= factor[i * n + i]
        add_multiple(x, -x[i], factor + i * n, i)


cdef class Programme:
    """Minimises g'd + d'Bd / 2 with lower <= x + d <= upper and rows (x + d) >= limits, by active sets.

    The matrix is scaled to a unit diagonal, so nothing depends on the parameters' units.
    """

    cdef int size, row_count
    cdef const double[::1] lower, upper, limits
    cdef const double[:, ::1] rows
    cdef double* memory
    cdef double* scale
    cdef double* slope
    cdef double* move
    cdef double* factor
    cdef double* solved
    cdef double* schur
    cdef double* multiplier
    # For each parameter -1 on its lower bound, 1 on its upper and 0 between; then 1 for each tight row.
    cdef int* state
    cdef int* loose
    cdef int* tight
    cdef int loose_count, tight_count
    cdef double ridge

    def __cinit__(self, const double[::1] lower, const double[::1] upper, const double[:, ::1] rows,
                  const double[::1] limits):
        cdef int k = lower.shape[0], r = limits.shape[0]
        self.size, self.row_count = k, r
        self.lower, self.upper, self.rows, self.limits = lower, upper, rows, limits
        self.memory = <double*>calloc(3 * k + k * k + (r + 1) * k + r * r + r + 1, sizeof(double))
        self.state = <int*>calloc(2 * (k + r) + 1, sizeof(int))
        if not self.memory or not self.state:
            raise MemoryError
        self.scale = self.memory
        self.slope = self.scale + k
        self.move = self.slope + k
        self.factor = self.move + k
        self.solved = self.factor + k * k
        self.schur = self.solved + (r + 1) * k
        self.multiplier = self.schur + r * r
        self.loose = self.state + k + r
        self.tight = self.loose + k

    def __dealloc__(self):
        free(self.memory)
        free(self.state)

    cdef double row_times(self, int row, const double* x) noexcept nogil:
        return dot(&self.rows[row, 0], x, self.size)

    cdef bint factorise(self, const double* matrix) noexcept nogil:
        cdef int a, b, n = 0, k = self.size
        for a in range(k):
            if self.state[a] == 0:
                self.loose[n] = a
                n += 1
        self.loose_count = n
        while self.ridge < 1e6:
            for a in range(n):
                for b in range(a + 1):
                    self.factor[a * n + b] = (
                        matrix[self.loose[a] * k + self.loose[b]]
                        * self.scale[self.loose[a]] * self.scale[self.loose[b]])
                self.factor[a * n + a] += self.ridge
            if cholesky(self.factor, n):
                return True
            self.ridge *= 30
        return False

    cdef void best_move(self) noexcept nogil:
        """The minimum over the loose parameters that keeps the tight rows tight, and the rows' multipliers."""
        cdef int a, b, i, m = 0, n = self.loose_count, k = self.size
        cdef double* own = self.solved + self.row_count * k
        cdef double value
        for i in range(n):
            own[i] = -self.slope[self.loose[i]] * self.scale[self.loose[i]]
        solve_factored(self.factor, own, n)
        for a in range(self.row_count):
            if self.state[k + a]:
                self.tight[m] = a
                for i in range(n):
                    self.solved[m * k + i] = self.rows[a, self.loose[i]] * self.scale[self.loose[i]]
                solve_factored(self.factor, self.solved + m * k, n)
                m += 1
        self.tight_count = m
        for a in range(m):
            self.multiplier[a] = 0
            fill(self.schur + a * m, 0, m)
            for i in range(n):
                value = self.rows[self.tight[a], self.loose[i]] * self.scale[self.loose[i]]
                self.multiplier[a] -= value * own[i]
                for b in range(m):
                    self.schur[a * m + b] += value * self.solved[b * k + i]
        # Gauss-Jordan: the rows' scales vary too much for the Cholesky routine's absolute pivot test.
        for a in range(m):
            if not self.schur[a * m + a] > 1e-300:
                self.schur[a * m + a] = 1
                self.multiplier[a] = 0
            for b in range(m):
                if b != a:
                    value = self.schur[b * m + a] / self.schur[a * m + a]
                    add_multiple(self.schur + b * m, -value, self.schur + a * m, m)
                    self.multiplier[b] -= value * self.multiplier[a]
        for a in range(m):
            self.multiplier[a] /= self.schur[a * m + a]
            add_multiple(own, self.multiplier[a], self.solved + a * k, n)
        fill(self.move, 0, k)
        for i in range(n):
            self.move[self.loose[i]] = own[i] * self.scale[self.loose[i]]

    cdef int advance(self, const double* x, double* d) noexcept nogil:
        """Follows the move up to the first constraint in its way, which becomes active. Returns it, or -1."""
        cdef int i, blocker = -1, k = self.size
        cdef double share = 1, room, rate
        for i in range(k):
            if self.move[i] != 0:
                room = (self.lower[i] if self.move[i] < 0 else self.upper[i]) - x[i] - d[i]
                if room / self.move[i] < share:
                    share, blocker = max(room / self.move[i], 0), i
        for i in range(self.row_count):
            rate = self.row_times(i, self.move)
            if not self.state[k + i] and rate < -1e-14:
                room = self.limits[i] - self.row_times(i, x) - self.row_times(i, d)
                if room / rate < share:
                    share, blocker = max(room / rate, 0), k + i
        add_multiple(d, share, self.move, k)
        if blocker >= 0:
            self.state[blocker] = -1 if blocker < k and self.move[blocker] < 0 else 1
        return blocker

    cdef void restore(self, int row, const double* x, double* d) noexcept nogil:
        """With a nearly singular matrix, rounding can carry the step past a row. This puts it back on it."""
        cdef int i
        cdef double weight = 0, excess = self.limits[row] - self.row_times(row, x) - self.row_times(row, d)
        for i in range(self.size):
            weight += self.rows[row, i] * self.rows[row, i] * (self.state[i] == 0)
        for i in range(self.size if excess > 0 and weight > 0 else 0):
            d[i] += excess / weight * self.rows[row, i] * (self.state[i] == 0)

    cdef int worst_held(self) noexcept nogil:
        """The active constraint that the minimum most wants to leave, or -1."""
        cdef int i, a, worst = -1, k = self.size
        cdef double pull, most = 1e-10
        for i in range(k):
            if self.state[i] and self.lower[i] < self.upper[i]:
                pull = self.slope[i]
                for a in range(self.tight_count):
                    pull -= self.multiplier[a] * self.rows[self.tight[a], i]
                pull *= self.state[i] * self.scale[i]
                if pull > most:
                    most, worst = pull, i
        for a in range(self.tight_count):
            if -self.multiplier[a] > most:
                most, worst = -self.multiplier[a], k + self.tight[a]
        return worst

    cdef double solve(self, const double* x, const double* g, const double* matrix, double* d) noexcept nogil:
        """Writes the step, and returns the fall that the quadratic model promises for it, or NaN."""
        cdef int i, released, k = self.size
        self.ridge = 1e-12
        for i in range(k):
            d[i] = 0
            self.slope[i] = g[i]
            self.scale[i] = 1 / sqrt(fabs(matrix[i * k + i])) if fabs(matrix[i * k + i]) > 1e-200 else 1
            if self.lower[i] == self.upper[i] or (x[i] <= self.lower[i] and g[i] >= 0):
                self.state[i] = -1
            else:
                self.state[i] = x[i] >= self.upper[i] and g[i] <= 0
        for i in range(self.row_count):
            self.state[k + i] = 0
        for _ in range(10 + 4 * (k + self.row_count)):
            if not self.factorise(matrix):
                return NAN
            self.best_move()
            released = self.advance(x, d)
            for i in range(k):
                self.slope[i] = g[i] + dot(matrix + i * k, d, k)
            if released < 0:
                released = self.worst_held()
                if released < 0:
                    break
                self.state[released] = 0
        for i in range(self.row_count):
            self.restore(i, x, d)
        return -0.5 * (dot(g, d, k) + dot(self.slope, d, k))
