# MS-GARCH. With Haas's recursion and one mean the variances do not depend on the filter, so each stage runs
# over the whole series. Otherwise the probabilities feed back into them, and the stages take turns each day.

cdef inline double level_at(Work* w, int K, int j, Py_ssize_t cell) noexcept nogil:
    return next_level(&w.at, K, w.table, w.sign_weights, j, w.size + cell, w.sign + cell, w.carried + cell)


cdef inline double log_variance_slope(int family, double root) noexcept nogil:
    """The derivative of the log variance in the level."""
    return 1 if family == EXPONENTIAL else 2 * root if family == ABSOLUTE else root * root


cdef inline double step_adjoint(Work* w, int K, int j, Py_ssize_t cell, double shock, double* carried_bar) noexcept nogil:
    """From the later levels' derivatives to that of the day's shock, which is returned, and its level."""
    cdef int i
    cdef const double* later = w.level_bar + cell + 1
    cdef double size_bar = w.table[w.at.alpha * K + j] * later[0], sign_bar = 0, onward = 0
    for i in range(1, w.at.arch_lags):
        size_bar += w.table[(w.at.alpha + i) * K + j] * later[i]
    for i in range(w.at.gamma_lags):
        sign_bar += w.sign_weights[i * K + j] * later[i]
    for i in range(w.at.garch_lags):
        onward += w.table[(w.at.beta + i) * K + j] * later[i]
    carried_bar[0] = onward
    if w.at.family == SQUARE:
        return 2 * shock * size_bar + (shock - fabs(shock)) * sign_bar
    sign_bar += ((shock > 0) - (shock < 0)) * size_bar
    if w.at.family == ABSOLUTE:
        return sign_bar
    carried_bar[0] -= 0.5 * w.sign[cell] * sign_bar
    return w.root[cell] * sign_bar


cdef void separate_densities(Work* w) noexcept nogil:
    cdef int j, K = w.at.states, family = w.at.family
    cdef Py_ssize_t t, cell, count
    for t in range(w.n):
        for j in range(K):
            cell = j * w.stride + t
            w.level[cell] = level_at(w, K, j, cell)
            if family == EXPONENTIAL:
                w.root[cell] = inverse_deviation(EXPONENTIAL, w.level[cell], w.log_unit)
            set_features(family, w.residual[cell], w.root[cell], w.size + cell, w.sign + cell)
    for j in range(K if family != EXPONENTIAL else 0):
        for cell in range(j * w.stride, j * w.stride + w.n):
            w.root[cell] = inverse_deviation(ABSOLUTE if family == ABSOLUTE else SQUARE, w.level[cell], 0)
    t = w.first
    while t < w.n:
        count = min(<Py_ssize_t>BLOCK, w.n - t)
        scaled_densities(w, t, count)
        t += count


cdef void filter_with_feedback(States* tag, Work* w) noexcept nogil:
    cdef int j, K = sizeof(tag[0]) // sizeof(double), family = w.at.family
    cdef const double* P = w.table + w.at.transition * K
    cdef double[MOST_STATES] predicted, filtered, following, residual, level, root, density, shock, carried
    cdef double highest, mass, precision
    cdef Py_ssize_t t, cell
    for j in range(K):
        predicted[j] = w.start[j]
    for t in range(w.n):
        highest, mass = -INFINITY, 0
        for j in range(K):
            cell = j * w.stride + t
            residual[j] = w.residual[cell]
            w.level[cell] = level[j] = level_at(w, K, j, cell)
            w.root[cell] = root[j] = inverse_deviation(family, level[j], w.log_unit)
            precision = 1 / level[j] if family == SQUARE else root[j] * root[j]
            density_block(
                w.densities + j, 1, residual + j, &precision,
                density + j, w.d_shock + cell, w.d_shape + cell, w.d_skew + cell)
            if w.start[j] > 0:
                highest = max(highest, density[j])
        for j in range(K):
            density[j] = root[j] * density_ratio(density[j] - highest) if t >= w.first else 1
            mass += predicted[j] * density[j]
        w.shift[t], w.mass[t] = highest, mass
        for j in range(K):
            w.prior[j * w.stride + t] = predicted[j]
            w.density[j * w.stride + t] = density[j] = density[j] * (1 / mass)
            filtered[j] = predicted[j] * density[j]
        predict(K, P, filtered, following)
        collapse(K, w.at.recursion, P, predicted, filtered, following, residual, level, shock, carried)
        for j in range(K):
            cell = j * w.stride + t
            w.shock[cell], w.carried[cell], predicted[j] = shock[j], carried[j], following[j]
            set_features(family, shock[j], root[j], w.size + cell, w.sign + cell)
    for j in range(K):
        w.prior[j * w.stride + w.n] = predicted[j]
    for t in range(w.n):
        w.shift[t] += vlog(w.mass[t]) if 1e-300 < w.mass[t] < 1e300 else INFINITY
        w.mass[t] = 1


cdef void feedback_adjoint(States* tag, Work* w) noexcept nogil:
    """Leaves `level_bar` complete, and `behind` as the other filters do."""
    cdef int i, j, K = sizeof(tag[0]) // sizeof(double), recursion = w.at.recursion
    cdef const double* P = w.table + w.at.transition * K
    cdef double[MOST_STATES] shock_bar, carried_bar, following_bar, predicted_bar, filtered, filtered_bar, level_bar
    cdef double[MOST_STATES] inverse
    cdef double P_bar[MOST_STATES * MOST_STATES]
    cdef double weight, weight_bar, joint_bar, distance, mean_bar, behind
    cdef Py_ssize_t t, own, other
    fill(following_bar, 0, K)
    fill(P_bar, 0, K * K)
    for t in range(w.n - 1, -1, -1):
        for j in range(K):
            own = j * w.stride + t
            shock_bar[j] = step_adjoint(w, K, j, own, w.shock[own], carried_bar + j)
            filtered[j], inverse[j] = w.prior[own] * w.density[own], 1 / (w.prior[own + 1] + 1e-300)
            predicted_bar[j] = filtered_bar[j] = level_bar[j] = 0
            if recursion == HAAS:
                level_bar[j], carried_bar[j] = carried_bar[j], 0
        mean_bar = 0
        for i in range(K):
            own = i * w.stride + t
            for j in range(K):
                other, joint_bar = j * w.stride + t, following_bar[j]
                distance = w.residual[own] - w.shock[other]
                # Centred, so the weights' normalisation adds no term.
                weight_bar = shock_bar[j] * distance + carried_bar[j] * (
                    w.level[own] + distance * distance - w.carried[other])
                if recursion == KLAASSEN:
                    weight = filtered[i] * P[i * K + j] * inverse[j]
                    joint_bar += weight_bar * inverse[j]
                else:
                    weight = w.prior[own]
                    predicted_bar[i] += weight_bar
                w.residual_bar[own] += weight * (shock_bar[j] + 2 * distance * carried_bar[j])
                level_bar[i] += weight * carried_bar[j]
                filtered_bar[i] += P[i * K + j] * joint_bar
                P_bar[i * K + j] += filtered[i] * joint_bar
            mean_bar += filtered[i] * filtered_bar[i]
        for i in range(K):
            own = i * w.stride + t
            w.behind[own] = behind = filtered_bar[i] - mean_bar + 1
            following_bar[i] = predicted_bar[i] + behind * w.density[own]
            if t >= w.first:
                level_bar[i] -= 0.5 * behind * filtered[i] * (1 + w.residual[own] * w.d_shock[own]) * (
                    log_variance_slope(w.at.family, w.root[own]))
            w.level_bar[own] = level_bar[i]
    add_multiple(w.table_bar + w.at.transition * K, 1, P_bar, K * K)
    add_multiple(w.start_bar, 1, following_bar, K)


cdef void garch_adjoint(Work* w) noexcept nogil:
    """After the filter's backward pass."""
    cdef double pull[BLOCK]
    cdef int j, lag, K = w.at.states, family = w.at.family
    cdef Py_ssize_t i, t, count, cell
    cdef double carried_bar
    cdef const double* level_bar
    for j in range(K):
        t = w.first
        while t < w.n:
            count, cell = min(<Py_ssize_t>BLOCK, w.n - t), j * w.stride + t
            densities_adjoint(w, j, t, count, pull)
            for i in range(0 if w.at.feedback else count):
                w.level_bar[cell + i] = pull[i] * log_variance_slope(family, w.root[cell + i])
            t += count
    for t in range(-1 if w.at.feedback else w.n - 1, -1, -1):
        for j in range(K):
            cell = j * w.stride + t
            w.residual_bar[cell] += step_adjoint(w, K, j, cell, w.residual[cell], &carried_bar)
            w.level_bar[cell] = carried_bar + (w.level_bar[cell] if t >= w.first else 0)
    for j in range(K):
        cell = j * w.stride
        level_bar = w.level_bar + cell
        w.table_bar[w.at.omega * K + j] += total(level_bar, w.n)
        for lag in range(w.at.arch_lags):
            w.table_bar[(w.at.alpha + lag) * K + j] += dot(level_bar, w.size + cell - 1 - lag, w.n)
        for lag in range(w.at.gamma_lags):
            add_to_sign_weight(w, lag * K + j, dot(level_bar, w.sign + cell - 1 - lag, w.n))
        for lag in range(w.at.garch_lags):
            w.table_bar[(w.at.beta + lag) * K + j] += dot(level_bar, w.carried + cell - 1 - lag, w.n)


cdef void add_to_sign_weight(Work* w, int cell, double slope) noexcept nogil:
    cdef int alpha = w.at.alpha * w.at.states + cell, gamma = w.at.gamma * w.at.states + cell
    if w.at.family == ABSOLUTE:
        w.table_bar[alpha] -= w.table[gamma] * slope
        slope *= -w.table[alpha]
    w.table_bar[gamma] += slope
