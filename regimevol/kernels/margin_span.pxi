# Terms on the squared shocks of a long run of lags, as in FIGARCH. Each pass over them is a convolution, which is
# several times quicker than a pass per term. Coefficients that switch take one convolution per regime.

cdef extern from "convolve.h" nogil:
    void find_roots "rv_find_roots"()
    void convolve "rv_convolve"(
        double* out, const double* w, Py_ssize_t w_step, const double* x, Py_ssize_t x_step, Py_ssize_t taps,
        Py_ssize_t n)

find_roots()


cdef inline int span_regimes(const Margin* m) noexcept nogil:
    return m.schedule.regimes if m.schedule.switches[m.terms.slot] else 1


cdef const double* in_regime(Margin* m, int regime, const double* row, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """The n values from day t, to which `row` points, with zeros on the days of other regimes."""
    cdef Py_ssize_t i
    if span_regimes(m) == 1:
        return row
    for i in range(n):
        m.span_work[i] = row[i] if m.schedule.regime[t + i] == regime else 0
    return m.span_work


cdef void add_span(
    Margin* m, int regime, double factor, const double* weights, Py_ssize_t step, const double* signal, Py_ssize_t t,
    Py_ssize_t n, Out out,
) noexcept nogil:
    """On one regime's days. `weights` are by lag, `step` apart, and `signal` points to day t."""
    cdef double sums[BLOCK]
    fill(sums, 0, n)
    convolve(sums, weights, step, signal - 1, -1, m.span, n)
    add_multiple(out, factor, in_regime(m, regime, sums, t, n), n)


cdef void add_span_terms(Margin* m, const double* signal, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil:
    cdef int r
    for r in range(span_regimes(m)):
        add_span(m, r, 1, m.terms.values + r, m.schedule.regimes, signal, t, n, out)


cdef void credit_span(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef double* oldest_first = m.span_work + BLOCK
    cdef int r, j
    for r in range(span_regimes(m) if s.wanted[m.terms.slot] else 0):
        fill(oldest_first, 0, m.span)
        convolve(oldest_first, in_regime(m, r, m.bar_level + t, t, n), 1, m.signals + t - m.span, 1, n, m.span)
        for j in range(m.span):
            s.bar[(m.terms.slot + j) * s.regimes + r] += oldest_first[m.span - 1 - j]


cdef void back_through_span(Margin* m, Py_ssize_t t, Py_ssize_t n, Out bar_feature) noexcept nogil:
    cdef Py_ssize_t reach = min(<Py_ssize_t>m.span, m.n - t)
    cdef int r
    for r in range(span_regimes(m)):
        convolve(
            bar_feature, m.terms.values + r, m.schedule.regimes,
            in_regime(m, r, m.bar_level + t + 1, t + 1, n + reach), 1, reach, n)


cdef void span_back_to_startup(Margin* m) noexcept nogil:
    cdef const double* bar
    cdef double weight
    cdef int r, t
    for r in range(span_regimes(m)):
        bar, weight = in_regime(m, r, m.bar_level, 0, m.span), 0
        for t in range(m.span - 1, -1, -1):
            weight += m.terms[t].values[r]
            m.startup.bar_early[0] += weight * bar[t]
