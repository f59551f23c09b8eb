# An engine's margins, and the order of their stages.

cdef class Margins:
    """Margins with one kind of mean, on the same days. The first `count` are filtered; any others only start those up.

    They may be a model's series, its hidden states, or one model at several points, since each has its own schedule.
    With `whole`, precisions and links are kept for all days, not only for the block last linked.
    """

    def __init__(self, inputs, int count, regimes, bint whole=False):
        cdef const int[::1] given
        cdef int* regime
        cdef Py_ssize_t t
        cdef int i
        self.arena, self.kept, self.count, self.total, self.n = Arena(), [inputs], count, len(inputs), len(inputs[0].y)
        self.pad = (max([each.layout.depth for each in inputs]) + 8) // 8 * 8
        # An odd number of cache lines, so that the rows of one day do not compete for the same cache set.
        self.stride = ((self.n + 7) // 8 + self.pad // 4 | 1) * 8
        if not (self.n and 0 < count <= self.total):
            raise ValueError("there is nothing to filter")
        if regimes is not None:
            given, regime = regimes, <int*>self.arena.take(self.stride // 2 + 1)
            if given.shape[0] != self.n:
                raise ValueError("the regimes have the wrong length")
            i = inputs[0].source.shape[1]
            for t in range(self.n):
                if not 0 <= given[t] < i:
                    raise ValueError("a regime is out of range")
                regime[t] = given[t]
            self.regime = regime
        self.margins = <Margin*>self.arena.take(self.total * sizeof(Margin) // 8 + 1)
        for i in range(self.total):
            read_margin(self, i, inputs[i], whole)
        self.daily = self.margins.at.risk >= 0
        connect(self)

    cdef double* rows(self, int count) except NULL:
        """Whole series, with zeros before and after."""
        cdef double* start = self.arena.take(count * self.stride, False) + self.pad
        cdef int i
        for i in range(count):
            fill(start + i * self.stride - self.pad, 0, self.pad)
            fill(start + i * self.stride + self.n, 0, self.pad)
        return start

    cdef int schedule(self, Schedule* s, source, constants, int derived) except -1:
        """On the margins' regimes."""
        cdef const int[:, :] positions = source
        cdef const double[:, :] known = constants
        cdef int slot, r, k = positions.shape[1], rows = positions.shape[0] + derived
        if known.shape[0] != positions.shape[0] or known.shape[1] != k or (k > 1) != (self.regime != NULL):
            raise ValueError("the schedule does not match the regimes")
        s.slots, s.derived, s.regimes, s.regime = positions.shape[0], derived, k, self.regime
        s.values = self.arena.take(3 * rows * k + 4 * k + 2 * rows)
        s.bar, s.bins = s.values + rows * k, s.values + 2 * rows * k
        s.source = <int*>(s.bins + 4 * k)
        s.switches, s.wanted, s.changed = s.source + rows * k, s.source + rows * (k + 1), s.source + rows * (k + 2)
        for slot in range(s.slots):
            for r in range(k):
                s.source[slot * k + r], s.values[slot * k + r] = positions[slot, r], known[slot, r]
                self.size = max(self.size, positions[slot, r] + 1)
                s.wanted[slot] |= positions[slot, r] >= 0
                s.switches[slot] |= positions[slot, r] != positions[slot, 0] or (
                    r and positions[slot, r] < 0 and known[slot, r] != known[slot, 0])
        return 0

    cdef int shocks(
        self, Shocks* shocks, Schedule* s, CompiledDensity density, int slot, int count, int dimension
    ) except -1:
        cdef int r
        if density is None or not 0 <= count <= MOST_SHAPES:
            raise ValueError("the density has no kernel, or too many shapes")
        shocks.schedule, shocks.slot, shocks.count = s, slot, count
        for r in range(count):
            shocks.switches |= s.switches[slot + r]
        shocks.by_regime = <Density*>self.arena.take(s.regimes * sizeof(Density) // 8)
        shocks.packed = self.arena.take(6 * BLOCK * shocks.switches)
        for r in range(s.regimes):
            shocks.by_regime[r].evaluate, shocks.by_regime[r].dimension = density.function, dimension
        return 0

    cdef void load(self, const double* x) noexcept nogil:
        cdef int i
        for i in range(self.total):
            load_margin(self.margins + i, x)

    cdef int filter(self) except -1 nogil:
        """Only what the changed slots reach, since differences change one at a time. 0 where there is no start-up."""
        cdef int i, most = 0
        cdef Py_ssize_t t
        cdef Margin* m
        for i in range(self.total):
            most = max(most, self.margins[i].stale)
        if self.daily and most:
            if not self.prepare_days():
                return 0
            for t in range(self.n):
                for i in range(self.count):
                    m = self.margins + i
                    react_on(m, t, residual_on(m, t, variance_on(m, t)))
        elif most:
            for i in range(self.total):
                m = self.margins + i
                if m.stale == 2:
                    find_shocks(m)
                m.stale = m.stale > 0 or self.coupled or (self.spills and most == 2)
            for i in range(self.count):
                if self.margins[i].stale and not start_up(self.margins + i):
                    return 0
            for t from 0 <= t < self.n by BLOCK:
                find_levels(self.margins, self.count, self.coupled, t, block_from(t, self.n))
        for i in range(self.total):
            m = self.margins + i
            m.refiltered, m.stale = m.refiltered or m.stale, 0
        return 1

    cdef int prepare_days(self) except -1 nogil:
        """Before a loop over the days: the start-up, and all that is known without a recursion."""
        cdef Py_ssize_t t
        cdef Margin* m
        cdef int i
        for i in range(self.count, self.total):
            if self.margins[i].stale == 2:
                find_shocks(self.margins + i)
            self.margins[i].stale = 0
        for i in range(self.count):
            m = self.margins + i
            m.stale = 2
            if not start_up(m):
                return 0
            for t from 0 <= t < self.n by BLOCK:
                find_known(m, t, block_from(t, self.n))
                find_intercepts(m, t, block_from(t, self.n), m.level + t)
        return 1

    cdef void clear(self) noexcept nogil:
        cdef Margin* m
        cdef int i
        for i in range(self.total):
            m = self.margins + i
            clear(&m.schedule)
            fill(m.startup.bar_early, 0, m.features + 1)
            fill(m.bar_means, 0, m.features + 1)

    cdef void pull_back(self, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
        """One block, from the last to the first, once each margin has its `pull` and `bar_residual` there."""
        cdef Margin* m
        cdef int i
        if self.daily:
            back_through_days(self.margins, self.count, t, n)
        for i in range(0 if self.daily else self.count):
            m = self.margins + i
            multiply(m.bar_level + t, m.pull, m.link_level + t * m.whole, n)
            if not self.coupled:
                recur(m.bar_level + t, level_weights(m, t, n, True), m.order, n, -1)
        if self.coupled and not self.daily and not couple(self.margins, self.count, NULL, t, n, -1):
            back_through_coupling(self.margins, self.count, t, n)
        for i in range(self.count):
            credit_levels(self.margins + i, t, n)

    cdef void finish(self, bint solved, double* gradient) noexcept nogil:
        """Adds the negative log-likelihood's gradient. `solved`: an engine's own loop has completed `bar_residual`."""
        cdef Py_ssize_t t
        cdef Margin* m
        cdef int i
        for i in range(self.count):
            if self.margins[i].reader_count:
                back_through_first_days(self.margins, self.margins + i)
        for i in range(self.count):
            back_through_startup(self.margins + i)
        for i in range(self.total):
            m = self.margins + i
            for t from (last_block(self.n) if m.shocks_wanted else -1) >= t >= 0 by BLOCK:
                back_through_shocks(m, t, block_from(t, self.n), (solved or self.daily) and not m.idle)
            back_through_derived(m)
            unload(&m.schedule, -1, gradient)

    def run(self, x):
        """Filters at x, and says whether the start-up exists there."""
        cdef const double[::1] point = np.append(x, 0.0)
        cdef int started
        if len(x) < self.size:
            raise ValueError(f"expected {self.size} parameters")
        with nogil:
            self.load(&point[0])
            started = self.filter()
        return bool(started)

    def series(self, index):
        """Of one margin as last filtered: its residuals, variances and shocks, and the levels that terms read."""
        cdef Margin* m = self.margins + <int>range(self.count)[index]
        residuals, variances, levels = np.empty(self.n), np.empty(self.n), np.empty(self.n)
        shocks = residuals if m.shock == m.residual else np.empty(self.n)
        cdef double[::1] e = residuals, h = variances, u = shocks, v = levels
        cdef Py_ssize_t t
        with nogil:
            memcpy(&e[0], m.residual, self.n * sizeof(double))
            memcpy(&u[0], m.shock, self.n * sizeof(double))
            memcpy(&v[0], m.signals + m.features * m.stride, self.n * sizeof(double))
            (<Step>m.step).variance(window(m, 0, self.n), &h[0])
            for t in range(self.n if m.scaled else 0):
                h[t] /= m.root_scale[t] * m.root_scale[t]
        return residuals, variances, shocks, levels

    def early(self, index):
        """The start-up's values for the features and the level."""
        cdef Margin* m = self.margins + <int>range(self.count)[index]
        return [m.startup.early[j] for j in range(m.features + 1)]

    def leads(self, index):
        """What the start-up adds to each of the first levels through the terms."""
        cdef Margin* m = self.margins + <int>range(self.count)[index]
        cdef int j, t
        leads = [m.startup.leads[t] for t in range(max([1] + [m.terms[j].lag for j in range(m.term_count)]))]
        for j in range(m.term_count):
            for t in range(m.terms[j].lag):
                leads[t] += cell(&m.schedule, m.terms[j].slot, t) * m.terms[j].row[t]
        return leads

    cdef double memory(self) noexcept nogil:
        """The log growth per day of a change in the first levels, at the point last filtered, in the margin that
        feeds back and forgets slowest. At order 1 it is the mean log of a level's derivative in the one before."""
        cdef double most = -INFINITY
        cdef int i
        for i in range(self.count):
            if self.margins[i].feeds_back:
                most = max(most, memory_of(self.margins + i))
        return most

    def growth_of_errors(self, index=None):
        """The same, or that of one margin. Where it is not negative, the filter is not invertible."""
        return self.memory() if index is None else memory_of(self.margins + <int>range(self.count)[index])

    def amplification(self):
        """The log of the most that a stretch of days magnifies a change in a level, at the point last filtered."""
        cdef Py_ssize_t i, n, t
        cdef double run, most = 0
        cdef const double* weights
        cdef Margin* m
        cdef int index, j
        for index in range(self.count):
            m, run = self.margins + index, 0
            for t from 0 <= t < self.n * m.feeds_back by BLOCK:
                n = block_from(t, self.n)
                weights = level_weights(m, t, n, False)
                fill(m.work, 0, n)
                for j in range(m.order):
                    add_multiple(m.work, 1, weights + j * BLOCK, n)
                for i in range(n):
                    m.work[i] = vlog(fabs(m.work[i]) + 1e-300)
                for i in range(n):
                    run = max(run + m.work[i], 0)
                    most = max(most, run)
        return most


cdef double memory_of(Margin* m) noexcept nogil:
    cdef double logarithm = 0, size
    cdef double* change = m.bar_shock
    cdef const double* weights
    cdef Py_ssize_t i, n, t
    cdef int j
    fill(change, 1, m.order)
    for t from 0 <= t < m.n by BLOCK:
        n = block_from(t, m.n)
        # Dated by the earlier level, so that each day's shock counts. The last days' regimes are padding.
        weights = level_weights(m, t, n, m.order == 1)
        if m.order == 1:
            for i in range(n):
                m.work[i] = fabs(weights[i]) + 1e-30
            logarithm += sum_log(m.work, n)
            continue
        for i in range(n):
            size = 0
            for j in range(m.order - 1, -1, -1):
                size, change[j + 1] = size + weights[j * BLOCK + i] * change[j], change[j]
            change[0] = size
            if i % 8 == 7 or i == n - 1:
                size = sqrt(dot(change, change, m.order)) + 1e-150
                logarithm += log(size)
                for j in range(m.order):
                    change[j] /= size
    return logarithm / m.n if isfinite(logarithm) else INFINITY
