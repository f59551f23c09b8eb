# What stands in for each state's `size`, `sign` and level before the first day.

cdef enum:
    GIVEN = 0
    SAMPLE = 1
    UNCONDITIONAL = 2

cdef struct Early:
    double size, sign, level

# The means of `size` and `sign` at a variance of 1, each followed by its derivatives in shape and skew.
cdef struct Expected:
    double size[3]
    double sign[3]


cdef void sample_startup(Work* w, Early* early, Out distance) noexcept nogil:
    """Means over the sample, of the distance from the stationary mean."""
    cdef double[BLOCK] size, sign
    cdef int j, family = ABSOLUTE if w.at.family == ABSOLUTE else SQUARE
    cdef Py_ssize_t i, t = 0, count
    cdef Early mean = Early(0, 0, 0)
    fill(distance, 0, w.n)
    for j in range(w.at.states):
        add_multiple(distance, w.start[j], w.residual + j * w.stride, w.n)
    while t < w.n:
        count = min(<Py_ssize_t>BLOCK, w.n - t)
        for i in range(count):
            set_features(family, distance[t + i], 0, size + i, sign + i)
        mean.size += total(size, count) / w.n
        mean.sign += total(sign, count) / w.n
        t += count
    mean.level = sqrt(dot(distance, distance, w.n) / w.n) if family == ABSOLUTE else mean.size
    if w.at.family == EXPONENTIAL:
        mean = Early(0, 0, log(mean.size) + 2 * w.log_unit)
    for j in range(w.at.states):
        early[j] = mean


cdef void sample_startup_adjoint(Work* w, const Early* early, Out distance) noexcept nogil:
    cdef Early bar = Early(0, 0, 0), own
    cdef double square, fall = 0, absolute = 0, linear = 0, d
    cdef int j
    cdef Py_ssize_t t
    for j in range(w.at.states):
        own = early_adjoint(w, j)
        bar = Early(bar.size + own.size / w.n, bar.sign + own.sign / w.n, bar.level + own.level / w.n)
    if w.at.family == ABSOLUTE:
        square, absolute, linear = bar.level / (2 * early.level), bar.size, bar.sign
    elif w.at.family == EXPONENTIAL:
        square = bar.level * vexp(2 * w.log_unit - early.level)
    else:
        square, fall = bar.size + bar.level, bar.sign
    for t in range(w.n):
        d = distance[t]
        distance[t] = 2 * square * d + fall * (d - fabs(d)) + (absolute if d > 0 else -absolute if d < 0 else 0) + linear
    for j in range(w.at.states):
        add_multiple(w.residual_bar + j * w.stride, w.start[j], distance, w.n)
        w.start_bar[j] += dot(distance, w.residual + j * w.stride, w.n)


cdef Early early_adjoint(Work* w, int j) noexcept nogil:
    cdef Early bar = Early(0, 0, 0)
    cdef int lag, K = w.at.states
    cdef double reached = 0
    for lag in range(max(w.at.arch_lags, w.at.garch_lags)):
        reached += w.level_bar[j * w.stride + lag]
        if lag < w.at.arch_lags:
            bar.size += w.table[(w.at.alpha + lag) * K + j] * reached
        if lag < w.at.gamma_lags:
            bar.sign += w.sign_weights[lag * K + j] * reached
        if lag < w.at.garch_lags:
            bar.level += w.table[(w.at.beta + lag) * K + j] * reached
    return bar


cdef Early summed_weights(Work* w, int j) noexcept nogil:
    cdef Early weights = Early(0, 0, 0)
    cdef int lag, K = w.at.states
    for lag in range(w.at.arch_lags):
        weights.size += w.table[(w.at.alpha + lag) * K + j]
    for lag in range(w.at.gamma_lags):
        weights.sign += w.sign_weights[lag * K + j]
    for lag in range(w.at.garch_lags):
        weights.level += w.table[(w.at.beta + lag) * K + j]
    return weights


cdef bint unconditional_startup(Work* w, int j, const Expected* expected, Early* early) noexcept nogil:
    """The state's own long-run level. False where it has none."""
    cdef Early weights = summed_weights(w, j)
    cdef double size = expected.size[0], sign = expected.sign[0], omega = w.table[w.at.omega * w.at.states + j]
    cdef double news = weights.size * size + weights.sign * sign, gap = 1 - weights.level
    if w.at.family == EXPONENTIAL:
        early[0] = Early(size, sign, (omega + news) / gap)
    else:
        gap -= news
        early[0] = Early(size * omega / gap, sign * omega / gap, omega / gap)
    return gap > 0


cdef void unconditional_startup_adjoint(Work* w, int j, const Expected* expected, const Early* early) noexcept nogil:
    cdef Early weights = summed_weights(w, j), bar = early_adjoint(w, j)
    cdef int lag, K = w.at.states
    cdef double size = expected.size[0], sign = expected.sign[0], gap = 1 - weights.level, scale = 1, omega_bar
    if w.at.family != EXPONENTIAL:
        gap -= weights.size * size + weights.sign * sign
        scale = early.level
        bar.level += bar.size * size + bar.sign * sign
    omega_bar = bar.level / gap
    w.table_bar[w.at.omega * K + j] += omega_bar
    for lag in range(w.at.arch_lags):
        w.table_bar[(w.at.alpha + lag) * K + j] += omega_bar * early.size
    for lag in range(w.at.gamma_lags):
        add_to_sign_weight(w, lag * K + j, omega_bar * early.sign)
    for lag in range(w.at.garch_lags):
        w.table_bar[(w.at.beta + lag) * K + j] += omega_bar * early.level
    size, sign = scale * (bar.size + omega_bar * weights.size), scale * (bar.sign + omega_bar * weights.sign)
    if w.at.shape >= 0:
        w.table_bar[w.at.shape * K + j] += size * expected.size[1] + sign * expected.sign[1]
    if w.at.skew >= 0:
        w.table_bar[w.at.skew * K + j] += size * expected.size[2] + sign * expected.sign[2]
