cdef enum:
    # What a feature can depend on: today's shock, the level, an earlier shock, the power, and the density's shapes.
    SHOCK = 0
    LEVEL = 1
    EARLIER = 2
    POWER = 3
    SHAPE = 4
    ARGUMENTS = 6
    # So many recursions can share one pass.
    LANES = 4

cdef struct Window:
    # A run of n observations, or n paths at one time. Every pointer is at its first element.
    Py_ssize_t n
    Py_ssize_t lag_stride      # from an element to the same series one step earlier
    Py_ssize_t feature_stride  # from one feature to the next; the level follows the last
    double power
    double* shock
    double* level
    double* features
    double* note               # one number per element that the step keeps for itself
    const double* shapes       # by shape and regime, as they are estimated; NULL without any
    const int* regime          # of each element; NULL where all have the first
    int regimes
    double* weights            # for `run`: each term's coefficient by element, a block per term

cdef struct Term:
    # A coefficient times a lagged signal, which is a feature or the level of the margin `origin`.
    int slot, signal, lag, origin
    # The slot of the parameter, where the step makes the coefficient of it.
    int parameter
    # The coefficient by regime, and the lagged signal by day.
    const double* values
    const double* row


cdef class Step:
    cdef readonly int feature_count
    cdef readonly int reach
    cdef readonly bint feeds_back, has_power, reads_shapes, reparametrised
    # Whether `weigh` makes the betas too, which then follow the shock terms among its parameters.
    cdef readonly bint weighs_betas
    # The number of coefficients that `weigh` makes, where that is not the number of its parameters.
    cdef readonly int weight_count
    # Whether three more follow them: what multiplies the intercept; what is added to that on the first day; and the
    # multiple of the start-up's level that the first day gets.
    cdef readonly bint weighs_intercept
    cpdef int gap(self, int feature) noexcept
    cdef void features(self, Window* w) noexcept nogil
    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil
    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil
    cdef void variance(self, Window* w, double* out) noexcept nogil
    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil
    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil
    cdef void run(self, Window* lanes, int count, const Term* terms, int term_count) noexcept nogil
