cdef enum:
    # What a feature can depend on: today's shock, the level, the power, and an earlier shock.
    SHOCK = 0
    LEVEL = 1
    POWER = 2
    EARLIER = 3

cdef struct Window:
    # A run of n observations, or n paths at one time. Every pointer is at its first element.
    Py_ssize_t n
    Py_ssize_t lag_stride      # from an element to the same series one step earlier
    Py_ssize_t feature_stride  # from one feature to the next
    double power
    double* shock
    double* level
    double* features
    double* note               # one number per element that the step keeps for itself

cdef struct Term:
    # A coefficient times a lagged feature.
    int slot
    int feature
    int lag


cdef class Step:
    cdef readonly int feature_count
    cdef readonly int reach
    cdef readonly bint feeds_back
    cdef readonly bint has_power
    cdef int gap(self, int feature) noexcept nogil
    cdef void features(self, Window* w) noexcept nogil
    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil
    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil
    cdef void variance(self, Window* w, double* out) noexcept nogil
    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil
    cdef void run(
        self, Window* w, const Term* terms, int term_count, const double* weights, const double* betas, int order
    ) noexcept nogil
