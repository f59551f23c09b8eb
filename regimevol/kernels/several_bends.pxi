# The second derivatives of DCC's loss along the moves of z. `models/several/bends.py` has the formulas and the names.

cdef class Bends:
    """`add` takes the blocks in order. It sums `margins`, leaves the block's `g`, `f` and `alpha`, and
    returns its length."""

    cdef Likelihood kernel
    cdef const double[:, ::1] moves
    cdef const double[::1] weight, bend
    # By entry of Q, the slope of all later days' losses in each day's z z'.
    cdef double[:, ::1] later
    # The lower triangle of the result; and each v on the day after the last block.
    cdef readonly double[:, ::1] margins, carried
    # One block. Matrices have a row per entry. `f` holds P v until the block's sums are done.
    cdef readonly double[:, ::1] g, f, alpha
    cdef double[:, ::1] negated, stiffness, v, pull, halves, diagonals

    def __init__(self, Likelihood kernel, moves, weight, bend):
        """After the kernel's `solved_shocks`. `moves` has a row for each series' first parameter, then its second."""
        cdef int i, j, m = kernel.m, own = len(moves)
        cdef Py_ssize_t n = kernel.n, width = kernel.width
        cdef double* row
        if kernel.tangents is None or not kernel.dynamic or not moves.shape[1] == len(weight) == len(bend) == n:
            raise ValueError("the arrays do not match the kernel")
        self.kernel, self.moves, self.weight, self.bend = kernel, moves, weight, bend
        self.later, self.margins, self.carried = np.zeros((kernel.pairs, n)), np.zeros((own, own)), np.zeros((own, m))
        self.g, self.negated, self.stiffness = lined(m * m, width), lined(m * m, width), lined(m * m, width)
        self.alpha, self.halves, self.diagonals = np.zeros((3, own, width))
        self.v, self.pull, self.f = lined(m, width), lined(m, width), lined(own * m, width)
        fill(&kernel.decays[0], kernel.table[kernel.dcc_slot + 1, 0], n)
        for i in range(m if n > 1 else 0):
            for j in range(i + 1):
                row = &self.later[pair_of(i, j), 0]
                add_multiple(
                    row, kernel.table[kernel.dcc_slot, 0] * (1 + (i == j)), &kernel.daily_slopes[pair_of(i, j), 1],
                    n - 1)
                scan(row + n - 2, &kernel.decays[n - 1], n - 1, -1)

    def add(self, Py_ssize_t start):
        cdef int p, other, m = self.kernel.m, own = self.moves.shape[0]
        cdef Py_ssize_t count = min(self.kernel.days, self.kernel.n - start)
        if start < 0 or count <= 0:
            raise ValueError("the block lies outside the sample")
        with nogil:
            self.find_matrices(start, count)
            for p in range(own):
                self.follow(p, start, count)
                for other in range(p + 1):
                    self.margins[p, other] += self.between(p, other, start, count)
            for p in range(own * m):
                add_product(&self.f[p, 0], &self.alpha[p // m, 0], &self.pull[p % m, 0], count)
        return count

    cdef void find_matrices(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """G from the slopes in Q, then -P, and what multiplies alpha alpha'."""
        cdef int i, j, m = self.kernel.m
        cdef Py_ssize_t t
        cdef const double* weight = &self.weight[start]
        cdef const double* bend = &self.bend[start]
        cdef const double* slope
        cdef const double* first
        cdef const double* second
        cdef Out g, negated, stiffness
        for i in range(m):
            first = &self.kernel.daily_solved[i, start]
            multiply(&self.pull[i, 0], weight, first, count)
            for j in range(m):
                g, negated = &self.g[i * m + j, 0], &self.negated[i * m + j, 0]
                stiffness = &self.stiffness[i * m + j, 0]
                slope, second = &self.kernel.daily_slopes[pair_of(i, j), start], &self.kernel.daily_solved[j, start]
                for t in range(count):
                    g[t] = -slope[t]
                for t in range(count if i == j else 0):
                    g[t] = 2 * g[t] + (
                        self.kernel.z_slopes[i, self.kernel.depth + start + t]
                        * self.kernel.z[i, self.kernel.depth + start + t] - 1
                    ) / self.kernel.daily_q[pair_of(i, i), start + t]
                multiply(stiffness, first, second, count)
                copy(negated, g, count)
                subtract_product(negated, weight, stiffness, count)
                for t in range(count):
                    stiffness[t] = (weight[t] * weight[t] + bend[t]) * stiffness[t] - weight[t] * negated[t]

    cdef void follow(self, int p, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """One parameter's v, alpha and P v."""
        cdef int j, m = self.kernel.m, i = p % m
        cdef Py_ssize_t t, width = self.kernel.width, at = self.kernel.depth + start
        cdef double last, a = self.kernel.table[self.kernel.dcc_slot, 0], b = self.kernel.decays[0]
        cdef const double* moved = &self.moves[p, start]
        cdef const double* q = &self.kernel.daily_q[pair_of(i, i), start]
        cdef const double* slope = &self.kernel.z_slopes[i, at]
        cdef const double* z
        cdef Out alpha = &self.alpha[p, 0], half = &self.halves[p, 0]
        cdef double* v
        for j in range(m):
            v, z = &self.v[j, 0], &self.kernel.z[j, at]
            v[0] = self.carried[p, j]
            for t in range(count - 1):
                v[t + 1] = a * moved[t] * z[t]
            scan(v + 1, &self.kernel.decays[0], count - 1, 1)
            last = b * v[count - 1] + a * moved[count - 1] * z[count - 1]
            self.carried[p, j] = last if fabs(last) > 1e-100 else 0
        v, z = &self.v[i, 0], &self.kernel.z[i, at]
        copy(&self.diagonals[p, 0], v, count)
        for t in range(count):
            alpha[t] = (moved[t] * q[t] + v[t] * z[t]) / sqrt(q[t])
        # What u and the scaling of Q to a unit diagonal add within a series is this times the other's v[i], both ways.
        for t in range(count):
            half[t] = (moved[t] * slope[t] * q[t] + v[t] * (1 - 0.5 * slope[t] * z[t])) / (q[t] * q[t])
        for j in range(m):
            subtract_product(alpha, &self.v[j, 0], &self.kernel.daily_solved[j, start], count)
            for t from 0 <= t < count by TILE:
                less_products(
                    &self.f[p * m + j, t], NULL, NULL, &self.negated[j * m, t], &self.v[0, t], width, width, 0, 0, m)

    cdef double between(self, int p, int other, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """For the parameter last followed, and one before it."""
        cdef int m = self.kernel.m, i = p % m, j = other % m
        cdef Py_ssize_t t, width = self.kernel.width
        cdef double[BLOCK] sums
        cdef const double* g = &self.g[i * m + j, 0]
        cdef const double* stiffness = &self.stiffness[i * m + j, 0]
        cdef const double* later = &self.later[pair_of(i, j), start]
        cdef const double* alpha = &self.alpha[p, 0]
        cdef const double* alpha_other = &self.alpha[other, 0]
        cdef const double* y = &self.f[p * m + j, 0]
        cdef const double* y_other = &self.f[other * m + i, 0]
        cdef const double* pull = &self.pull[j, 0]
        cdef const double* pull_other = &self.pull[i, 0]
        cdef const double* moved = &self.moves[p, start]
        cdef const double* moved_other = &self.moves[other, start]
        for t from 0 <= t < count by TILE:
            less_products(sums + t, NULL, NULL, &self.v[0, t], &self.f[other * m, t], width, width, 0, 0, m)
        for t in range(count):
            sums[t] = (
                alpha[t] * alpha_other[t] * stiffness[t] + moved[t] * moved_other[t] * later[t] - g[t] * sums[t]
                - (y[t] + alpha[t] * pull[t]) * (y_other[t] + alpha_other[t] * pull_other[t]))
        if i == j:
            add_product(sums, &self.halves[p, 0], &self.diagonals[other, 0], count)
            add_product(sums, &self.halves[other, 0], &self.diagonals[p, 0], count)
        return total(sums, count)
