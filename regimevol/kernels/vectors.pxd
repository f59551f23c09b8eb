# Loops over one block. Each is simple enough for the C compiler to vectorise.

cdef extern from "simd.h" nogil:
    ctypedef double* Out "rv_out"
    double vlog "rv_log"(double x)
    double vexp "rv_exp"(double x)
    double vexp_near "rv_exp_near"(double x)
    double total "rv_sum"(const double* a, Py_ssize_t n)
    double dot "rv_dot"(const double* a, const double* b, Py_ssize_t n)
    double sum_log "rv_sum_log"(const double* a, Py_ssize_t n)
    void scan "rv_scan"(double* y, const double* b, Py_ssize_t n, Py_ssize_t step)

cdef enum:
    # Observations per block: a dozen arrays of this length fit the first-level cache.
    BLOCK = 256


cdef inline void fill(Out out, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = value


cdef inline void multiply(Out out, const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a[i] * b[i]


cdef inline void add_product(Out out, const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += a[i] * b[i]


cdef inline void subtract_product(Out out, const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] -= a[i] * b[i]


cdef inline void add_multiple(Out out, double factor, const double* a, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += factor * a[i]


cdef inline void scale_by(Out out, const double* a, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] *= a[i]


cdef inline void recur(
    double* y, const double* weights, int order, Py_ssize_t n, Py_ssize_t step
) noexcept nogil:
    """y[i] += weights[j * BLOCK + i] * y[i - (j + 1) * step] for each j: forward in time, or backward."""
    cdef Py_ssize_t i = 0 if step == 1 else n - 1
    cdef int j
    cdef double value
    if order == 1:
        if step == 1:
            scan(y, weights, n, 1)
        else:
            scan(y + i, weights + i, n, -1)
        return
    while order and 0 <= i < n:
        value = y[i]
        for j in range(order - 1, -1, -1):
            value += weights[j * BLOCK + i] * y[i - (j + 1) * step]
        y[i] = value
        i += step
