# The forward derivative: how each day's residual and log(variance) move with one parameter, block by block.

cdef void add_direct(
    Margin* m, const Direction* d, Py_ssize_t t, Py_ssize_t n, double factor, const double* a, Out out
) noexcept nogil:
    """Adds factor * a on the days that have the parameter."""
    add_by_regime(out, factor, d.indicator, m.schedule.regime + t if m.schedule.switches[d.slot] else NULL, a, n)


cdef void carry(double* values, Py_ssize_t pad) noexcept nogil:
    """Keeps the end of a whole block for the next. What has decayed becomes zero before it turns subnormal."""
    cdef Py_ssize_t i
    for i in range(-pad, 0):
        values[i] = values[i + BLOCK] if fabs(values[i + BLOCK]) > 1e-120 else 0


cdef void push_known(Margin* m, Direction* d, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """The parameter's direct part in the residual, in the scale, and through that in the shock."""
    cdef Py_ssize_t i
    cdef int r, slot = d.slot
    fill(d.log_variance, 0, n)
    if not d.moves_shocks:
        return
    if t:
        carry(d.residual, m.pad)
        carry(d.shock, m.pad)
    fill(d.residual, 0, n)
    if 0 <= slot < m.at.linear_count:
        add_direct(m, d, t, n, -1, regressor_at(m, slot, t), d.residual)
    elif m.at.ma <= slot < m.at.ma + m.at.ma_count:
        add_direct(m, d, t, n, -1, m.innovation + t - 1 - (slot - m.at.ma), d.residual)
    elif 0 <= slot == m.at.risk:
        add_direct(m, d, t, n, -1, m.risk + t, d.residual)
    elif 0 <= slot == m.at.scale:
        spread(&m.schedule, m.schedule.slots, t, n, m.other)
        multiply(m.work, m.other, m.other, n)
        add_direct(m, d, t, n, 1, m.work, d.log_variance)
    elif m.at.factor <= slot < m.at.factor + m.at.factor_count:
        add_direct(m, d, t, n, 1, m.regressor[slot] + t, d.log_variance)
    for i in range(n if m.scaled else 0):
        d.shock[i] = -0.5 * m.shock[t + i] * d.log_variance[i]


cdef void push_shocks(
    Margin* m, Direction* d, Py_ssize_t width, Py_ssize_t t, Py_ssize_t n, bint daily, bint with_features
) noexcept nogil:
    """With `daily`, only the direct parts. The features' response to the level is left to the levels' recursion."""
    cdef bint through_shocks = d.moves_shocks and not daily
    cdef double* row
    cdef int c, k
    push_known(m, d, t, n)
    if through_shocks:
        follow_ma(m, d.residual, t, n, 1)
        if m.scaled:
            add_product(d.shock, d.residual, m.root_scale + t, n)
    for c in range(m.features if d.moves_features and with_features else 0):
        row = d.signals + c * width
        if t:
            carry(row, m.pad)
        if through_shocks:
            multiply(row, slopes_of(m, c, SHOCK), d.shock, n)
        else:
            fill(row, 0, n)
        if through_shocks and m.gaps[c]:
            add_product(row, slopes_of(m, c, EARLIER), d.shock - m.gaps[c], n)
        for k in range(m.read_count):
            if m.read_slots[k] == d.slot:
                feature_slope(m, c, m.read_arguments[k], t, n, m.other)
                add_direct(m, d, t, n, 1, m.other, row)


cdef void push_intercept_weights(Margin* m, Direction* d, int column, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """The level holds the plain intercept's derivative on entry. `column` is the parameter's in the Jacobian, or -1."""
    cdef Schedule* s = &m.schedule
    cdef double own[BLOCK]
    cdef int r
    weigh_intercepts(m, t, n, d.level)
    d.level[0] += 0 if t else cell(s, m.multiplier + 2, 0) * d.means[m.features]
    if column < 0:
        return
    sum_intercepts(m, t, n, own)
    for r in range(s.regimes):
        s.bins[r] = d.indicator[r] * jacobian_of(m, r, m.weighed)[column]
    add_by_regime(d.level, 1, s.bins, s.regime + t if s.switches[m.multiplier] else NULL, own, n)
    r = regime_on(s, 0)
    d.level[0] += 0 if t else d.indicator[r] * (
        jacobian_of(m, r, m.weighed + 1)[column] * own[0]
        + jacobian_of(m, r, m.weighed + 2)[column] * m.startup.early[m.features])


cdef void push_coefficients(Margin* m, Direction* d, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """The parameter's direct part in the level, and in the link."""
    cdef Schedule* s = &m.schedule
    cdef int j, r, day, column = m.inputs if d.slot == m.at.power else d.slot - m.at.shock
    cdef bint weighed = m.reparametrised and (d.slot == m.at.power or 0 <= column < m.inputs)
    cdef Term* term
    if t:
        carry(d.level, m.pad)
    fill(d.level, 0, n)
    if d.slot < 0:
        return
    if m.at.intercept <= d.slot < m.at.intercept + m.at.intercept_count:
        add_direct(m, d, t, n, 1, regressor_at(m, d.slot, t), d.level)
    elif d.slot == m.at.power:
        add_multiple(d.log_variance, 1, m.link_power + t * m.whole, n)
    if m.multiplier:
        push_intercept_weights(m, d, column if weighed else -1, t, n)
    for r in range(span_regimes(m) if m.span and weighed else 0):
        if d.indicator[r]:
            add_span(m, r, 1, jacobian_of(m, r, 0) + column, m.inputs + 1, m.signals + t, t, n, d.level)
    for j in range(m.span, m.term_count):
        term = m.terms + j
        if weighed and j < m.weighed:
            for r in range(s.regimes):
                s.bins[r] = d.indicator[r] * jacobian_of(m, r, j)[column]
            add_by_regime(d.level, 1, s.bins, s.regime + t if s.switches[term.slot] else NULL, term.row + t, n)
        elif term.slot == d.slot:
            add_direct(m, d, t, n, 1, term.row + t, d.level)
        for day in range(min(term.lag, n) if m.startup.on_parameters and j < m.driving and not t else 0):
            d.level[day] += early_weight(m, j, day) * d.means[term.signal] + (
                m.startup.early[term.signal] * d.indicator[regime_on(s, day)] * (term.parameter == d.slot))


cdef inline double moved_terms(
    const Term* terms, int count, const Direction* directions, Py_ssize_t width, int regime, Py_ssize_t i
) noexcept nogil:
    cdef double level = 0
    cdef int j
    for j in range(count):
        level += terms[j].values[regime] * directions[terms[j].origin].signals[
            terms[j].signal * width + i - terms[j].lag]
    return level


cdef inline void push_day(Margin* m, Direction* d, Py_ssize_t width, Py_ssize_t t, Py_ssize_t i) noexcept nogil:
    """Under an in-mean term, from the day's level on."""
    cdef int c
    cdef double moved
    d.log_variance[i] += d.level[i] * m.link_level[t if m.whole else i]
    moved = d.residual[i] + risk_slope_on(m, t) * d.log_variance[i]
    for c in range(m.at.ma_count):
        moved -= cell(&m.schedule, m.at.ma + c, t) * d.residual[i - 1 - c]
    d.residual[i] = moved
    if m.scaled:
        d.shock[i] += moved * m.root_scale[t]
    for c in range(m.features):
        moved = slopes_of(m, c, SHOCK)[i] * d.shock[i]
        if m.feeds_back:
            moved += slopes_of(m, c, LEVEL)[i] * d.level[i]
        if m.gaps[c]:
            moved += slopes_of(m, c, EARLIER)[i] * d.shock[i - m.gaps[c]]
        d.signals[c * width + i] += moved


cdef void average_moves(Margin* m, Direction* d, Py_ssize_t width) noexcept nogil:
    """The derivatives of the sample's means."""
    cdef Py_ssize_t t, n
    cdef int c
    for t from 0 <= t < m.n by BLOCK:
        n = block_from(t, m.n)
        if not m.feeds_back:
            find_slopes(m, t, n, False)
        push_shocks(m, d, width, t, n, False, not m.feeds_back)
        if d.moves_shocks:
            d.means[m.features] += 2 * dot(d.shock, m.shock + t, n) / m.n
        for c in range(0 if m.feeds_back else m.features):
            d.means[c] += total(d.signals + c * width, n) / m.n


cdef void start_direction(Margin* m, Direction* d, const Direction* basis, Py_ssize_t width) noexcept nogil:
    """Leaves the derivatives of the start-up values in `means`."""
    cdef Startup* s = &m.startup
    cdef int c
    fill(d.residual - m.pad, 0, m.pad)
    fill(d.shock - m.pad, 0, m.pad)
    for c in range(m.features + 1):
        d.means[c] = basis.means[c] * (s.d_variance if c == m.features else 1) if s.rule == SAMPLE_RULE else 0
        if d.slot >= 0:
            d.means[c] += s.slopes[c * m.schedule.slots + d.slot] * d.indicator[regime_on(&m.schedule, 0)]
        fill(d.signals + c * width - m.pad, 0 if s.on_parameters and c < m.features else d.means[c], m.pad)
        fill(d.signals + c * width, 0, BLOCK)


cdef class Tangents:
    """So many directions at once. Aim each at a parameter, then push it through the blocks in order. Each block
    must be linked, and the margins must stand at the point in question."""

    def __init__(self, Margins group, int count):
        cdef Margin* m
        cdef Direction* d
        cdef int k
        self.group, self.width = group, group.pad + BLOCK
        self.directions = <Direction*>group.arena.take(count * group.total * sizeof(Direction) // 8)
        self.sloped = <Py_ssize_t*>group.arena.take(2 * group.total)
        self.weighed = self.sloped + group.total
        for k in range(count * group.total):
            m, d = group.margins + k % group.total, self.directions + k
            d.residual = m.pad + group.arena.take(
                (m.features + 4) * self.width + m.features + 1 + m.schedule.regimes, False)
            d.shock = d.residual + self.width if m.scaled else d.residual
            d.log_variance, d.signals = d.residual + 2 * self.width, d.residual + 3 * self.width
            d.level = d.signals + m.features * self.width
            d.means = d.level + BLOCK
            d.indicator = d.means + m.features + 1

    cdef void aim(self, int k, int position) noexcept nogil:
        cdef Margin* margins = self.group.margins
        cdef Direction* directions = self.directions + k * self.group.total
        cdef bint spreads = False
        cdef Margin* m
        cdef Direction* d
        cdef int i, j, regimes
        for i in range(self.group.total):
            m, d, self.sloped[i], self.weighed[i] = margins + i, directions + i, -1, -1
            regimes, d.slot = m.schedule.regimes, -1
            for j in range(m.schedule.slots * regimes):
                if m.schedule.source[j] == position:
                    d.slot = j // regimes
            for j in range(regimes):
                d.indicator[j] = d.slot >= 0 and m.schedule.source[d.slot * regimes + j] == position
            d.reached = d.slot >= 0 and moves_levels(m, d.slot)
            d.moves_shocks = d.reached and (d.slot < m.at.intercept or (self.group.daily and not m.idle))
            d.moves_features = m.term_count and (d.moves_shocks or is_read(m, d.slot))
            spreads = spreads or (self.group.coupled and d.reached) or (self.group.spills and d.moves_features)
            fill(d.means, 0, m.features + 1)
            if m.averaged and d.moves_features:
                fill(d.residual - m.pad, 0, m.pad)
                fill(d.shock - m.pad, 0, m.pad)
                average_moves(m, d, self.width)
        for i in range(self.group.count):
            m, d = margins + i, directions + i
            d.reached = d.reached or spreads
            if d.reached and self.group.daily:
                d.moves_shocks = d.moves_features = True
            if d.reached:
                start_direction(m, d, directions + (m.basis - margins), self.width)
            else:
                fill(d.log_variance, 0, BLOCK)

    cdef void push(self, int k, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
        cdef Margin* margins = self.group.margins
        cdef Direction* directions = self.directions + k * self.group.total
        cdef bint daily = self.group.daily, coupled = self.group.coupled
        cdef int i, j, first, regime, count = self.group.count
        cdef Py_ssize_t day, width = self.width
        cdef Margin* m
        cdef Direction* d
        cdef Direction* origin
        for i in range(count):
            m, d = margins + i, directions + i
            if d.reached:
                if d.moves_shocks and self.sloped[i] != t:
                    find_slopes(m, t, n, False)
                    self.sloped[i] = t
                if self.weighed[i] != t:
                    level_weights(m, t, n, False)
                    self.weighed[i] = t
                push_shocks(m, d, width, t, n, daily, True)
                push_coefficients(m, d, t, n)
        for i in range(0 if daily else count):
            m, d = margins + i, directions + i
            if m.span and d.reached and (d.moves_features or (t < m.span and d.means[0] != 0)):
                if t and not d.moves_features:
                    carry(d.signals, m.pad)
                add_span_terms(m, d.signals, t, n, d.level)
            for j in range(m.span, m.driving if d.reached else 0):
                origin = directions + m.terms[j].origin
                if origin.moves_features or (origin.reached and not t):
                    add_term(
                        &m.schedule, m.terms[j].slot, t, n, 1,
                        origin.signals + m.terms[j].signal * width - m.terms[j].lag, d.level)
            if d.reached and not coupled:
                recur(d.level, m.weights, m.order, n, 1)
        for day in range(n if daily or (coupled and not couple(margins, count, directions, t, n, 1)) else 0):
            regime = regime_on(&margins.schedule, t + day)
            for i in range(count):
                m, d = margins + i, directions + i
                if d.reached:
                    first = 0 if daily else m.driving
                    d.level[day] += moved_terms(m.terms + first, m.term_count - first, directions, width, regime, day)
                    if daily:
                        push_day(m, d, width, t + day, day)
        for i in range(0 if daily else count):
            if directions[i].reached:
                add_product(
                    directions[i].log_variance, directions[i].level, margins[i].link_level + t * margins.whole, n)
        for i in range(count if self.group.direct else 0):
            m, d = margins + i, directions + i
            if 0 <= d.slot < m.at.ma + m.at.ma_count + (m.at.risk >= 0):
                fill(d.log_variance, 0, n)
