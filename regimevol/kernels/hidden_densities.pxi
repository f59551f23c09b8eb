# From the states' residuals and precisions to the filter's densities, and back, on one block of days.

cdef struct Work:
    Chain chain
    Margin* margins
    int recursion
    # Whether the filter feeds back into the margins' shocks; or only into their beta terms; and whether their levels
    # need no recursion, as in SWARCH.
    bint feedback, mixing, direct
    double* surprise
    # A row per joint state. `precision` is that of its margin, where it has one to itself.
    double** precision
    double* d_shock
    double* d_shapes[MOST_SHAPES]


cdef inline void log_density(Work* w, int m, int today, Py_ssize_t t, Py_ssize_t count, Out out) noexcept nogil:
    """Of the standardised residuals in one joint state."""
    cdef Py_ssize_t row = m * w.chain.stride + t
    cdef Density* density = w.margins[today].shocks.by_regime
    density.evaluate(
        density, count, w.margins[today].residual + t, w.precision[m] + t, out, w.d_shock + row, w.d_shapes[0] + row,
        w.d_shapes[1] + row)


cdef void scaled_densities(Work* w, Py_ssize_t t, Py_ssize_t count, bint steady) noexcept nogil:
    """Relative to the highest of the day among the joint states that can occur, so no spike underflows.
    `steady` says that each precision is the same on all days."""
    cdef Chain* c = &w.chain
    cdef Out highest = c.shift + t
    cdef Py_ssize_t i
    cdef int m
    cdef Out density
    cdef const double* precision
    cdef double root
    fill(highest, -INFINITY, count)
    for m in range(c.joint):
        density = c.density + m * c.stride + t
        log_density(w, m, m // c.lagged, t, count, density)
        if c.chance[m] > 0:
            for i in range(count):
                highest[i] = max(highest[i], density[i])
    for m in range(c.joint):
        density, precision = c.density + m * c.stride + t, w.precision[m] + t
        if steady:
            root = sqrt(precision[0])
            for i in range(count):
                density[i] = root * density_ratio(density[i] - highest[i])
        else:
            for i in range(count):
                density[i] = sqrt(precision[i]) * density_ratio(density[i] - highest[i])


cdef void credit_shapes(
    Work* w, int m, Py_ssize_t t, Py_ssize_t count, double factor, const double* share
) noexcept nogil:
    cdef Margin* margin = w.margins + m // w.chain.lagged
    cdef int k
    for k in range(margin.at.shape_count):
        credit(&margin.schedule, margin.at.shape + k, t, count, factor, share, w.d_shapes[k] + m * w.chain.stride + t)


cdef void densities_adjoint(Work* w, int m, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
    """After the filter's backward pass. Today's margin gets its `pull`, and its `bar_residual` is added to."""
    cdef double share[BLOCK]
    cdef Chain* c = &w.chain
    cdef int K = c.states, today = m // c.lagged
    cdef Py_ssize_t i, row = m * c.stride + t
    cdef const double* prior = c.prior + (m % c.lagged if c.order else m) * c.stride + t
    cdef const double* behind = c.behind + (m // K if c.order else m) * c.stride + t
    cdef const double* residual = w.margins[today].residual + t
    cdef const double* density = c.density + row
    cdef const double* d_shock = w.d_shock + row
    cdef Out residual_bar = w.margins[today].bar_residual + t
    cdef Out pull = w.margins[today].pull
    cdef double entry = c.entry[m], slope
    for i in range(count):
        share[i] = prior[i] * density[i] * behind[i]
    fill(share, 0, min(count, c.first - t))
    if c.order and c.drivers:
        row = last_move(c, m) * c.stride + t
        for i in range(count):
            c.daily_bar[row + i] += share[i] / c.ratio[row + i]
    elif c.order:
        c.transition_bar[last_move(c, m)] += total(share, count)
    for i in range(count):
        slope = entry * share[i] * d_shock[i]
        residual_bar[i] += slope
        pull[i] = -0.5 * (entry * share[i] + residual[i] * slope)
    credit_shapes(w, m, t, count, entry, share)
