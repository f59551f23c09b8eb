# The start-up rules. Each gives `early`: what stands in for each feature, and for the level, before the first day.
#
# GIVEN          `given` holds them. Or they are zero, and `leads` has what they add to the first levels.
# SAMPLE         the means over the basis' shocks, at the current parameters.
# BACKCAST       `given` holds each feature's share of the level, and then a variance.
# UNCONDITIONAL  the long run of the first day's regime, from `expectation`: the features' means at a level of 1.
#
# `slopes` has the derivatives of `early` in each slot, in the first day's regime. With `on_parameters`, the early
# features are weighed by the parameters themselves, not by the coefficients that the step makes of them.

cdef enum:
    GIVEN_RULE = 0
    SAMPLE_RULE = 1
    BACKCAST_RULE = 2
    UNCONDITIONAL_RULE = 3

GIVEN, SAMPLE, BACKCAST, UNCONDITIONAL = GIVEN_RULE, SAMPLE_RULE, BACKCAST_RULE, UNCONDITIONAL_RULE


cdef int start_up(Margin* m) except -1 nogil:
    """0 where the rule has no answer at these parameters."""
    cdef Startup* s = &m.startup
    cdef int c, j, t, features = m.features, slots = m.schedule.slots
    cdef double d_power, variance = m.basis.means[features] if s.rule == SAMPLE_RULE else s.given[features]
    if s.rule == GIVEN_RULE:
        memcpy(s.early, s.given, (features + 1) * sizeof(double))
    elif s.rule == UNCONDITIONAL_RULE:
        if not start_in_long_run(m):
            return 0
    else:
        s.early[features] = (<Step>m.step).level_of(variance, m.window.power, &s.d_variance, &d_power)
        for c in range(features):
            s.early[c] = m.basis.means[c] if s.rule == SAMPLE_RULE else s.given[c] * s.early[features]
        for c in range(features + 1 if m.at.power >= 0 else 0):
            s.slopes[c * slots + m.at.power] = d_power * (1 if c == features else s.given[c])
    for c in range(features + 1):
        fill(m.signals + c * m.stride - m.pad, 0 if s.on_parameters and c < features else s.early[c], m.pad)
    if s.on_parameters:
        fill(s.leads, 0, m.pad)
        for j in range(m.driving):
            for t in range(m.terms[j].lag):
                s.leads[t] += cell(&m.schedule, m.terms[j].parameter, t) * s.early[m.terms[j].signal]
    return 1


cdef int start_in_long_run(Margin* m) except -1 nogil:
    cdef Startup* s = &m.startup
    cdef int c, j, k, features = m.features, slots = m.schedule.slots, regime = regime_on(&m.schedule, 0)
    cdef int width = 2 + MOST_SHAPES
    cdef double* d_level = s.slopes + features * slots
    cdef const double* expected
    cdef double weight, news = 0, gap = 1
    find_expected(m)
    for j in range(m.term_count):
        weight = m.terms[j].values[regime]
        if j < m.driving:
            news += weight * s.expected[m.terms[j].signal * width]
        else:
            gap -= weight
    # A log level adds the news. Any other is multiplied by it, and its features grow with it.
    gap -= 0 if m.feeds_back else news
    cdef double omega = cell(&m.schedule, m.at.intercept, 0)
    cdef double multiplier = cell(&m.schedule, m.multiplier, 0) if m.multiplier else 1
    cdef double level = (multiplier * omega + (news if m.feeds_back else 0)) / gap
    cdef double size = 1 if m.feeds_back else level
    fill(s.slopes, 0, (features + 1) * slots)
    d_level[m.at.intercept] = multiplier / gap
    if m.multiplier:
        to_parameters(m, m.weighed, regime, omega / gap, d_level, 1)
    for j in range(m.term_count):
        if j >= m.driving:
            to_parameters(m, j, regime, level / gap, d_level, 1)
            continue
        expected = s.expected + m.terms[j].signal * width
        to_parameters(m, j, regime, expected[0] * size / gap, d_level, 1)
        add_expected_slopes(m, expected, m.terms[j].values[regime] * size / gap, d_level)
    for c in range(features):
        s.early[c] = s.expected[c * width] * size
        add_multiple(s.slopes + c * slots, 0 if m.feeds_back else s.expected[c * width], d_level, slots)
        add_expected_slopes(m, s.expected + c * width, size, s.slopes + c * slots)
    s.early[features] = level
    return gap > 0


cdef int find_expected(Margin* m) except -1 nogil:
    """By feature: its mean, and the derivatives of that in the power and the shapes. Asked for when those change."""
    cdef Startup* s = &m.startup
    cdef bint known = True
    cdef double value
    cdef int k
    for k in range(1 + m.at.shape_count):
        value = cell(&m.schedule, m.at.shape + k - 1, 0) if k else m.window.power
        known, s.expected_at[k] = known and s.expected_at[k] == value, value
    if not known:
        with gil:
            for k, value in enumerate(
                (<object>s.expectation)(*[s.expected_at[k] for k in range(1 + m.at.shape_count)])
            ):
                s.expected[k // (2 + m.at.shape_count) * (2 + MOST_SHAPES) + k % (2 + m.at.shape_count)] = value
    return 0


cdef inline void add_expected_slopes(Margin* m, const double* expected, double factor, double* by_slot) noexcept nogil:
    if m.at.power >= 0:
        by_slot[m.at.power] += factor * expected[1]
    add_multiple(by_slot + m.at.shape, factor, expected + 2, m.at.shape_count)


cdef inline double early_weight(Margin* m, int j, Py_ssize_t t) noexcept nogil:
    return cell(&m.schedule, m.terms[j].parameter if m.startup.on_parameters else m.terms[j].slot, t)


cdef void back_through_first_days(Margin* margins, Margin* m) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef Term* term
    cdef int j, t
    if m.span:
        span_back_to_startup(m)
    for j in range(m.span, m.term_count):
        term = m.terms + j
        for t in range(term.lag):
            margins[term.origin].startup.bar_early[term.signal] += early_weight(m, j, t) * m.bar_level[t]
            if m.startup.on_parameters and j < m.driving:
                s.bar[term.parameter * s.regimes + regime_on(s, t)] += m.startup.early[term.signal] * m.bar_level[t]


cdef void back_through_startup(Margin* m) noexcept nogil:
    cdef Startup* s = &m.startup
    cdef Schedule* schedule = &m.schedule
    cdef int c, slot, regime = regime_on(schedule, 0)
    for c in range(m.features + 1 if m.term_count else 0):
        for slot in range(schedule.slots):
            schedule.bar[slot * schedule.regimes + regime] += s.bar_early[c] * s.slopes[c * schedule.slots + slot]
        if s.rule == SAMPLE_RULE and (c == m.features or not m.feeds_back):
            m.basis.bar_means[c] += s.bar_early[c] * (s.d_variance if c == m.features else 1) / m.n
