# The loop over days, for models in which the filter feeds the margins: through the surprise against the predicted
# mean, which shocks and MA terms read, and through Gray's and Klaassen's mixture of the variances. Where that mixture
# is all, `hidden_mixing.pxi` has a shorter loop.

cdef struct Several:
    double unknown
cdef struct Joint:
    double unknown

# The numbers of Several states, and of SWARCH's Joint states, are known only at run time.
ctypedef fused Days:
    Two
    Several
    Joint


cdef inline double over_scale(const Margin* m, Py_ssize_t t) noexcept nogil:
    return m.root_scale[t] * m.root_scale[t] if m.scaled else 1


cdef void filter_with_feedback(Days* tag, Work* w) noexcept nogil:
    cdef Chain* c = &w.chain
    cdef int j, m, K = sizeof(tag[0]) // sizeof(double), lagged = 1, recursion = w.recursion
    cdef double[MOST_JOINT] predicted, filtered, following, density
    cdef double[MOST_STATES] residual, variance, shock, carried
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double highest, mass, surprise
    cdef Py_ssize_t t, stride = c.stride
    cdef Margin* margin
    if Days is Joint:
        K, lagged = c.states, c.lagged
    elif Days is Several:
        K = c.states
    memcpy(P, c.transition, K * K * sizeof(double))
    for m in range(K * lagged):
        predicted[m] = c.chance[m]
    for t in range(c.n):
        highest, mass = -INFINITY, 0
        for j in range(K):
            if Days is Joint:
                residual[j] = residual_on(w.margins + j, t, 1)
            else:
                variance[j] = variance_on(w.margins + j, t)
                residual[j], w.precision[j][t] = residual_on(w.margins + j, t, variance[j]), 1 / variance[j]
        for m in range(K * lagged):
            if Days is Joint:
                direct_precisions(w, m, t, 1)
            log_density(w, m, m // lagged, t, 1, density + m)
            if c.chance[m] > 0:
                highest = max(highest, density[m])
        for m in range(K * lagged):
            density[m] = sqrt(w.precision[m][t]) * density_ratio(density[m] - highest) if t >= c.first else 1
            mass += predicted[m] * density[m]
        c.shift[t], c.mass[t] = highest, mass
        for m in range(K * lagged):
            c.prior[m * stride + t] = predicted[m]
            c.density[m * stride + t] = density[m] = density[m] * (1 / mass)
            filtered[m] = predicted[m] * density[m]
        transition_on(c, K, t + 1, P)
        predict_joint(K, lagged, P, filtered, following)
        w.surprise[t] = surprise = surprise_of(K, lagged, predicted, residual)
        if recursion >= GRAY:
            collapse(K, recursion, P, predicted, filtered, following, residual, variance, shock, carried)
        for j in range(K):
            margin = w.margins + j
            if recursion >= GRAY:
                margin.signals[margin.features * stride + t] = carried[j] * over_scale(margin, t)
            react_on(margin, t, shock[j] if recursion >= GRAY else surprise if recursion == HAAS else residual[j])
        for m in range(K * lagged):
            predicted[m] = following[m]
    for m in range(K * lagged):
        c.prior[m * stride + c.n] = predicted[m]
    for t in range(c.n):
        c.shift[t] += vlog(c.mass[t]) if 1e-300 < c.mass[t] < 1e300 else INFINITY
        c.mass[t] = 1


cdef inline void collapse_adjoint(
    Work* w, int K, Py_ssize_t t, const double* P, const double* filtered, const double* shock_bar,
    double* carried_bar, double* residual_bar, double* level_bar, double* predicted_bar, double* pair_bar,
) noexcept nogil:
    """`level_bar` gets the derivative in each state's variance, and `pair_bar` that in the probability of each state
    today and tomorrow."""
    cdef Chain* c = &w.chain
    cdef Margin* other
    cdef double[MOST_STATES] inverse, variance, mixture, shock
    cdef double weight, weight_bar, distance, scale_bar
    cdef int i, j
    for j in range(K):
        other = w.margins + j
        variance[j], mixture[j], shock[j] = other.level[t], other.signals[other.features * c.stride + t], other.shock[t]
        if other.scaled:
            scale_bar, weight = -carried_bar[j] * mixture[j], over_scale(other, t)
            credit_scale(other, t, 1, &scale_bar)
            shock[j] /= other.root_scale[t]
            variance[j], mixture[j], carried_bar[j] = variance[j] / weight, mixture[j] / weight, carried_bar[j] * weight
    for j in range(K if w.recursion == KLAASSEN else 0):
        inverse[j] = 1 / (c.prior[j * c.stride + t + 1] + 1e-300)
    for i in range(K):
        for j in range(K):
            distance = w.margins[i].residual[t] - shock[j]
            # Centred, so the weights' normalisation adds no term.
            weight_bar = shock_bar[j] * distance + carried_bar[j] * (variance[i] + distance * distance - mixture[j])
            if w.recursion == KLAASSEN:
                weight = filtered[i] * P[i * K + j] * inverse[j]
                pair_bar[i * K + j] = weight_bar * inverse[j]
            else:
                weight = c.prior[i * c.stride + t]
                predicted_bar[i] += weight_bar
            residual_bar[i] += weight * (shock_bar[j] + 2 * distance * carried_bar[j])
            level_bar[i] += weight * carried_bar[j]


cdef void feedback_adjoint(Days* tag, Work* w) noexcept nogil:
    """Leaves the margins' `bar_level` and `bar_residual` complete. `behind` gets each day's share in its density."""
    cdef Chain* c = &w.chain
    cdef int j, m, today, K = sizeof(tag[0]) // sizeof(double), lagged = 1, recursion = w.recursion
    cdef double[MOST_JOINT] following_bar, predicted_bar, filtered, filtered_bar
    cdef double[MOST_STATES] shock_bar, carried_bar, residual_bar, level_bar
    cdef double[MOST_STATES * MOST_STATES] P, P_bar, pair_bar
    cdef double surprise_bar, joint_bar, mean_bar, behind, share, slope, pull
    cdef Py_ssize_t t, start, count, cell, stride = c.stride
    cdef Margin* margin
    if Days is Joint:
        K, lagged = c.states, c.lagged
    elif Days is Several:
        K = c.states
    fill(following_bar, 0, K * lagged)
    memcpy(P, c.transition, K * K * sizeof(double))
    fill(P_bar, 0, K * K)
    fill(pair_bar, 0, K * K)
    for start from last_block(c.n) >= start >= 0 by BLOCK:
        count = block_from(start, c.n)
        for j in range(K):
            find_slopes(w.margins + j, start, count, True)
            if Days is not Joint:
                link(w.margins + j, start, count)
        for t in range(start + count - 1, start - 1, -1):
            surprise_bar = mean_bar = 0
            transition_on(c, K, t + 1, P)
            for j in range(K):
                shock_bar[j] = react_back_on(w.margins + j, t, t - start, carried_bar + j)
                surprise_bar += innovation_back_on(w.margins + j, t) + (shock_bar[j] if recursion == HAAS else 0)
                residual_bar[j] = shock_bar[j] if recursion == OWN else 0
                level_bar[j] = carried_bar[j] if recursion < GRAY else 0
            for m in range(K * lagged):
                cell = m * stride + t
                filtered[m] = c.prior[cell] * c.density[cell]
                predicted_bar[m] = surprise_bar * (w.margins[m // lagged].residual[t] - w.surprise[t])
                residual_bar[m // lagged] += surprise_bar * c.prior[cell]
            if recursion >= GRAY:
                collapse_adjoint(
                    w, K, t, P, filtered, shock_bar, carried_bar, residual_bar, level_bar, predicted_bar, pair_bar)
            for m in range(K * lagged):
                today, filtered_bar[m] = m // lagged, 0
                for j in range(K):
                    joint_bar = following_bar[j * lagged + m // K] + pair_bar[today * K + j]
                    filtered_bar[m] += P[today * K + j] * joint_bar
                    P_bar[today * K + j] += filtered[m] * joint_bar
                mean_bar += filtered[m] * filtered_bar[m]
            credit_transition_on(c, K, t + 1, P_bar)
            for m in range(K * lagged):
                cell, today = m * stride + t, m // lagged
                margin, behind = w.margins + today, filtered_bar[m] - mean_bar + 1
                following_bar[m] = predicted_bar[m] + behind * c.density[cell]
                c.behind[cell] = share = behind * filtered[m] if t >= c.first else 0
                slope = share * w.d_shock[cell]
                residual_bar[today] += slope
                pull = -0.5 * (share + margin.residual[t] * slope)
                if Days is Joint:
                    direct_precisions_adjoint(w, m, t, 1, &pull)
                else:
                    if recursion >= GRAY and margin.scaled:
                        pull, level_bar[m] = pull + level_bar[m] * margin.level[t] / over_scale(margin, t), 0
                    margin.pull[t - start] = pull = pull + residual_bar[m] * risk_slope_on(margin, t)
                    margin.bar_level[t] = level_bar[m] + pull * margin.link_level[t]
            for j in range(K):
                w.margins[j].bar_residual[t] = residual_bar[j]
        for m in range(K * lagged):
            credit_shapes(w, m, start, count, 1, c.behind + m * stride + start)
            if Days is not Joint:
                credit_levels(w.margins + m, start, count)
    add_multiple(c.transition_bar, 1, P_bar, K * K)
    for m in range(K * lagged):
        path_chance_adjoint(c, m, c.order + 1, following_bar[m])
