# Gray's and Klaassen's recursions where all states have one mean. Every state's shock is then the common residual, so
# the margins find all but the beta terms in advance, and the daily loop only mixes the variances.
#
# The level is the variance. As in `filter_states`, probabilities are not normalised; a mixture is a ratio of them.

# Only two states get unrolled loops, which keeps the build short.
ctypedef fused Few:
    Two
    Several


cdef inline double* carried_by(const Margin* m) noexcept nogil:
    """The mixed variances that the beta terms read."""
    return m.signals + m.features * m.stride


cdef inline double beta_terms(const Margin* m, const double* today, int step) noexcept nogil:
    """Of a row's earlier days, or with a step of -1 its later ones."""
    cdef const Term* term = m.terms + m.driving
    cdef double found = term.values[0] * today[-step] if m.at.beta_count else 0
    cdef int j
    for j in range(1, m.at.beta_count):
        found += term[j].values[0] * today[-step * (j + 1)]
    return found


cdef inline double variance_slope(Work* w, int j, Py_ssize_t t) noexcept nogil:
    """The log density's derivative in the state's variance."""
    if t < w.chain.first:
        return 0
    return -0.5 * (1 + w.margins[j].residual[t] * w.d_shock[j * w.chain.stride + t]) * w.precision[j][t]


cdef void filter_mixing(Few* tag, Work* w) noexcept nogil:
    cdef Chain* c = &w.chain
    cdef int i, j, K = 2 if Few is Two else c.states
    cdef double[MOST_STATES] predicted, filtered, variance, logs, weighed, mixed
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double highest, mass, density, whole
    cdef Py_ssize_t t, stride = c.stride
    cdef Margin* margin
    for j in range(K * K):
        P[j] = c.transition[j]
    for j in range(K):
        predicted[j], w.margins[j].stale = c.start[j], 1
    for t in range(c.n):
        for j in range(K):
            margin = w.margins + j
            margin.level[t] = variance[j] = margin.level[t] + beta_terms(margin, carried_by(margin) + t, 1)
            margin.precision[t] = 1 / variance[j]
        highest, mass = -INFINITY, 0
        for j in range(K):
            log_density(w, j, j, t, 1, logs + j)
            if c.chance[j] > 0:
                highest = max(highest, logs[j])
        for j in range(K):
            density = sqrt(w.precision[j][t]) * density_ratio(logs[j] - highest) if t >= c.first else 1
            c.prior[j * stride + t], c.density[j * stride + t] = predicted[j], density
            filtered[j] = predicted[j] * density
            mass += filtered[j]
        c.shift[t], c.mass[t] = highest, mass
        if not 1e-40 < mass < 1e40 or t == c.n - 1:
            mass = rescale(c, t, mass)
            for j in range(K):
                filtered[j] *= mass
        if w.recursion == GRAY:
            mass = whole = 0
            for j in range(K):
                mass, whole = mass + predicted[j], whole + predicted[j] * variance[j]
            for j in range(K):
                carried_by(w.margins + j)[t] = whole / mass
        transition_on(c, K, t + 1, P)
        predict(K, P, filtered, predicted)
        if w.recursion == KLAASSEN:
            for i in range(K):
                weighed[i] = filtered[i] * variance[i]
            predict(K, P, weighed, mixed)
            for j in range(K):
                carried_by(w.margins + j)[t] = mixed[j] / (predicted[j] + 1e-300)
    for j in range(K):
        c.prior[j * stride + c.n] = predicted[j]


cdef void mixing_adjoint(Few* tag, Work* w) noexcept nogil:
    """Leaves `behind` as `filter_states_adjoint` does, and the margins' `bar_level` complete."""
    cdef Chain* c = &w.chain
    cdef int i, j, K = 2 if Few is Two else c.states
    cdef double[MOST_STATES] ahead, mixed_bar, predicted_bar
    cdef double[MOST_STATES * MOST_STATES] P, P_bar
    cdef double mass, common_bar = 0, prior, density, variance, behind, level_bar, pair_bar
    cdef Py_ssize_t t, stride = c.stride
    cdef bint gray = w.recursion == GRAY
    for j in range(K * K):
        P[j], P_bar[j] = c.transition[j], 0
    for j in range(K):
        ahead[j] = 1
    for t in range(c.n - 1, -1, -1):
        transition_on(c, K, t + 1, P)
        for j in range(K):
            mixed_bar[j] = beta_terms(w.margins + j, w.margins[j].bar_level + t, -1)
        if gray:
            mass = common_bar = 0
            for j in range(K):
                mass, common_bar, mixed_bar[j] = mass + c.prior[j * stride + t], common_bar + mixed_bar[j], 0
            common_bar *= 1 / mass
        else:
            for j in range(K):
                mixed_bar[j] *= 1 / (c.prior[j * stride + t + 1] + 1e-300)
        for i in range(K):
            prior, density, variance = c.prior[i * stride + t], c.density[i * stride + t], w.margins[i].level[t]
            behind = level_bar = 0
            for j in range(K):
                pair_bar = ahead[j] + mixed_bar[j] * (variance - carried_by(w.margins + j)[t])
                behind += P[i * K + j] * pair_bar
                level_bar += P[i * K + j] * mixed_bar[j]
                P_bar[i * K + j] += prior * density * pair_bar
            c.behind[i * stride + t] = behind
            w.margins[i].bar_level[t] = prior * common_bar + prior * density * (
                level_bar + behind * variance_slope(w, i, t))
            predicted_bar[i] = density * behind + common_bar * (variance - carried_by(w.margins)[t])
        credit_transition_on(c, K, t + 1, P_bar)
        for j in range(K):
            ahead[j] = predicted_bar[j]
    for j in range(K * K):
        c.transition_bar[j] += P_bar[j]
    for j in range(K):
        c.start_bar[j] += ahead[j]
