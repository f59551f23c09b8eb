# Each day's scores by a forward derivative. The margins' tangents say how the densities move with each parameter, block
# by block, and the filter's own recursion carries that on. Names that start with `d_` are such derivatives.

cdef enum:
    # From one row of a block to the next. The extra cache line keeps a day's cells out of the same cache set.
    WIDTH = BLOCK + 8

cdef struct Forward:
    int size, carried
    # By parameter, the tangents' directions of all the margins.
    Direction* directions
    int margin_count
    # By parameter: its transition matrix's derivative, or NULL; that of the carried probabilities; and that of the
    # log-likelihood so far.
    double** d_transition
    double* d_prior
    double* running
    # By parameter and carried state, a block: what the day's own densities add to the probabilities' derivative.
    double* forcing
    # By parameter, the scored days.
    double* scores


cdef inline void record_score(Forward* f, Chain* c, int p, Py_ssize_t t, double so_far) noexcept nogil:
    if t >= c.first:
        f.scores[p * c.stride + t - c.first], f.running[p] = so_far - f.running[p], so_far


cdef void start_forward(Forward* f, Chain* c, int p) noexcept nogil:
    """The derivative of the stationary probabilities of the first carried states."""
    cdef int i, j, m, day, path, K = c.states, days = max(c.order, 1)
    cdef const double* d_transition = f.d_transition[p]
    cdef double* d_prior = f.d_prior + p * f.carried
    cdef double d_start[MOST_STATES]
    f.running[p] = 0
    fill(d_prior, 0, f.carried)
    if not d_transition:
        return
    fill(d_start, 0, K)
    for i in range(K):
        for j in range(K):
            add_multiple(d_start, c.start[i] * d_transition[i * K + j], c.fundamental + j * K, K)
    for m in range(f.carried):
        d_prior[m], path = d_start[m % K] * path_chance(c, m, days, 0), m
        for day in range(1, days):
            d_prior[m] += d_transition[path % K * K + path // K % K] * path_chance(c, m, days, day)
            path //= K


cdef void add_direct_moves(
    Work* w, int m, const Direction* directions, Py_ssize_t t, Py_ssize_t skip, Py_ssize_t count, const double* bar,
    Out out,
) noexcept nogil:
    """Adds `bar` times the derivative of the level that `direct_precisions` finds."""
    cdef Margin* today = w.margins + m // w.chain.lagged
    cdef int j, slot = directions[m // w.chain.lagged].slot
    cdef const Direction* earlier
    cdef const Term* term
    cdef const double* row
    cdef Margin* before
    cdef Py_ssize_t i
    cdef double coefficient
    if today.at.intercept <= slot < today.at.intercept + today.at.intercept_count:
        add_product(out, bar, today.regressor[slot] + t if today.regressor[slot] else today.ones, count)
    for j in range(today.term_count):
        term = today.terms + j
        before = margin_before(w, m, term.lag)
        earlier, coefficient = directions + (before - w.margins), term.values[0]
        if term.slot == slot:
            add_product(out, bar, before.signals + term.signal * today.stride + t - term.lag, count)
        if earlier.moves_features:
            row = earlier.signals + term.signal * (today.pad + BLOCK) + skip - term.lag
            for i in range(count):
                out[i] += coefficient * bar[i] * row[i]


cdef void add_forcing(Forward* f, Work* w, int m, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """One joint state's part, on the scored days of a block."""
    cdef double[BLOCK] reached, share, in_residual, in_variance, in_level
    cdef Chain* c = &w.chain
    cdef int p, K = c.states, today = m // c.lagged
    cdef Py_ssize_t i, skip = min(max(c.first - start, 0), count), t = start + skip, row = m * c.stride + t
    cdef Margin* margin = w.margins + today
    cdef const double* prior = c.prior + (m % c.lagged if c.order else m) * c.stride + t
    cdef const double* density = c.density + row
    cdef const double* d_shock = w.d_shock + row
    cdef const double* residual = margin.residual + t
    cdef const double* precision = w.precision[m] + t
    cdef const Direction* d
    cdef double entry = c.entry[m], scale = 1 / inverse_scale(margin), d_entry
    cdef double* out
    count -= skip
    for i in range(count):
        reached[i] = prior[i] * density[i]
        share[i] = entry * reached[i]
        in_residual[i] = share[i] * d_shock[i]
        in_variance[i] = -0.5 * (share[i] + residual[i] * in_residual[i])
        in_level[i] = in_variance[i] * scale * precision[i]
    for p in range(f.size):
        d = f.directions + p * f.margin_count + today
        out = f.forcing + (p * f.carried + (m // K if c.order else m)) * WIDTH + skip
        if f.d_transition[p]:
            d_entry = f.d_transition[p][last_move(c, m)] if c.order else 0
            add_multiple(out, d_entry, reached, count if d_entry else 0)
            continue
        if d.moves_shocks:
            add_product(out, in_residual, d.residual + skip, count)
        if d.reached and (not w.direct or d.slot == margin.at.scale):
            add_product(out, in_variance, d.log_variance + skip, count)
        if d.slot >= margin.at.shape:
            add_product(out, share, w.d_shapes[d.slot - margin.at.shape] + row, count)
        if w.direct:
            add_direct_moves(w, m, d - today, t, skip, count, in_level, out)


cdef void push_windows(States* tag, Forward* f, Chain* c, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    cdef int p, m, today, newer, oldest, K = sizeof(tag[0]) // sizeof(double), inner = c.lagged // K
    cdef double[MOST_JOINT] step, following
    cdef double part, whole, over_mass
    cdef double* d_prior
    cdef const double* forcing
    cdef Py_ssize_t t
    for t in range(max(start, c.first), start + count):
        over_mass = 1 / c.mass[t]
        for m in range(c.joint):
            step[m] = c.entry[m] * c.density[m * c.stride + t]
        for p in range(f.size):
            d_prior, forcing, whole = f.d_prior + p * c.lagged, f.forcing + p * c.lagged * WIDTH + t - start, 0
            for newer in range(inner):
                for today in range(K):
                    m = today * inner + newer
                    part = forcing[m * WIDTH]
                    for oldest in range(K):
                        part += d_prior[newer * K + oldest] * step[m * K + oldest]
                    following[m] = part
                    whole += part
            for newer in range(inner):
                for oldest in range(K):
                    d_prior[newer * K + oldest] = following[newer * K + oldest]
            record_score(f, c, p, t, whole * over_mass)


cdef void push_states(Few* tag, Forward* f, Work* w, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    cdef Chain* c = &w.chain
    cdef int p, i, j, K = 2 if Few is Two else c.states
    cdef double[MOST_STATES] density, filtered, d_filtered, d_following
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double whole, over_mass
    cdef double* d_prior
    cdef Py_ssize_t t
    for j in range(K * K):
        P[j] = c.transition[j]
    for t in range(max(start, c.first), start + count):
        over_mass = 1 / c.mass[t]
        for j in range(K):
            density[j] = c.density[j * c.stride + t]
            filtered[j] = c.prior[j * c.stride + t] * density[j]
        for p in range(f.size):
            d_prior, whole = f.d_prior + p * K, 0
            for j in range(K):
                d_filtered[j] = d_prior[j] * density[j] + f.forcing[(p * K + j) * WIDTH + t - start]
                whole += d_filtered[j]
            predict(K, P, d_filtered, d_following)
            if f.d_transition[p]:
                for i in range(K):
                    for j in range(K):
                        d_following[j] += filtered[i] * f.d_transition[p][i * K + j]
            for j in range(K):
                d_prior[j] = d_following[j]
            record_score(f, c, p, t, whole * over_mass)


cdef void push_mixing(Few* tag, Forward* f, Work* w, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """A direction's `level` comes without what the beta terms carry, and leaves as the mixed variance's derivative."""
    cdef Chain* c = &w.chain
    cdef int p, i, j, K = 2 if Few is Two else c.states
    cdef double[MOST_STATES] prior, density, filtered, variance, slope, mixed, over, d_filtered, d_variance
    cdef double[MOST_STATES] d_following, d_mixed
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double whole, over_mass, moved, prior_mass
    cdef double* d_prior
    cdef Direction* d
    cdef Py_ssize_t t, day
    cdef bint gray = w.recursion == GRAY
    for j in range(K * K):
        P[j] = c.transition[j]
    for day in range(count):
        t, prior_mass = start + day, 0
        over_mass = 1 / c.mass[t]
        for j in range(K):
            prior[j], density[j] = c.prior[j * c.stride + t], c.density[j * c.stride + t]
            variance[j], mixed[j] = w.margins[j].level[t], carried_by(w.margins + j)[t]
            filtered[j] = prior[j] * density[j]
            slope[j], prior_mass = filtered[j] * variance_slope(w, j, t), prior_mass + prior[j]
        for j in range(K):
            over[j] = 1 / (prior_mass if gray else c.prior[j * c.stride + t + 1] + 1e-300)
        for p in range(f.size):
            d, d_prior, whole = f.directions + p * f.margin_count, f.d_prior + p * K, 0
            for j in range(K):
                moved = beta_terms(w.margins + j, d[j].level + day, 1)
                d_variance[j] = d[j].level[day] + moved
                d_filtered[j] = d_prior[j] * density[j] + f.forcing[(p * K + j) * WIDTH + day] + slope[j] * moved
                whole += d_filtered[j]
            for j in range(K):
                d_following[j] = d_mixed[j] = 0
                for i in range(K):
                    moved = d_filtered[i] * P[i * K + j]
                    if f.d_transition[p]:
                        moved += filtered[i] * f.d_transition[p][i * K + j]
                    d_following[j] += moved
                    if gray:
                        d_mixed[j] += d_prior[i] * (variance[i] - mixed[j]) + prior[i] * d_variance[i]
                    else:
                        d_mixed[j] += moved * (variance[i] - mixed[j]) + filtered[i] * P[i * K + j] * d_variance[i]
            for j in range(K):
                d_prior[j], d[j].level[day] = d_following[j], d_mixed[j] * over[j]
            record_score(f, c, p, t, whole * over_mass)


cdef void push_chain(Few* tag, Forward* f, Work* w, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
    if w.mixing:
        push_mixing(tag, f, w, t, count)
    else:
        push_states(tag, f, w, t, count)


cdef inline void continue_level(Direction* d, Py_ssize_t pad, Py_ssize_t t) noexcept nogil:
    """For a margin that the parameter reaches only through the mixture, which its tangents pass over."""
    if t:
        memcpy(d.level - pad, d.level + BLOCK - pad, pad * sizeof(double))
    else:
        fill(d.level - pad, 0, pad)
    fill(d.level, 0, BLOCK)


cdef void find_scores(Forward* f, Work* w, Tangents tangents) noexcept nogil:
    """At the point last evaluated."""
    cdef Chain* c = &w.chain
    cdef Py_ssize_t t, count
    cdef int p, m
    for p in range(f.size):
        tangents.aim(p, p)
        start_forward(f, c, p)
    for t from 0 <= t < c.n by BLOCK:
        count = block_from(t, c.n)
        for p in range(f.size):
            tangents.push(p, t, count)
            for m in range(c.states if w.mixing else 0):
                if not f.directions[p * f.margin_count + m].reached:
                    continue_level(f.directions + p * f.margin_count + m, w.margins.pad, t)
        fill(f.forcing, 0, f.size * f.carried * WIDTH)
        for m in range(c.joint):
            add_forcing(f, w, m, t, count)
        if not c.order and c.states == 2:
            push_chain(<Two*>NULL, f, w, t, count)
        elif not c.order:
            push_chain(<Several*>NULL, f, w, t, count)
        elif c.states == 2:
            push_windows(<Two*>NULL, f, c, t, count)
        elif c.states == 3:
            push_windows(<Three*>NULL, f, c, t, count)
        elif c.states == 4:
            push_windows(<Four*>NULL, f, c, t, count)
        else:
            push_windows(<Five*>NULL, f, c, t, count)
