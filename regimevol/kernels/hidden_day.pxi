# One day of the filter, and what each state takes from it into tomorrow: for the likelihood and the simulator.
#
# A joint state m = today * lagged + past is followed by tomorrow * lagged + m // K.

cdef enum:
    MOST_STATES = 5
    MOST_JOINT = 1024

cdef enum:
    # What a state's recursion runs on. With OWN it is the state's own residual, as in SWARCH; otherwise the surprise
    # against the predicted mean. Gray's and Klaassen's also carry a mixture of all the states' variances.
    OWN = 0
    HAAS = 1
    GRAY = 2
    KLAASSEN = 3

cdef extern from *:
    """
    #define RV_LOWEST_RATIO -400.0
    #define RV_HIGHEST_RATIO 100.0
    """
    # Bounds on a log density less the day's highest, which keep every product of the filter within range.
    const double LOWEST_RATIO "RV_LOWEST_RATIO"
    const double HIGHEST_RATIO "RV_HIGHEST_RATIO"


cdef inline double density_ratio(double difference) noexcept nogil:
    return vexp_near(min(max(difference, LOWEST_RATIO), HIGHEST_RATIO))


cdef inline void predict(int K, const double* transition, const double* filtered, double* following) noexcept nogil:
    cdef int i, j
    for j in range(K):
        following[j] = filtered[0] * transition[j]
        for i in range(1, K):
            following[j] += filtered[i] * transition[i * K + j]


cdef inline void predict_joint(
    int K, int lagged, const double* transition, const double* filtered, double* following
) noexcept nogil:
    cdef int m, j
    if lagged == 1:
        predict(K, transition, filtered, following)
        return
    for m in range(K * lagged):
        following[m] = 0
    for m in range(K * lagged):
        for j in range(K):
            following[j * lagged + m // K] += filtered[m] * transition[m // lagged * K + j]


cdef inline double surprise_of(int K, int lagged, const double* predicted, const double* residual) noexcept nogil:
    cdef double surprise = 0
    cdef int m
    for m in range(K * lagged):
        surprise += predicted[m] * residual[m // lagged]
    return surprise


cdef inline void collapse(
    int K, int recursion, const double* transition, const double* predicted, const double* filtered,
    const double* following, const double* residual, const double* level, double* shock, double* carried,
) noexcept nogil:
    """Gray's and Klaassen's shocks and variances. `following` are tomorrow's predicted probabilities."""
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
        shock[j], carried[j] = mean, spread
