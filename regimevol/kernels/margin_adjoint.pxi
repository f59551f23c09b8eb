# The backward pass: from an engine's `pull` and `bar_residual` to the derivatives in the schedule's slots.

cdef void credit_scale(Margin* m, Py_ssize_t t, Py_ssize_t n, const double* bar) noexcept nogil:
    """From the derivative in each day's log(g). That in the slot of g is divided by g at the end."""
    cdef int slot
    if m.at.scale >= 0:
        credit(&m.schedule, m.at.scale, t, n, 1, bar, m.ones)
    for slot in range(m.at.factor, m.at.factor + m.at.factor_count):
        credit(&m.schedule, slot, t, n, 1, bar, m.regressor[slot] + t)


cdef void credit_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, const double* bar) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef double own[BLOCK]
    cdef int slot
    if m.multiplier:
        sum_intercepts(m, t, n, own)
        credit(s, m.multiplier, t, n, 1, bar, own)
        if not t:
            credit(s, m.multiplier + 1, 0, 1, 1, bar, own)
            credit(s, m.multiplier + 2, 0, 1, 1, bar, m.startup.early + m.features)
            m.startup.bar_early[m.features] += bar[0] * cell(s, m.multiplier + 2, 0)
        memcpy(own, bar, n * sizeof(double))
        weigh_intercepts(m, t, n, own)
        bar = own
    for slot in range(m.at.intercept, m.at.intercept + m.at.intercept_count):
        credit(&m.schedule, slot, t, n, 1, bar, regressor_at(m, slot, t))


cdef void credit_levels(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """Once the block's `pull` and `bar_level` are complete."""
    cdef int j
    if m.at.power >= 0:
        credit(&m.schedule, m.at.power, t, n, 1, m.pull, m.link_power + t * m.whole)
    credit_scale(m, t, n, m.pull)
    credit_intercepts(m, t, n, m.bar_level + t)
    if m.span:
        credit_span(m, t, n)
    for j in range(m.span, m.term_count):
        credit(&m.schedule, m.terms[j].slot, t, n, 1, m.bar_level + t, m.terms[j].row + t)


cdef void back_through_coupling(Margin* margins, int count, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """The readers of a margin's level are its last."""
    cdef Py_ssize_t day
    cdef int i, j
    cdef double bar
    cdef Margin* m
    for day in range(t + n - 1, t - 1, -1):
        for i in range(count):
            m = margins + i
            bar = m.bar_level[day]
            for j in range(m.reader_count - count * m.at.beta_count, m.reader_count):
                bar += read_on(m.readers + j, day)
            m.bar_level[day] = bar


cdef void back_through_days(Margin* margins, int count, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """Under an in-mean term. Completes `bar_residual` too."""
    cdef Py_ssize_t day
    cdef int i
    cdef double bar_level, bar
    cdef Margin* m
    for i in range(count):
        find_slopes(margins + i, t, n, True)
    for day in range(t + n - 1, t - 1, -1):
        for i in range(count):
            m = margins + i
            m.bar_residual[day] = bar = (
                m.bar_residual[day] + react_back_on(m, day, day - t, &bar_level) + innovation_back_on(m, day))
            m.pull[day - t] += bar * risk_slope_on(m, day)
            m.bar_level[day] = bar_level + m.pull[day - t] * m.link_level[day if m.whole else day - t]


cdef void find_bar_feature(Margin* m, int feature, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil:
    cdef const Reader* reader
    cdef Py_ssize_t later
    cdef int j
    fill(out, m.bar_means[feature], n)
    if m.bar_features:
        add_multiple(out, 1, m.bar_features + feature * m.stride + t, n)
    if m.span:
        back_through_span(m, t, n, out)
    for j in range(m.span, m.reader_count):
        reader = m.readers + j
        if reader.term.signal == feature:
            later = t + reader.term.lag
            add_term(reader.schedule, reader.term.slot, later, n, 1, reader.bar_level + later, out)


cdef void back_through_features(Margin* m, Py_ssize_t t, Py_ssize_t n, Out bar) noexcept nogil:
    """Adds the derivative in each shock, and credits the slots that the step reads."""
    cdef int c, k
    add_multiple(bar, 2 * m.bar_means[m.features], m.shock + t, n)
    for c in range(0 if m.idle and m.feeds_back else m.features):
        find_bar_feature(m, c, t, n, m.work)
        feature_slope(m, c, SHOCK, t, n, m.other)
        add_product(bar, m.work, m.other, n)
        for k in range(m.read_count):
            if m.schedule.wanted[m.read_slots[k]]:
                feature_slope(m, c, m.read_arguments[k], t, n, m.other)
                credit(&m.schedule, m.read_slots[k], t, n, 1, m.work, m.other)
        if m.gaps[c]:
            find_bar_feature(m, c, t + m.gaps[c], n, m.work)
            feature_slope(m, c, EARLIER, t + m.gaps[c], n, m.other)
            add_product(bar, m.work, m.other, n)


cdef void back_through_shocks(Margin* m, Py_ssize_t t, Py_ssize_t n, bint solved) noexcept nogil:
    """Where a daily loop has `solved` for `bar_residual`, only the slots are left to credit."""
    cdef Schedule* s = &m.schedule
    cdef double* bar = m.bar_residual + t
    cdef Py_ssize_t i
    cdef int j
    if m.idle:
        fill(bar, 0, n)
    if m.scaled or (solved and m.read_count):
        fill(m.bar_shock, 0, n)
        back_through_features(m, t, n, m.bar_shock)
    elif m.term_count and not solved:
        back_through_features(m, t, n, bar)
    if m.scaled:
        if not solved:
            add_product(bar, m.bar_shock, m.root_scale + t, n)
        for i in range(n):
            m.work[i] = -0.5 * m.bar_shock[i] * m.shock[t + i]
        credit_scale(m, t, n, m.work)
    if not solved:
        follow_ma(m, bar, t, n, -1)
    for j in range(m.at.linear_count):
        credit(s, j, t, n, -1, bar, regressor_at(m, j, t))
    for j in range(m.at.ma_count):
        credit(s, m.at.ma + j, t, n, -1, bar, m.innovation + t - 1 - j)
    if m.at.risk >= 0:
        credit(s, m.at.risk, t, n, -1, bar, m.risk + t)


cdef void back_through_derived(Margin* m) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef int j, r
    for r in range(s.regimes):
        if m.at.scale >= 0:
            s.bar[m.at.scale * s.regimes + r] /= s.values[m.at.scale * s.regimes + r]
        for j in range(m.outputs):
            to_parameters(m, j, r, s.bar[(s.slots + 1 + j) * s.regimes + r], s.bar + r, s.regimes)
