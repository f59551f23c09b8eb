# The forward pass: parameters to coefficients, then residuals, shocks and levels.

cdef inline const double* regressor_at(Margin* m, int slot, Py_ssize_t t) noexcept nogil:
    return m.regressor[slot] + t if m.regressor[slot] else m.ones


cdef inline double* jacobian_of(Margin* m, int regime, int term) noexcept nogil:
    return m.jacobians + (regime * m.outputs + term) * (m.inputs + 1)


cdef inline void to_parameters(Margin* m, int j, int regime, double slope, double* by_slot, int stride) noexcept nogil:
    """Adds a derivative in a term's coefficient to those in the parameters behind it."""
    cdef int i
    if j >= m.outputs:
        by_slot[m.terms[j].slot * stride] += slope
        return
    for i in range(m.inputs):
        by_slot[(m.at.shock + i) * stride] += slope * jacobian_of(m, regime, j)[i]
    if m.at.power >= 0:
        by_slot[m.at.power * stride] += slope * jacobian_of(m, regime, j)[m.inputs]


cdef void derive(Margin* m) noexcept nogil:
    """The derived slots: 1 / sqrt(g), and then the coefficients of a step that is reparametrised."""
    cdef Schedule* s = &m.schedule
    cdef int r, k = s.regimes
    if m.at.power >= 0:
        m.window.power = s.values[m.at.power * k]
    for r in range(k):
        s.values[s.slots * k + r] = 1 / sqrt(s.values[m.at.scale * k + r]) if m.at.scale >= 0 else 1
        if m.reparametrised:
            (<Step>m.step).weigh(
                s.values + m.at.shock * k + r, m.inputs, k, m.window.power, s.values + (s.slots + 1) * k + r,
                jacobian_of(m, r, 0))
    load_shocks(&m.shocks)


cdef void load_margin(Margin* m, const double* x) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef bint changed = False
    cdef int slot
    load(s, x)
    for slot in range(s.slots):
        if s.changed[slot]:
            changed = True
            if slot < m.at.intercept or is_read(m, slot):
                m.stale = 2
            elif moves_levels(m, slot):
                m.stale = max(m.stale, 1)
    if changed:
        derive(m)


cdef inline bint is_read(Margin* m, int slot) noexcept nogil:
    cdef int k
    for k in range(m.read_count):
        if m.read_slots[k] == slot:
            return True
    return False


cdef inline bint moves_levels(Margin* m, int slot) noexcept nogil:
    return slot < m.at.shape or m.startup.rule == UNCONDITIONAL_RULE or is_read(m, slot)


cdef void find_known(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """What no recursion enters: the scale, and the linear part of the residuals."""
    cdef Schedule* s = &m.schedule
    cdef Out e = m.residual + t
    cdef const double* y = m.y + t
    cdef double mean = s.values[0]
    cdef bint constant = m.at.linear_count and not (m.regressor[0] or s.switches[0])
    cdef Py_ssize_t i
    cdef int slot
    for i in range(n):
        e[i] = y[i] - (mean if constant else 0)
    for slot in range(constant, m.at.linear_count):
        add_term(s, slot, t, n, -1, regressor_at(m, slot, t), e)
    if m.scaled:
        spread(s, s.slots, t, n, m.root_scale + t)
    if m.at.factor_count:
        fill(m.work, 0, n)
        for slot in range(m.at.factor, m.at.factor + m.at.factor_count):
            add_term(s, slot, t, n, -0.5, m.regressor[slot] + t, m.work)
        for i in range(n):
            m.root_scale[t + i] *= vexp(m.work[i])


cdef void follow_ma(Margin* m, double* row, Py_ssize_t t, Py_ssize_t n, int step) noexcept nogil:
    """The MA recursion on a block, or with a step of -1 its transpose."""
    cdef int j
    for j in range(m.at.ma_count):
        fill(m.ma_weights + j * BLOCK, 0, n)
        add_term(&m.schedule, m.at.ma + j, t + (j + 1) * (step < 0), n, -1, m.ones, m.ma_weights + j * BLOCK)
    recur(row, m.ma_weights, m.at.ma_count, n, step)


cdef void find_shocks(Margin* m) noexcept nogil:
    """With their features, unless those wait for the levels; and their means where a start-up wants them."""
    cdef Py_ssize_t t, n
    cdef int c, features = m.features if m.term_count and not m.feeds_back else 0
    fill(m.means, 0, m.features + 1)
    for t from 0 <= t < m.n by BLOCK:
        n = block_from(t, m.n)
        find_known(m, t, n)
        follow_ma(m, m.residual + t, t, n, 1)
        if m.scaled:
            multiply(m.shock + t, m.residual + t, m.root_scale + t, n)
        if features:
            (<Step>m.step).features(window(m, t, n))
        if m.averaged:
            m.means[m.features] += dot(m.shock + t, m.shock + t, n)
            for c in range(features):
                m.means[c] += total(m.signals + c * m.stride + t, n)
    for c in range(m.features + 1):
        m.means[c] /= m.n


cdef void sum_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil:
    cdef int slot
    spread(&m.schedule, m.at.intercept, t, n, out)
    for slot in range(m.at.intercept + 1, m.at.intercept + m.at.intercept_count):
        add_term(&m.schedule, slot, t, n, 1, m.regressor[slot] + t, out)


cdef void weigh_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, Out values) noexcept nogil:
    cdef double weights[BLOCK]
    spread(&m.schedule, m.multiplier, t, n, weights)
    weights[0] += 0 if t else cell(&m.schedule, m.multiplier + 1, 0)
    scale_by(values, weights, n)


cdef void find_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil:
    cdef Py_ssize_t i
    sum_intercepts(m, t, n, out)
    if m.multiplier:
        weigh_intercepts(m, t, n, out)
        out[0] += 0 if t else cell(&m.schedule, m.multiplier + 2, 0) * m.startup.early[m.features]
    for i in range(t, min(t + n, m.pad)):
        out[i - t] += m.startup.leads[i]


cdef const double* level_weights(Margin* m, Py_ssize_t t, Py_ssize_t n, bint backward) noexcept nogil:
    """The derivatives of a level in its own earlier levels, by lag. Going backward, the earlier one dates them."""
    cdef Term* term
    cdef Py_ssize_t origin
    cdef int j
    for j in range(m.order):
        if j < m.at.beta_count:
            spread(&m.schedule, m.terms[m.driving + j].slot, t + backward * (j + 1), n, m.weights + j * BLOCK)
        else:
            fill(m.weights + j * BLOCK, 0, n)
    for j in range(m.driving if m.feeds_back else 0):
        term = m.terms + j
        origin = t if backward else t - term.lag
        feature_slope(m, term.signal, LEVEL, origin, n, m.other)
        add_term(&m.schedule, term.slot, origin + term.lag, n, 1, m.other, m.weights + (term.lag - 1) * BLOCK)
    return m.weights


cdef void feature_slope(Margin* m, int feature, int argument, Py_ssize_t t, Py_ssize_t n, double* out) noexcept nogil:
    """Zero outside the sample: before it, features are start-up values."""
    cdef Py_ssize_t early = min(n, max(0, -t)), inside = max(0, min(n, m.n - t) - early)
    fill(out, 0, early)
    fill(out + early + inside, 0, n - early - inside)
    (<Step>m.step).slope(window(m, t + early, inside), feature, argument, out + early)


cdef void find_slopes(Margin* m, Py_ssize_t t, Py_ssize_t n, bint backward) noexcept nogil:
    """Of each feature in the shocks and the level. Going backward, that in an earlier shock is dated by the shock."""
    cdef int c
    for c in range(m.features if m.term_count else 0):
        feature_slope(m, c, SHOCK, t, n, slopes_of(m, c, SHOCK))
        if m.feeds_back:
            feature_slope(m, c, LEVEL, t, n, slopes_of(m, c, LEVEL))
        if m.gaps[c]:
            feature_slope(m, c, EARLIER, t + backward * m.gaps[c], n, slopes_of(m, c, EARLIER))


cdef void find_levels(Margin* margins, int count, bint coupled, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """One block of every margin that is stale."""
    cdef Window lanes[LANES]
    cdef int i, j, regime, waiting = 0
    cdef Py_ssize_t day
    cdef Margin* m
    for i in range(count):
        m = margins + i
        if m.stale:
            find_intercepts(m, t, n, m.level + t)
        if m.stale and m.feeds_back:
            for j in range(m.term_count):
                spread(&m.schedule, m.terms[j].slot, t, n, m.weights + j * BLOCK)
            lanes[waiting] = window(m, t, n)[0]
            waiting += 1
        elif m.stale:
            if m.span:
                add_span_terms(m, m.signals + t, t, n, m.level + t)
            for j in range(m.span, m.driving):
                add_term(&m.schedule, m.terms[j].slot, t, n, 1, m.terms[j].row + t, m.level + t)
            if not coupled:
                recur(m.level + t, level_weights(m, t, n, False), m.order, n, 1)
        if waiting == LANES or (waiting and (i == count - 1 or margins[i + 1].step != m.step)):
            (<Step>m.step).run(lanes, waiting, m.terms, m.term_count)
            waiting = 0
    for day in range(t, t + n if coupled and not couple(margins, count, NULL, t, n, 1) else t):
        regime = regime_on(&margins.schedule, day)
        for i in range(count):
            m = margins + i
            m.level[day] = add_terms_on(m.terms + m.driving, m.term_count - m.driving, regime, day, m.level[day])


cdef double link(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """Finds a block's precisions and links. Returns the sum of log(variance): NaN unless all are positive."""
    cdef Py_ssize_t at = t * m.whole
    cdef double logarithm = (<Step>m.step).link(window(m, t, n), m.precision + at, m.link_level + at, m.link_power + at)
    if m.scaled:
        scale_by(m.precision + at, m.root_scale + t, n)
        scale_by(m.precision + at, m.root_scale + t, n)
        logarithm -= 2 * sum_log(m.root_scale + t, n)
    return logarithm
