# SWARCH: variance = g[today] (omega + sum(alpha size[t - i]) + gamma sign[t - 1]), where `size` is a squared
# residual over the g of its own day's state, and `sign` is the same after a fall.

cdef inline double state_scale(Work* w, int j) noexcept nogil:
    return w.table[w.at.scale * w.at.states + j] if w.at.scale >= 0 else 1


cdef void swarch_densities(Work* w) noexcept nogil:
    cdef double level[BLOCK]
    cdef int j, m, lag, today, place, K = w.at.states
    cdef Py_ssize_t i, t = w.first, count, row
    cdef double scale
    cdef Out root
    for j in range(K if w.order else 0):
        scale = 1 / sqrt(state_scale(w, j))
        for i in range(j * w.stride, j * w.stride + w.n):
            set_features(SQUARE, w.residual[i] * scale, 0, w.size + i, w.sign + i)
    while t < w.n:
        count = min(<Py_ssize_t>BLOCK, w.n - t)
        for m in range(w.joint):
            today, place, root = m // w.lagged, w.lagged, w.root + m * w.stride + t
            scale = 1 / state_scale(w, today)
            if not w.order:
                fill(root, sqrt(scale / w.table[w.at.omega * K + today]), count)
                continue
            fill(level, w.table[w.at.omega * K + today], count)
            for lag in range(w.order):
                place //= K
                row = m // place % K * w.stride + t - 1 - lag
                add_multiple(level, w.table[(w.at.alpha + lag) * K + today], w.size + row, count)
                if lag < w.at.gamma_lags:
                    add_multiple(level, w.table[w.at.gamma * K + today], w.sign + row, count)
            for i in range(count):
                root[i] = sqrt(scale / level[i])
        scaled_densities(w, t, count)
        t += count


cdef void swarch_adjoint(Work* w) noexcept nogil:
    cdef double pull[BLOCK]
    cdef int j, m, lag, today, place, cell, K = w.at.states
    cdef Py_ssize_t i, t = w.first, count, row
    cdef double scale
    cdef const double* root
    for j in range(K if w.order else 0):
        fill(w.size_bar + j * w.stride, 0, w.n)
        fill(w.sign_bar + j * w.stride, 0, w.n)
    while t < w.n:
        count = min(<Py_ssize_t>BLOCK, w.n - t)
        for m in range(w.joint):
            today, place, root = m // w.lagged, w.lagged, w.root + m * w.stride + t
            scale = state_scale(w, today)
            densities_adjoint(w, m, t, count, pull)
            if w.at.scale >= 0:
                w.table_bar[w.at.scale * K + today] += total(pull, count) / scale
            for i in range(count):
                pull[i] *= scale * root[i] * root[i]
            w.table_bar[w.at.omega * K + today] += total(pull, count)
            for lag in range(w.order):
                place //= K
                row, cell = m // place % K * w.stride + t - 1 - lag, (w.at.alpha + lag) * K + today
                w.table_bar[cell] += dot(pull, w.size + row, count)
                add_multiple(w.size_bar + row, w.table[cell], pull, count)
                if lag < w.at.gamma_lags:
                    cell = w.at.gamma * K + today
                    w.table_bar[cell] += dot(pull, w.sign + row, count)
                    add_multiple(w.sign_bar + row, w.table[cell], pull, count)
        t += count
    for j in range(K if w.order else 0):
        row, scale = j * w.stride, 1 / state_scale(w, j)
        for i in range(row, row + w.n):
            w.residual_bar[i] += scale * (
                2 * w.residual[i] * w.size_bar[i] + (w.residual[i] - fabs(w.residual[i])) * w.sign_bar[i])
        if w.at.scale >= 0:
            w.table_bar[w.at.scale * K + j] -= scale * (
                dot(w.size_bar + row, w.size + row, w.n) + dot(w.sign_bar + row, w.sign + row, w.n))
