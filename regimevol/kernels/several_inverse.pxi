# The inverses of many days' symmetric matrices at once. A matrix is a packed lower triangle, with a row per entry.

cdef extern from * nogil:
    """
    /* Days at a time: their sums stay in registers, and their matrices in the first-level cache. */
    #define RV_TILE 16

    /* Left to itself, GCC passes the sums through memory, at three times the cost. */
    #if !defined(__GNUC__)
    typedef double rv_lanes;
    #elif defined(__AVX__)
    typedef double rv_lanes __attribute__((vector_size(32), aligned(8), may_alias));
    #else
    typedef double rv_lanes __attribute__((vector_size(16), aligned(8), may_alias));
    #endif
    #define RV_EACH(t) for (size_t t = 0; t < RV_TILE * sizeof(double) / sizeof(rv_lanes); t++)

    /* out = (from - the sum of a b over so many rows) * scale, where NULL leaves either out. Along a row of a packed
     * matrix the step is constant, and down a column it grows. */
    RV_INLINE void rv_less_products(double *out, const double *from, const double *scale, const double *a,
            const double *b, ptrdiff_t a_step, ptrdiff_t b_step, ptrdiff_t a_growth, ptrdiff_t b_growth, int terms) {
        rv_lanes sums[RV_TILE], zero = {0};
        RV_EACH(t) sums[t] = *(from ? (const rv_lanes *)from + t : &zero);
        for (; terms > 0; terms--, a += a_step, b += b_step, a_step += a_growth, b_step += b_growth)
            RV_EACH(t) sums[t] -= ((const rv_lanes *)a)[t] * ((const rv_lanes *)b)[t];
        if (scale) RV_EACH(t) sums[t] *= ((const rv_lanes *)scale)[t];
        RV_EACH(t) ((rv_lanes *)out)[t] = sums[t];
    }

    RV_INLINE void rv_invert_roots(double *out, const double *a) {
    #pragma omp simd
        for (int t = 0; t < RV_TILE; t++) out[t] = 1 / sqrt(a[t]);
    }
    """
    enum: TILE "RV_TILE"
    void less_products "rv_less_products"(
        double* out, const double* start, const double* scale, const double* a, const double* b, Py_ssize_t a_step,
        Py_ssize_t b_step, Py_ssize_t a_growth, Py_ssize_t b_growth, int terms)
    void invert_roots "rv_invert_roots"(double* out, const double* a)


cdef inline int pair_of(int i, int j) noexcept nogil:
    """The place of an entry of a symmetric matrix in its packed lower triangle."""
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


cdef inline void copy(double* out, const double* a, Py_ssize_t n) noexcept nogil:
    memcpy(out, a, n * sizeof(double))


cdef lined(Py_ssize_t rows, Py_ssize_t width):
    """Zeros that start on a cache line, as their tiles then do."""
    cdef double[::1] memory = np.zeros(rows * width + 8)
    cdef Py_ssize_t skip = (64 - <size_t>&memory[0] % 64) % 64 // 8
    return memory.base[skip:skip + rows * width].reshape(rows, width)


cdef void invert_tile(double* a, int m, Py_ssize_t width, double* pivots) noexcept nogil:
    """In place: Cholesky's factor with its diagonal inverted, that factor's inverse M, and then -M'M."""
    cdef double* row
    cdef double* other
    cdef double* entry
    cdef Py_ssize_t down
    cdef int i, j
    for j in range(m):
        other = row = a + pair_of(j, 0) * width
        less_products(pivots + j * width, row + j * width, NULL, row, row, width, width, 0, 0, j)
        invert_roots(row + j * width, pivots + j * width)
        for i in range(j + 1, m):
            row += i * width
            less_products(row + j * width, row + j * width, other + j * width, row, other, width, width, 0, 0, j)
    for i in range(m):
        row, other = a + pair_of(i, 0) * width, a
        for j in range(i):
            entry = row + j * width
            less_products(entry, NULL, row + i * width, entry, other, width, (j + 1) * width, 0, width, i - j)
            other += (j + 2) * width
    for i in range(m):
        row, down = a + pair_of(i, 0) * width, (i + 1) * width
        for j in range(i + 1):
            entry = row + j * width
            less_products(entry, NULL, NULL, row + i * width, entry, down, down, width, width, m - i)


cdef double invert(double* a, int m, Py_ssize_t width, Py_ssize_t count, double* pivots) noexcept nogil:
    """Replaces `count` matrices by minus their inverses. Rows must have room for whole tiles.

    Returns the sum of their log determinants, or NaN unless all are positive definite.
    """
    cdef Py_ssize_t t
    cdef double logarithm = 0
    for t from 0 <= t < count by TILE:
        invert_tile(a + t, m, width, pivots + t)
    for t in range(m):
        logarithm += sum_log(pivots + t * width, count)
    return logarithm
