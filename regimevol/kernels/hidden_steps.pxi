# One day of each recursion, shared by the likelihood and the simulator.
#
#     level[j, t] = omega + sum(a size[j, t - i] + c sign[j, t - i]) + sum(beta carried[j, t - i])
#
# `size` and `sign` are the two features of a shock. `carried` is the state's own level in Haas's recursion,
# and a mixture of all the states' in Gray's and Klaassen's.

cdef enum:
    MOST_STATES = 5

cdef enum:
    # What the level is: the variance, the standard deviation or the log variance. A constant is SWARCH(K,0).
    SWARCH = 0
    SQUARE = 1
    ABSOLUTE = 2
    EXPONENTIAL = 3

cdef enum:
    HAAS = 0
    GRAY = 1
    KLAASSEN = 2

# Where each group starts in the table of coefficients, which has a column per state. The mean comes first,
# and the transition matrix last. A row that is absent is -1.
cdef struct Layout:
    int states, family, recursion, feedback, density
    int omega, alpha, arch_lags, gamma, gamma_lags, beta, garch_lags, scale, shape, skew, transition

cdef extern from *:
    """
    #define RV_NORMAL_SIZE 0.79788456080286535588
    #define RV_LOWEST_RATIO -400.0
    #define RV_HIGHEST_RATIO 100.0
    """
    const double NORMAL_SIZE "RV_NORMAL_SIZE"
    # Bounds on a log density less the day's highest, which keep every product of the filter within range.
    const double LOWEST_RATIO "RV_LOWEST_RATIO"
    const double HIGHEST_RATIO "RV_HIGHEST_RATIO"


cdef inline double density_ratio(double difference) noexcept nogil:
    return vexp_near(min(max(difference, LOWEST_RATIO), HIGHEST_RATIO))


cdef inline void set_densities(const Layout* at, const double* table, Density* densities) noexcept nogil:
    cdef int j, K = at.states
    for j in range(K):
        density_setup(
            densities + j, at.density, table[at.shape * K + j] if at.shape >= 0 else 0,
            table[at.skew * K + j] if at.skew >= 0 else 0)


cdef inline void set_sign_weights(const Layout* at, const double* table, double* weights) noexcept nogil:
    """The coefficients of `sign`, by lag and state. TARCH's are -alpha gamma."""
    cdef int cell, K = at.states
    for cell in range(at.gamma_lags * K):
        weights[cell] = table[at.gamma * K + cell] * (-table[at.alpha * K + cell] if at.family == ABSOLUTE else 1)


cdef inline double next_level(
    const Layout* at, int K, const double* table, const double* sign_weights, int j,
    const double* size, const double* sign, const double* carried,
) noexcept nogil:
    """The series point at today."""
    cdef int i
    cdef double level = table[at.omega * K + j] + table[at.alpha * K + j] * (size - 1)[0]
    for i in range(1, at.arch_lags):
        level += table[(at.alpha + i) * K + j] * size[-1 - i]
    for i in range(at.gamma_lags):
        level += sign_weights[i * K + j] * sign[-1 - i]
    for i in range(at.garch_lags):
        level += table[(at.beta + i) * K + j] * carried[-1 - i]
    return level


cdef inline double inverse_deviation(int family, double level, double log_unit) noexcept nogil:
    """EGARCH's level stays in the user's units, since its omega would otherwise depend on beta."""
    if family == EXPONENTIAL:
        return vexp(log_unit - 0.5 * level)
    return 1 / level if family == ABSOLUTE else sqrt(1 / level)


cdef inline void set_features(int family, double shock, double root, double* size, double* sign) noexcept nogil:
    cdef double fall = 0.5 * (shock - fabs(shock))
    if family == ABSOLUTE:
        size[0], sign[0] = fabs(shock), shock
    elif family == EXPONENTIAL:
        size[0], sign[0] = fabs(shock * root) - NORMAL_SIZE, shock * root
    else:
        size[0], sign[0] = shock * shock, fall * fall


cdef inline void collapse(
    int K, int recursion, const double* transition, const double* predicted, const double* filtered,
    const double* following, const double* residual, const double* level, double* shock, double* carried,
) noexcept nogil:
    """What each state takes into tomorrow. `following` are tomorrow's predicted probabilities."""
    cdef int i, j
    cdef double weights[MOST_STATES]
    cdef double mean = 0, spread = 0
    for j in range(K):
        if j == 0 or recursion == KLAASSEN:
            mean = spread = 0
            for i in range(K):
                weights[i] = predicted[i]
                if recursion == KLAASSEN:
                    weights[i] = filtered[i] * transition[i * K + j] * (1 / (following[j] + 1e-300))
                mean += weights[i] * residual[i]
            for i in range(K):
                spread += weights[i] * (level[i] + (residual[i] - mean) * (residual[i] - mean))
        shock[j], carried[j] = mean, level[j] if recursion == HAAS else spread


cdef inline void predict(int K, const double* transition, const double* filtered, double* following) noexcept nogil:
    cdef int i, j
    for j in range(K):
        following[j] = filtered[0] * transition[j]
        for i in range(1, K):
            following[j] += filtered[i] * transition[i * K + j]
