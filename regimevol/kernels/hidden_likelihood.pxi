# The objective: the passes in order, and the days' scores.

cdef void run_chain(States* tag, Work* w, bint backward) noexcept nogil:
    if backward:
        filter_states_adjoint(tag, &w.chain)
    else:
        filter_states(tag, &w.chain)


cdef void run_feedback(Few* tag, Work* w, bint backward) noexcept nogil:
    if w.mixing and backward:
        mixing_adjoint(tag, w)
    elif w.mixing:
        filter_mixing(tag, w)
    elif backward:
        feedback_adjoint(tag, w)
    else:
        filter_with_feedback(tag, w)


cdef void chain(Work* w, bint backward) noexcept nogil:
    if w.feedback and w.chain.order and backward:
        feedback_adjoint(<Joint*>NULL, w)
    elif w.feedback and w.chain.order:
        filter_with_feedback(<Joint*>NULL, w)
    elif (w.feedback or w.mixing) and w.chain.states == 2:
        run_feedback(<Two*>NULL, w, backward)
    elif w.feedback or w.mixing:
        run_feedback(<Several*>NULL, w, backward)
    elif w.chain.order:
        # SWARCH's many rows are filtered block by block, while they are in the cache.
        return
    elif w.chain.states == 2:
        run_chain(<Two*>NULL, w, backward)
    elif w.chain.states == 3:
        run_chain(<Three*>NULL, w, backward)
    elif w.chain.states == 4:
        run_chain(<Four*>NULL, w, backward)
    else:
        run_chain(<Five*>NULL, w, backward)


cdef class Likelihood(Objective):
    """`source` and `constants` give a matrix of slopes for each row of `drivers`, and then the transition matrix, as a
    schedule's do. In each row of that, the cell in column `dependent` is 1 less the others. `typical` is each
    parameter's order of size.

    A margin after the states' starts them up. The first `averaged` slots of its mean are the states' own, averaged
    over the stationary distribution, and it finds them after the parameters.
    """

    cdef Work work
    cdef Margins group
    cdef Schedule transition
    cdef const double[:, ::1] drivers
    cdef bint has_ratios
    # None where the filter feeds the shocks or the transitions vary. Their scores are differences.
    cdef Tangents tangents
    cdef Forward pushed
    cdef const int[::1] dependent
    cdef const double[::1] typical
    cdef int averaged
    cdef double* point
    cdef double* point_bar
    cdef double* moved
    cdef double* days

    def __init__(self, Margins group, source, constants, drivers, dependent, typical, int averaged, int order,
                 int recursion, bint feedback, int first):
        cdef Work* w = &self.work
        cdef Chain* c = &w.chain
        cdef int j, K = group.count
        self.group, self.dependent, self.typical = group, dependent, typical
        self.averaged, self.size = averaged, len(typical)
        c.states, c.order, c.lagged = K, order, int(K) ** int(order)
        c.n, c.first, c.stride = group.n, first, group.stride
        c.joint, c.drivers = K * c.lagged, len(drivers)
        w.margins, w.recursion, w.feedback = group.margins, recursion, feedback
        w.mixing = recursion >= GRAY and not feedback
        cdef bint linked = w.margins.feeds_back or w.margins.reparametrised
        w.direct = order or not (feedback or linked or w.margins.term_count or w.margins.at.factor_count)
        if not (2 <= K <= MOST_STATES and c.joint <= MOST_JOINT and order <= first < c.n and len(dependent) == K
                and source.shape == (K * (1 + c.drivers), K) and drivers.shape[1] == c.n and w.margins.whole
                and not w.margins.at.factor_count * w.direct and not (w.mixing and w.margins.scaled)):
            raise ValueError("the margins do not fit the chain")
        group.schedule(&self.transition, source.reshape(-1, 1), constants.reshape(-1, 1), 0)
        if group.size > self.size + averaged:
            raise ValueError("the schedules have more parameters than the model")
        c.base, c.transition, c.transition_bar = self.transition.values, self.transition.values, self.transition.bar
        if c.drivers:
            self.drivers = drivers
            c.base, c.driver = c.base + c.drivers * K * K, &self.drivers[0, 0]
            c.transition, c.transition_bar = group.arena.take(K * K), group.arena.take(K * K)
            c.ratio, c.daily_bar = group.rows(K * K), group.rows(K * K)
        self.allocate()
        for j in range(K):
            self.steer(w.margins + j)
        if not (feedback or group.daily or c.drivers):
            self.allocate_tangents()

    cdef int allocate(self) except -1:
        cdef Work* w = &self.work
        cdef Chain* c = &w.chain
        cdef Margins group = self.group
        cdef int m, size = self.size + self.averaged, carried = c.joint if w.feedback else max(c.lagged, c.states)
        c.chance, c.entry = group.arena.take(c.joint), group.arena.take(c.joint)
        self.point, self.point_bar, self.moved = group.arena.take(size), group.arena.take(size), group.arena.take(size)
        c.shift, c.mass, self.days, w.surprise = group.rows(1), group.rows(1), group.rows(self.size + 1), group.rows(1)
        c.density, c.prior, c.behind = group.rows(c.joint), group.rows(carried), group.rows(carried)
        w.d_shock, w.precision = group.rows(c.joint), <double**>group.arena.take(c.joint)
        for m in range(MOST_SHAPES):
            w.d_shapes[m] = group.rows(c.joint) if m < w.margins.at.shape_count else w.d_shock
        for m in range(c.joint):
            w.precision[m] = group.rows(1) if c.order else w.margins[m].precision
        return 0

    cdef int allocate_tangents(self) except -1:
        cdef Forward* f = &self.pushed
        cdef Margins group = self.group
        cdef int cell, p, K = group.count
        self.tangents = Tangents(group, self.size)
        f.size, f.carried = self.size, max(self.work.chain.lagged, K)
        f.directions, f.margin_count, f.scores = self.tangents.directions, group.total, self.days + group.stride
        f.d_transition, f.running = <double**>group.arena.take(f.size), group.arena.take(f.size)
        f.d_prior, f.forcing = group.arena.take(f.size * f.carried), group.arena.take(f.size * f.carried * WIDTH, False)
        for cell in range(K * K):
            if (p := self.transition.source[cell]) >= 0:
                f.d_transition[p] = group.arena.take(K * K)
                f.d_transition[p][cell] += 1
                f.d_transition[p][cell // K * K + self.dependent[cell // K]] -= 1
        return 0

    cdef int steer(self, Margin* margin) except -1:
        """Gives a margin the rows that this engine writes in its place."""
        cdef Work* w = &self.work
        if w.direct:
            # A joint state has a level of its own, so the margin's must not enter the tangents.
            fill(margin.link_level, 0, margin.n)
        if w.chain.order:
            margin.bar_features, margin.reader_count = self.group.rows(margin.features), 0
        if w.feedback:
            margin.shock, margin.innovation = self.group.rows(1), w.surprise
        if w.recursion >= GRAY:
            margin.level = self.group.rows(1)
        if w.mixing:
            # Without an order, the margin leaves out the recursion of its levels.
            margin.order, margin.link_level = 0, margin.precision
        return 0

    cdef bint load(self, const double* x) noexcept nogil:
        cdef Work* w = &self.work
        cdef int i, j, source, K = w.chain.states
        cdef double* P = self.transition.values + w.chain.drivers * K * K
        cdef double rest
        cdef Schedule* own
        load(&self.transition, x)
        for j in range(K):
            P[j * K + self.dependent[j]] = 0
            rest = 1 - total(P + j * K, K)
            P[j * K + self.dependent[j]] = rest if fabs(rest) > 1e-13 else 0
        for j in range(self.transition.slots):
            self.has_ratios = self.has_ratios and not self.transition.changed[j]
        if w.chain.drivers and not self.has_ratios:
            find_ratios(&w.chain, self.transition.values)
            self.has_ratios = True
        if not start_chain(&w.chain):
            return False
        memcpy(self.point, x, self.size * sizeof(double))
        fill(self.point + self.size, 0, self.averaged)
        for j in range(K):
            own = &w.margins[j].schedule
            for i in range(self.averaged):
                self.point[self.size + i] += w.chain.start[j] * (
                    x[own.source[i]] if own.source[i] >= 0 else own.values[i])
        self.group.load(self.point)
        return True

    cdef int forward(self, const double* x) except -1 nogil:
        """0 where the chain or the start-up does not exist, and 2 where a variance is not positive."""
        cdef Work* w = &self.work
        cdef Py_ssize_t t, n = w.chain.n
        cdef int j
        if not self.load(x):
            return 0
        if w.feedback:
            if not self.group.prepare_days():
                return 0
        elif w.direct:
            direct_densities(w)
        else:
            if not self.group.filter():
                return 0
            for j in range(0 if w.mixing else w.chain.states):
                for t from 0 <= t < (n if w.margins[j].refiltered else 0) by BLOCK:
                    if not isfinite(link(w.margins + j, t, block_from(t, n))):
                        return 2
                w.margins[j].refiltered = False
            for t from 0 <= t < (0 if w.mixing else n) by BLOCK:
                scaled_densities(w, t, block_from(t, n), False)
        chain(w, False)
        return 1

    cdef void backward(self, double* gradient) noexcept nogil:
        cdef Work* w = &self.work
        cdef Chain* c = &w.chain
        cdef int i, j, K = c.states
        cdef Py_ssize_t t
        cdef double dependent_bar
        cdef double* base_bar = self.transition.bar + c.drivers * K * K
        cdef Margin* margin
        self.group.clear()
        clear(&self.transition)
        fill(c.start_bar, 0, K)
        for j in range(K * K if c.drivers else 0):
            c.transition_bar[j] = 0
            fill(c.daily_bar + j * c.stride, 0, c.n)
        fill(self.point_bar, 0, self.size + self.averaged)
        for j in range(K):
            margin = w.margins + j
            fill(margin.bar_residual, 0, c.n)
            for i in range(margin.features if c.order else 0):
                fill(margin.bar_features + i * c.stride, 0, c.n)
        chain(w, True)
        if w.direct and not w.feedback:
            direct_adjoint(w)
        for t from (-1 if w.direct or w.feedback else last_block(c.n)) >= t >= 0 by BLOCK:
            for j in range(K):
                densities_adjoint(w, j, t, block_from(t, c.n))
                if w.mixing:
                    credit_levels(w.margins + j, t, block_from(t, c.n))
            if not w.mixing:
                self.group.pull_back(t, block_from(t, c.n))
        self.group.finish(w.feedback, self.point_bar)
        for j in range(K):
            margin = w.margins + j
            for i in range(self.averaged):
                c.start_bar[j] -= self.point_bar[self.size + i] * margin.schedule.values[i]
                if margin.schedule.source[i] >= 0:
                    self.point_bar[margin.schedule.source[i]] += c.start[j] * self.point_bar[self.size + i]
        stationary_adjoint(c)
        if c.drivers:
            ratios_adjoint(c, self.transition.bar, base_bar)
        for j in range(K):
            dependent_bar = base_bar[j * K + self.dependent[j]]
            for i in range(K):
                base_bar[j * K + i] -= dependent_bar
        unload(&self.transition, -1, self.point_bar)
        memcpy(gradient, self.point_bar, self.size * sizeof(double))

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef Chain* c = &self.work.chain
        self.evaluations += 1
        cdef double loglik = total(c.shift + c.first, c.n - c.first) if self.forward(x) == 1 else INFINITY
        if not isfinite(loglik):
            return INFINITY
        if gradient != NULL:
            self.backward(gradient)
        return -loglik

    cdef bint has_strayed(self) noexcept nogil:
        return self.group.memory() >= 0

    cdef void daily(self, Out out) noexcept nogil:
        """Each day's log-likelihood at the point last evaluated."""
        cdef Chain* c = &self.work.chain
        cdef const double* mass = c.mass + c.first
        cdef const double* shift = c.shift + c.first
        cdef Py_ssize_t t
        c.mass[c.first - 1] = 1
        for t in range(c.n - c.first):
            out[t] = shift[t] + vlog(mass[t] / mass[t - 1])

    cdef int differences(self, const double* x, double relative) except -1 nogil:
        """Rows 1 and on of `days` get each day's score, by a difference from the point last evaluated."""
        cdef Py_ssize_t t, n = self.work.chain.n - self.work.chain.first
        cdef int i
        cdef double step
        cdef double* row
        self.daily(self.days)
        memcpy(self.moved, x, self.size * sizeof(double))
        for i in range(self.size):
            row, step = self.days + (i + 1) * self.group.stride, relative * (fabs(x[i]) + 0.01 * self.typical[i])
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

    cdef bint derivatives(self, const double* x) noexcept nogil:
        """The same rows by a forward derivative. False where there is none, or where it holds for a shorter way than
        a difference goes: on a probability of 0 that a spike calls for, it can pass 1e100."""
        cdef Py_ssize_t n = self.work.chain.n - self.work.chain.first
        cdef const double* row
        cdef int i
        if self.tangents is None:
            return False
        find_scores(&self.pushed, &self.work, self.tangents)
        for i in range(self.size):
            row = self.days + (i + 1) * self.group.stride
            if not sqrt(dot(row, row, n)) * 1e-7 * (fabs(x[i]) + 0.01 * self.typical[i]) < 1:
                return False
        return True

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        """The scores' outer product, with a ridge that keeps the steps of an idle state's parameters finite."""
        cdef int i, j, k = self.size
        cdef Py_ssize_t stride = self.group.stride, n = self.work.chain.n - self.work.chain.first
        if not self.derivatives(x):
            self.differences(x, 1e-7)
        for i in range(k):
            for j in range(i + 1):
                out[i * k + j] = out[j * k + i] = dot(self.days + (i + 1) * stride, self.days + (j + 1) * stride, n)
            out[i * k + i] += 0.01 / (self.typical[i] * self.typical[i] + x[i] * x[i])
        return 0

    def scores(self, const double[::1] x):
        """By parameter and day."""
        cdef Py_ssize_t i, n = self.work.chain.n - self.work.chain.first
        cdef double[:, ::1] out = np.zeros((self.size, n))
        if isfinite(self.value(x)) and self.derivatives(&x[0]):
            for i in range(self.size):
                memcpy(&out[i, 0], self.days + (i + 1) * self.group.stride, n * sizeof(double))
            return np.asarray(out)
        for relative in (1e-6, -1e-6):
            self.value(x)
            self.differences(&x[0], relative)
            for i in range(self.size):
                add_multiple(&out[i, 0], 0.5, self.days + (i + 1) * self.group.stride, n)
        return np.asarray(out)

    def lowest_variance(self, x):
        cdef Work* w = &self.work
        cdef double highest = 0
        cdef Py_ssize_t m, t
        self.value(x)
        for m in range(w.chain.joint):
            for t in range(w.chain.first, w.chain.n):
                highest = max(highest, w.precision[m][t])
        return 1 / highest

    def series(self, x):
        """By joint state: its stationary probability, and each scored day's variance and log density; then all days'
        surprises, where the filter feeds back. None where the start-up does not exist."""
        cdef Work* w = &self.work
        cdef Chain* c = &w.chain
        cdef const double[::1] point = np.append(x, 0.0)
        cdef Py_ssize_t t, n = c.n - c.first
        cdef int m, outcome
        if len(x) != self.size:
            raise ValueError(f"expected {self.size} parameters, got {len(x)}")
        if not (outcome := self.forward(&point[0])):
            return None
        cdef double[:, ::1] logs = np.zeros((c.joint, n)), precisions = np.empty((c.joint, n))
        cdef double[::1] surprises = np.zeros(c.n)
        memcpy(&surprises[0], w.surprise, c.n * w.feedback * sizeof(double))
        for m in range(c.joint if outcome == 1 else 0):
            memcpy(&precisions[m, 0], w.precision[m] + c.first, n * sizeof(double))
            for t from c.first <= t < c.n by BLOCK:
                log_density(w, m, m // c.lagged, t, block_from(t, c.n), &logs[m, t - c.first])
        with np.errstate(all="ignore"):
            variances = 1 / np.asarray(precisions)
            if outcome != 1:
                variances = np.array([self.group.series(m)[1][c.first:] for m in range(c.states)])
            return (
                np.array([max(c.chance[m], 0) for m in range(c.joint)]), variances, logs - 0.5 * np.log(variances),
                np.asarray(surprises) if w.feedback else None)
