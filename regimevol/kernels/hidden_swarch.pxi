# SWARCH: today's margin gives the scale and the coefficients, and each lagged feature is that of its own day's state.
# So a joint state's variance needs no recursion. A constant variance is the case with no lags.

cdef inline Margin* margin_before(Work* w, int m, int lag) noexcept nogil:
    cdef int place = w.chain.lagged
    for _ in range(lag):
        place //= w.chain.states
    return w.margins + m // place % w.chain.states


cdef inline double inverse_scale(const Margin* margin) noexcept nogil:
    return 1 / margin.schedule.values[margin.at.scale] if margin.at.scale >= 0 else 1


cdef void direct_precisions(Work* w, int m, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
    cdef Margin* today = w.margins + m // w.chain.lagged
    cdef Out out = w.precision[m] + t
    cdef const Term* term
    cdef double scale = inverse_scale(today)
    cdef Py_ssize_t i
    cdef int j
    find_intercepts(today, t, count, out)
    for j in range(today.term_count):
        term = today.terms + j
        add_multiple(
            out, term.values[0], margin_before(w, m, term.lag).signals + term.signal * today.stride + t - term.lag,
            count)
    for i in range(count):
        out[i] = scale / out[i]


cdef void direct_densities(Work* w) noexcept nogil:
    cdef Chain* c = &w.chain
    cdef bint steady = not w.margins.term_count and w.margins.at.intercept_count == 1
    cdef Py_ssize_t t, count
    cdef int m
    for m in range(c.states):
        if w.margins[m].stale == 2:
            find_shocks(w.margins + m)
        if steady and w.margins[m].stale:
            direct_precisions(w, m, 0, 1)
            fill(w.precision[m], w.precision[m][0], c.n)
        w.margins[m].stale = 0
    for t from c.first <= t < c.n by BLOCK:
        count = block_from(t, c.n)
        for m in range(0 if steady else c.joint):
            direct_precisions(w, m, t, count)
        scaled_densities(w, t, count, steady)
        # The windows' filter has one matrix, so a day's own comes in with the densities.
        for m in range(c.joint if c.order and c.drivers else 0):
            scale_by(c.density + m * c.stride + t, c.ratio + last_move(c, m) * c.stride + t, count)
        if c.order:
            windows(c, t, count, False)


cdef void direct_precisions_adjoint(Work* w, int m, Py_ssize_t t, Py_ssize_t count, Out pull) noexcept nogil:
    """`pull` is the derivative in the joint state's log(variance), and is used up."""
    cdef Margin* today = w.margins + m // w.chain.lagged
    cdef Margin* before
    cdef const double* precision = w.precision[m] + t
    cdef const Term* term
    cdef double scale = 1 / inverse_scale(today)
    cdef Py_ssize_t i, row
    cdef int j
    credit_scale(today, t, count, pull)
    for i in range(count):
        pull[i] *= scale * precision[i]
    credit_intercepts(today, t, count, pull)
    for j in range(today.term_count):
        term = today.terms + j
        before, row = margin_before(w, m, term.lag), term.signal * today.stride + t - term.lag
        credit(&today.schedule, term.slot, t, count, 1, pull, before.signals + row)
        add_multiple(before.bar_features + row, term.values[0], pull, count)


cdef void direct_adjoint(Work* w) noexcept nogil:
    cdef Chain* c = &w.chain
    cdef Py_ssize_t t, count
    cdef int m
    for t from c.first + last_block(c.n - c.first) >= t >= c.first by BLOCK:
        count = block_from(t, c.n)
        if c.order:
            windows(c, t, count, True)
        for m in range(c.joint):
            densities_adjoint(w, m, t, count)
            direct_precisions_adjoint(w, m, t, count, w.margins[m // c.lagged].pull)
