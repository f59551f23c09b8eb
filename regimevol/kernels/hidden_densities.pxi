# From residuals and variances to the filter's densities, and back, on one block of days.

cdef void log_densities(Work* w, int m, Py_ssize_t t, Py_ssize_t count, Out out) noexcept nogil:
    """Of the standardised residuals in one joint state. `root` is one over the standard deviation."""
    cdef double precision[BLOCK]
    cdef Py_ssize_t i, row = m * w.stride + t
    cdef int today = m // w.lagged
    for i in range(count):
        precision[i] = w.root[row + i] * w.root[row + i]
    density_block(
        w.densities + today, count, w.residual + today * w.stride + t, precision,
        out, w.d_shock + row, w.d_shape + row, w.d_skew + row)


cdef void scaled_densities(Work* w, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
    """Relative to the highest of the day among the joint states that can occur, so no spike underflows."""
    cdef double highest[BLOCK]
    cdef Py_ssize_t i
    cdef int m
    cdef Out density
    cdef const double* root
    fill(highest, -INFINITY, count)
    for m in range(w.joint):
        density = w.density + m * w.stride + t
        log_densities(w, m, t, count, density)
        if w.chance[m] > 0:
            for i in range(count):
                highest[i] = max(highest[i], density[i])
    for m in range(w.joint):
        density, root = w.density + m * w.stride + t, w.root + m * w.stride + t
        for i in range(count):
            density[i] = root[i] * density_ratio(density[i] - highest[i])
    memcpy(w.shift + t, highest, count * sizeof(double))


cdef void densities_adjoint(Work* w, int m, Py_ssize_t t, Py_ssize_t count, Out pull) noexcept nogil:
    """After the filter's backward pass. `pull` gets the derivative in the log variance."""
    cdef double share[BLOCK]
    cdef int K = w.at.states, today = m // w.lagged, yesterday
    cdef Py_ssize_t i, row = m * w.stride + t
    cdef const double* prior = w.prior + (m % w.lagged if w.order else m) * w.stride + t
    cdef const double* behind = w.behind + (m // K if w.order else m) * w.stride + t
    cdef const double* residual = w.residual + today * w.stride + t
    cdef const double* density = w.density + row
    cdef const double* d_shock = w.d_shock + row
    cdef Out residual_bar = w.residual_bar + today * w.stride + t
    cdef double entry = w.entry[m], slope
    for i in range(count):
        share[i] = prior[i] * density[i] * behind[i]
    if w.order:
        yesterday = m % w.lagged * K // w.lagged
        w.table_bar[(w.at.transition + yesterday) * K + today] += total(share, count)
    for i in range(count):
        slope = entry * share[i] * d_shock[i]
        residual_bar[i] += slope
        pull[i] = -0.5 * (entry * share[i] + residual[i] * slope)
    if w.at.shape >= 0:
        w.table_bar[w.at.shape * K + today] += entry * dot(share, w.d_shape + row, count)
    if w.at.skew >= 0:
        w.table_bar[w.at.skew * K + today] += entry * dot(share, w.d_skew + row, count)
