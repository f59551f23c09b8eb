# Hamilton's filter and its backward pass. They see only each day's densities and the transition matrix.
#
# A joint state m = today * lagged + past numbers the states of today and of the q days before, newest first.
# Probabilities are not normalised each day, which would put a division into the serial chain. When their mass
# drifts far from 1, and on the last day, that day's densities are rescaled instead, and `shift` takes the log.

cdef struct Two:
    double cells[2]
cdef struct Three:
    double cells[3]
cdef struct Four:
    double cells[4]
cdef struct Five:
    double cells[5]

# A function that takes one of these is compiled for each number of states, so its loops are unrolled.
ctypedef fused States:
    Two
    Three
    Four
    Five

cdef struct Chain:
    # K states; the days that a joint state looks back; K to that power; and K times that.
    int states, order, lagged, joint
    Py_ssize_t n, first, stride
    # That of the days up to the first that is scored. Without drivers it is `base`, and that of all days.
    double* transition
    double* transition_bar
    const double* base
    # See `hidden_drivers.pxi`. The last two have a row per cell of the matrix.
    int drivers
    const double* driver
    double* ratio
    double* daily_bar
    double start[MOST_STATES]
    double start_bar[MOST_STATES]
    double fundamental[MOST_STATES * MOST_STATES]
    # By joint state: its stationary probability, and that of its last transition.
    double* chance
    double* entry
    # Series: one row, a row per joint state, and one per state that the filter carries.
    double* shift
    double* mass
    double* density
    double* prior
    double* behind


cdef inline void transition_on(const Chain* w, int K, Py_ssize_t t, double* P) noexcept nogil:
    """Where it varies, P becomes the matrix that leads into day t."""
    cdef int j
    if w.drivers:
        for j in range(K * K):
            P[j] = w.base[j] * w.ratio[j * w.stride + t]


cdef inline void credit_transition_on(Chain* w, int K, Py_ssize_t t, double* P_bar) noexcept nogil:
    cdef int j
    if w.drivers:
        for j in range(K * K):
            w.daily_bar[j * w.stride + t], P_bar[j] = P_bar[j], 0


cdef inline int last_move(const Chain* w, int m) noexcept nogil:
    """The cell of the transition matrix that leads into a joint state's today."""
    return m % w.lagged * w.states // w.lagged * w.states + m // w.lagged


cdef bint solve_stationary(Chain* w) noexcept nogil:
    """start' = 1' (I - P + 1 1')^-1. False for a chain with more than one stationary distribution."""
    cdef int i, j, column, pivot, K = w.states
    cdef const double* P = w.transition
    cdef double matrix[MOST_STATES * MOST_STATES]
    cdef double* inverse = w.fundamental
    cdef double factor
    for i in range(K):
        for j in range(K):
            matrix[i * K + j], inverse[i * K + j] = (i == j) - P[i * K + j] + 1, i == j
    for column in range(K):
        pivot = column
        for i in range(column + 1, K):
            if fabs(matrix[i * K + column]) > fabs(matrix[pivot * K + column]):
                pivot = i
        if not fabs(matrix[pivot * K + column]) > 1e-12:
            return False
        factor = 1 / matrix[pivot * K + column]
        for j in range(K):
            matrix[pivot * K + j], matrix[column * K + j] = matrix[column * K + j], matrix[pivot * K + j] * factor
            inverse[pivot * K + j], inverse[column * K + j] = inverse[column * K + j], inverse[pivot * K + j] * factor
        for i in range(K):
            if i != column:
                factor = -matrix[i * K + column]
                add_multiple(matrix + i * K, factor, matrix + column * K, K)
                add_multiple(inverse + i * K, factor, inverse + column * K, K)
    for j in range(K):
        factor = 0
        for i in range(K):
            factor += inverse[i * K + j]
        w.start[j] = factor if fabs(factor) > 1e-13 else 0
    return True


cdef void stationary_adjoint(Chain* w) noexcept nogil:
    cdef int i, j, K = w.states
    for j in range(K):
        for i in range(K):
            w.transition_bar[i * K + j] += w.start[i] * dot(w.fundamental + j * K, w.start_bar, K)


cdef double path_chance(Chain* w, int path, int days, int skipped) noexcept nogil:
    """The stationary probability of so many days' states, without the factor of one of them, oldest first."""
    cdef int day, K = w.states
    cdef double chance = w.start[path % K] if skipped != 0 else 1
    for day in range(1, days):
        if day != skipped:
            chance *= w.transition[path % K * K + path // K % K]
        path //= K
    return chance


cdef inline double rescale(Chain* w, Py_ssize_t t, double mass) noexcept nogil:
    cdef int m
    for m in range(w.joint):
        w.density[m * w.stride + t] /= mass
    w.shift[t] += log(mass)
    w.mass[t] = 1
    return 1 / mass


cdef void filter_states(States* tag, Chain* w) noexcept nogil:
    """`prior` holds each day's predicted probabilities."""
    cdef int j, K = sizeof(tag[0]) // sizeof(double)
    cdef Py_ssize_t t, stride = w.stride, last = w.n - 1
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double predicted[MOST_STATES]
    cdef double filtered[MOST_STATES]
    cdef double mass
    for j in range(K * K):
        P[j] = w.transition[j]
    for j in range(K):
        predicted[j] = w.start[j]
    for t in range(w.first, w.n):
        mass = 0
        for j in range(K):
            w.prior[j * stride + t] = predicted[j]
            filtered[j] = predicted[j] * w.density[j * stride + t]
            mass += filtered[j]
        w.mass[t] = mass
        if not 1e-40 < mass < 1e40 or t == last:
            mass = rescale(w, t, mass)
            for j in range(K):
                filtered[j] *= mass
        transition_on(w, K, t + 1, P)
        predict(K, P, filtered, predicted)


cdef void filter_states_adjoint(States* tag, Chain* w) noexcept nogil:
    """prior * density * behind is then the smoothed probability: the derivative in the log density."""
    cdef int i, j, K = sizeof(tag[0]) // sizeof(double)
    cdef Py_ssize_t t, stride = w.stride
    cdef double P[MOST_STATES * MOST_STATES]
    cdef double P_bar[MOST_STATES * MOST_STATES]
    cdef double ahead[MOST_STATES]
    cdef double behind[MOST_STATES]
    cdef double filtered
    for j in range(K * K):
        P[j], P_bar[j] = w.transition[j], 0
    for j in range(K):
        w.behind[j * stride + w.n - 1] = 1
        ahead[j] = w.density[j * stride + w.n - 1]
    for t in range(w.n - 2, w.first - 1, -1):
        transition_on(w, K, t + 1, P)
        for i in range(K):
            filtered = w.prior[i * stride + t] * w.density[i * stride + t]
            behind[i] = P[i * K] * ahead[0]
            for j in range(1, K):
                behind[i] += P[i * K + j] * ahead[j]
            for j in range(K):
                P_bar[i * K + j] += filtered * ahead[j]
        credit_transition_on(w, K, t + 1, P_bar)
        for i in range(K):
            w.behind[i * stride + t] = behind[i]
            ahead[i] = behind[i] * w.density[i * stride + t]
    for j in range(K * K):
        w.transition_bar[j] += P_bar[j]
    for j in range(K):
        w.start_bar[j] += ahead[j]


cdef void filter_windows(States* tag, Chain* w, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """On one block. `prior` holds the filtered probabilities of the states of the q days before."""
    cdef int today, newer, oldest, m, K = sizeof(tag[0]) // sizeof(double)
    cdef Py_ssize_t t, stride = w.stride, lagged = w.lagged, inner = lagged // K
    cdef double[MOST_STATES] earlier, masses
    cdef double mass, part
    cdef const double* density
    for m in range(lagged if start == w.first else 0):
        w.prior[m * stride + start] = path_chance(w, m, w.order, -1)
    for t in range(start, start + count):
        for today in range(K):
            masses[today] = 0
        for newer in range(inner):
            for oldest in range(K):
                earlier[oldest] = w.prior[(newer * K + oldest) * stride + t]
            for today in range(K):
                m = today * lagged + newer * K
                density = w.density + m * stride + t
                part = earlier[0] * (w.entry[m] * density[0])
                for oldest in range(1, K):
                    part += earlier[oldest] * (w.entry[m + oldest] * density[oldest * stride])
                w.prior[(today * inner + newer) * stride + t + 1] = part
                masses[today] += part
        mass = masses[0]
        for today in range(1, K):
            mass += masses[today]
        w.mass[t] = mass
        if not 1e-40 < mass < 1e40 or t == w.n - 1:
            mass = rescale(w, t, mass)
            for m in range(lagged):
                w.prior[m * stride + t + 1] *= mass


cdef void filter_windows_adjoint(States* tag, Chain* w, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """On one block. behind[t] is the derivative in prior[t + 1]."""
    cdef int today, newer, oldest, m, K = sizeof(tag[0]) // sizeof(double)
    cdef Py_ssize_t t, stride = w.stride, lagged = w.lagged, inner = lagged // K
    cdef double[MOST_STATES] parts
    cdef double later
    cdef const double* density
    for m in range(lagged if start + count == w.n else 0):
        w.behind[m * stride + w.n - 1] = 1
    for t in range(start + count - 1, start - 1, -1):
        for newer in range(inner):
            for oldest in range(K):
                parts[oldest] = 0
            for today in range(K):
                m, later = today * lagged + newer * K, w.behind[(today * inner + newer) * stride + t]
                density = w.density + m * stride + t
                for oldest in range(K):
                    parts[oldest] += later * (w.entry[m + oldest] * density[oldest * stride])
            for oldest in range(K):
                w.behind[(newer * K + oldest) * stride + t - 1] = parts[oldest]
    for m in range(lagged if start == w.first else 0):
        path_chance_adjoint(w, m, w.order, w.behind[m * stride + start - 1])


cdef void run_windows(States* tag, Chain* w, Py_ssize_t start, Py_ssize_t count, bint backward) noexcept nogil:
    if backward:
        filter_windows_adjoint(tag, w, start, count)
    else:
        filter_windows(tag, w, start, count)


cdef void windows(Chain* w, Py_ssize_t start, Py_ssize_t count, bint backward) noexcept nogil:
    if w.states == 2:
        run_windows(<Two*>NULL, w, start, count, backward)
    elif w.states == 3:
        run_windows(<Three*>NULL, w, start, count, backward)
    elif w.states == 4:
        run_windows(<Four*>NULL, w, start, count, backward)
    else:
        run_windows(<Five*>NULL, w, start, count, backward)


cdef void path_chance_adjoint(Chain* w, int m, int days, double bar) noexcept nogil:
    cdef int day, path = m, K = w.states
    w.start_bar[m % K] += bar * path_chance(w, m, days, 0)
    for day in range(1, days):
        w.transition_bar[path % K * K + path // K % K] += bar * path_chance(w, m, days, day)
        path //= K


cdef bint start_chain(Chain* w) noexcept nogil:
    """False where the transition matrix has no single stationary distribution."""
    cdef int m
    if not solve_stationary(w):
        return False
    for m in range(w.joint):
        w.chance[m] = path_chance(w, m, w.order + 1, -1)
        w.entry[m] = w.base[last_move(w, m)] if w.order else 1
    return True
