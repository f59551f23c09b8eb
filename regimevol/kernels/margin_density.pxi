# A density whose shapes may differ by regime.

cdef void load_shocks(Shocks* shocks) noexcept nogil:
    cdef Schedule* s = shocks.schedule
    cdef int r, k
    for r in range(s.regimes if shocks.switches else 1):
        for k in range(shocks.count):
            shocks.by_regime[r].shapes[k] = s.values[(shocks.slot + k) * s.regimes + r]
        set_up(shocks.by_regime + r)


cdef void log_densities(
    Shocks* shocks, Py_ssize_t t, Py_ssize_t n, const double* u, const double* w, double* log_f, double* d_shock,
    double* d_nu, double* d_skew,
) noexcept nogil:
    """On one block. Each regime's days are packed together, so that the density sees one shape at a time."""
    cdef int day[BLOCK]
    cdef int i, r, count
    cdef Density* density = shocks.by_regime
    cdef double* p = shocks.packed
    if not shocks.switches:
        density.evaluate(density, n, u, w, log_f, d_shock, d_nu, d_skew)
        return
    for r in range(shocks.schedule.regimes):
        count = 0
        for i in range(n):
            if shocks.schedule.regime[t + i] == r:
                day[count], p[count], p[BLOCK + count] = i, u[i], w[i]
                count += 1
        density.evaluate(density + r, count, p, p + BLOCK, p + 2 * BLOCK, p + 3 * BLOCK, p + 4 * BLOCK, p + 5 * BLOCK)
        for i in range(count):
            log_f[day[i]], d_shock[day[i]] = p[2 * BLOCK + i], p[3 * BLOCK + i]
            d_nu[day[i]], d_skew[day[i]] = p[4 * BLOCK + i], p[5 * BLOCK + i]
