# The objective: parameters to the table, the passes in order, and the days' scores.

cdef void run_chain(States* tag, Work* w, bint backward) noexcept nogil:
    if w.at.feedback and backward:
        feedback_adjoint(tag, w)
    elif w.at.feedback:
        filter_with_feedback(tag, w)
    elif w.order and backward:
        filter_windows_adjoint(tag, w)
    elif w.order:
        filter_windows(tag, w)
    elif backward:
        filter_states_adjoint(tag, w)
    else:
        filter_states(tag, w)


cdef void chain(Work* w, bint backward) noexcept nogil:
    if w.at.states == 2:
        run_chain(<Two*>NULL, w, backward)
    elif w.at.states == 3:
        run_chain(<Three*>NULL, w, backward)
    elif w.at.states == 4:
        run_chain(<Four*>NULL, w, backward)
    else:
        run_chain(<Five*>NULL, w, backward)


cdef class Likelihood(Objective):
    """`source` gives each cell of the table its parameter, or -1 where it keeps the value in `constants`.

    In each row of the transition matrix, the cell in column `dependent` is 1 less the others. `startup` is an
    array of `Early` values, None for the sample's means, or for the unconditional rule a function from a
    state's shape and skew to its `Expected` values.
    """

    cdef Work work
    cdef list kept
    cdef const double[::1] y
    cdef const double[:, ::1] design
    cdef const int[::1] source, dependent
    cdef int rule, margin
    cdef object expectations
    cdef Early early[MOST_STATES]
    cdef Expected expected[MOST_STATES]
    cdef double shapes_seen[MOST_STATES][2]
    cdef double* distance
    cdef double* moved
    cdef double* days

    def __init__(self, layout, y, design, source, constants, dependent, int first, startup, double log_unit):
        cdef Work* w = &self.work
        w.at, w.n, w.first, w.log_unit = layout, len(y), first, log_unit
        cdef int j, K = w.at.states, cells = (w.at.transition + K) * K
        w.order = w.at.arch_lags if w.at.family == SWARCH else 0
        if not (2 <= K <= MOST_STATES and w.order <= first < w.n and design.shape == (w.at.omega, w.n)
                and source.size == constants.size == cells and len(dependent) == K):
            raise ValueError("the arrays do not fit the layout")
        self.y, self.design, self.source, self.dependent = y, design, source.ravel(), dependent
        self.size, self.kept = source.max() + 1, []
        w.lagged = int(K) ** int(w.order)
        w.joint = K * w.lagged
        self.margin = (max(w.at.arch_lags, w.at.garch_lags) + 8) // 8 * 8
        # An odd number of cache lines, so that the rows of one day do not compete for the same cache set.
        w.stride = ((w.n + 7) // 8 + self.margin // 4 | 1) * 8
        self.allocate(cells)
        for j in range(cells):
            w.table[j] = constants.flat[j]
        self.rule = SAMPLE if startup is None else UNCONDITIONAL if callable(startup) else GIVEN
        self.expectations = startup
        for j in range(K):
            self.shapes_seen[j][0] = INFINITY
            if self.rule == GIVEN:
                self.early[j] = Early(startup[j][0], startup[j][1], startup[j][2])

    cdef double* take(self, Py_ssize_t length) except NULL:
        cdef double[::1] memory = np.zeros(length + 8)
        self.kept.append(memory)
        return <double*>((<size_t>&memory[0] + 63) & ~<size_t>63)

    cdef double* rows(self, Py_ssize_t count) except NULL:
        return self.take(max(count, 1) * self.work.stride) + self.margin

    cdef int allocate(self, int cells) except -1:
        cdef Work* w = &self.work
        cdef int K = w.at.states, moving = K * (w.at.arch_lags > 0), garch = K * (w.at.family != SWARCH)
        w.table, w.table_bar, w.sign_weights = self.take(cells), self.take(cells), self.take(cells)
        w.chance, w.entry, self.moved = self.take(w.joint), self.take(w.joint), self.take(self.size)
        w.shift, w.mass, self.distance, self.days = self.rows(1), self.rows(1), self.rows(1), self.rows(self.size + 1)
        w.residual, w.residual_bar, w.size, w.sign = self.rows(K), self.rows(K), self.rows(moving), self.rows(moving)
        w.size_bar, w.sign_bar = self.rows(moving - garch), self.rows(moving - garch)
        w.level, w.level_bar, w.shock = self.rows(garch), self.rows(garch), self.rows(K * w.at.feedback)
        w.carried = self.rows(K) if w.at.feedback else w.level
        w.root, w.density, w.d_shock = self.rows(w.joint), self.rows(w.joint), self.rows(w.joint)
        w.d_shape = self.rows(w.joint) if w.at.density != NORMAL else w.d_shock
        w.d_skew = self.rows(w.joint) if w.at.density == SKEW_T else w.d_shock
        w.prior, w.behind = self.rows(max(w.lagged, K)), self.rows(max(w.lagged, K))
        return 0

    cdef bint load(self, const double* x) noexcept nogil:
        cdef Work* w = &self.work
        cdef int j, m, K = w.at.states
        cdef double* P = w.table + w.at.transition * K
        cdef double rest
        for j in range(self.source.shape[0]):
            if self.source[j] >= 0:
                w.table[j] = x[self.source[j]]
        for j in range(K):
            P[j * K + self.dependent[j]] = 0
            rest = 1 - total(P + j * K, K)
            P[j * K + self.dependent[j]] = rest if fabs(rest) > 1e-13 else 0
        if not solve_stationary(w):
            return False
        for m in range(w.joint):
            w.chance[m] = path_chance(w, m, w.order + 1, -1)
            w.entry[m] = P[m % w.lagged * K // w.lagged * K + m // w.lagged] if w.order else 1
        set_densities(&w.at, w.table, w.densities)
        set_sign_weights(&w.at, w.table, w.sign_weights)
        return True

    cdef int start_up(self) except -1 nogil:
        cdef Work* w = &self.work
        cdef int j, K = w.at.states
        cdef double shape, skew
        if self.rule == SAMPLE:
            sample_startup(w, self.early, self.distance)
        for j in range(K):
            if self.rule == UNCONDITIONAL:
                shape = w.table[w.at.shape * K + j] if w.at.shape >= 0 else 0
                skew = w.table[w.at.skew * K + j] if w.at.skew >= 0 else 0
                if shape != self.shapes_seen[j][0] or skew != self.shapes_seen[j][1]:
                    with gil:
                        self.expected[j] = self.expectations(shape, skew)
                    self.shapes_seen[j][0], self.shapes_seen[j][1] = shape, skew
                if not unconditional_startup(w, j, self.expected + j, self.early + j):
                    return 0
            fill(w.size + j * w.stride - self.margin, self.early[j].size, self.margin)
            fill(w.sign + j * w.stride - self.margin, self.early[j].sign, self.margin)
            fill(w.carried + j * w.stride - self.margin, self.early[j].level, self.margin)
        return 1

    cdef int forward(self, const double* x) except -1 nogil:
        """0 where the chain or the start-up does not exist."""
        cdef Work* w = &self.work
        cdef int j, row, K = w.at.states
        if not self.load(x):
            return 0
        for j in range(K):
            memcpy(w.residual + j * w.stride, &self.y[0], w.n * sizeof(double))
            for row in range(w.at.omega):
                add_multiple(w.residual + j * w.stride, -w.table[row * K + j], &self.design[row, 0], w.n)
        if w.at.family == SWARCH:
            swarch_densities(w)
        elif not self.start_up():
            return 0
        elif not w.at.feedback:
            separate_densities(w)
        chain(w, False)
        return 1

    cdef void backward(self, double* gradient) noexcept nogil:
        cdef Work* w = &self.work
        cdef int i, j, K = w.at.states
        cdef double* P_bar = w.table_bar + w.at.transition * K
        cdef double dependent_bar
        fill(w.table_bar, 0, self.source.shape[0])
        fill(w.start_bar, 0, K)
        for j in range(K):
            fill(w.residual_bar + j * w.stride, 0, w.n)
        chain(w, True)
        if w.at.family == SWARCH:
            swarch_adjoint(w)
        else:
            garch_adjoint(w)
            if self.rule == SAMPLE:
                sample_startup_adjoint(w, self.early, self.distance)
            for j in range(K if self.rule == UNCONDITIONAL else 0):
                unconditional_startup_adjoint(w, j, self.expected + j, self.early + j)
        stationary_adjoint(w)
        for j in range(K):
            for i in range(w.at.omega):
                w.table_bar[i * K + j] = -dot(w.residual_bar + j * w.stride, &self.design[i, 0], w.n)
            dependent_bar = P_bar[j * K + self.dependent[j]]
            for i in range(K):
                P_bar[j * K + i] -= dependent_bar
        fill(gradient, 0, self.size)
        for j in range(self.source.shape[0]):
            if self.source[j] >= 0:
                gradient[self.source[j]] -= w.table_bar[j]

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef Work* w = &self.work
        self.evaluations += 1
        cdef double loglik = total(w.shift + w.first, w.n - w.first) if self.forward(x) else INFINITY
        if not isfinite(loglik):
            return INFINITY
        if gradient != NULL:
            self.backward(gradient)
        return -loglik

    cdef void daily(self, Out out) noexcept nogil:
        """Each day's log-likelihood at the point last evaluated."""
        cdef Work* w = &self.work
        cdef const double* mass = w.mass + w.first
        cdef const double* shift = w.shift + w.first
        cdef Py_ssize_t t
        w.mass[w.first - 1] = 1
        for t in range(w.n - w.first):
            out[t] = shift[t] + vlog(mass[t] / mass[t - 1])

    cdef int differences(self, const double* x, double relative) except -1 nogil:
        """Rows 1 and on of `days` get each day's score, by a difference from the point last evaluated."""
        cdef Py_ssize_t t, n = self.work.n - self.work.first
        cdef int i
        cdef double step
        cdef double* row
        self.daily(self.days)
        memcpy(self.moved, x, self.size * sizeof(double))
        for i in range(self.size):
            row, step = self.days + (i + 1) * self.work.stride, relative * (fabs(x[i]) + 0.01)
            fill(row, 0, n)
            for _ in range(2):
                self.moved[i] = x[i] + step
                if isfinite(self.evaluate(self.moved, NULL)):
                    self.daily(row)
                    for t in range(n):
                        row[t] = (row[t] - self.days[t]) * (1 / step)
                    break
                step = -step
            self.moved[i] = x[i]
        return 0

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        """The scores' outer product, with a ridge that keeps the steps of an idle state's parameters finite."""
        cdef int i, j, k = self.size
        cdef Py_ssize_t stride = self.work.stride, n = self.work.n - self.work.first
        self.differences(x, 1e-7)
        for i in range(k):
            for j in range(i + 1):
                out[i * k + j] = out[j * k + i] = dot(self.days + (i + 1) * stride, self.days + (j + 1) * stride, n)
            out[i * k + i] += 0.01 / (1 + x[i] * x[i])
        return 0

    cdef copy(self, double* first_row, int rows, Py_ssize_t start, Py_ssize_t stop):
        cdef int row
        cdef double[:, ::1] out = np.empty((rows, stop - start))
        for row in range(rows):
            memcpy(&out[row, 0], first_row + row * self.work.stride + start, (stop - start) * sizeof(double))
        return np.asarray(out)

    def scores(self, const double[::1] x):
        """By parameter and day, from central differences."""
        halves = []
        for relative in (1e-6, -1e-6):
            self.value(x)
            self.differences(&x[0], relative)
            halves.append(self.copy(self.days + self.work.stride, self.size, 0, self.work.n - self.work.first))
        return (halves[0] + halves[1]) / 2

    def lowest_variance(self, x):
        cdef Work* w = &self.work
        cdef double highest = 0
        cdef Py_ssize_t m, t
        self.value(x)
        for m in range(w.joint):
            for t in range(w.first, w.n):
                highest = max(highest, w.root[m * w.stride + t])
        return 1 / (highest * highest)

    def series(self, x):
        """By name, arrays with a row per state or joint state; None where the start-up does not exist."""
        cdef Work* w = &self.work
        cdef int m, K = w.at.states, lags = max(w.at.arch_lags, w.at.garch_lags)
        cdef const double[::1] point = np.append(x, 0.0)
        cdef Py_ssize_t t
        if len(x) != self.size:
            raise ValueError(f"expected {self.size} parameters, got {len(x)}")
        if not self.forward(&point[0]):
            return None
        cdef double[:, ::1] logs = np.empty((w.joint, w.n - w.first))
        for m in range(w.joint):
            for t in range(w.first, w.n, BLOCK):
                log_densities(w, m, t, min(<Py_ssize_t>BLOCK, w.n - t), &logs[m, t - w.first])
        root = self.copy(w.root, w.joint, w.first, w.n)
        with np.errstate(all="ignore"):
            found = {"variances": 1 / (root * root), "log_densities": logs + np.log(root)}
        history = np.zeros((3, K, lags + w.n))
        if lags:
            history[0], history[1] = self.copy(w.size, K, -lags, w.n), self.copy(w.sign, K, -lags, w.n)
        if w.at.family != SWARCH:
            history[2] = self.copy(w.carried, K, -lags, w.n)
        return {
            **found, "residuals": self.copy(w.residual, K, w.first, w.n), "history": history,
            "chance": np.array([max(w.chance[m], 0) for m in range(w.joint)]),
        }
