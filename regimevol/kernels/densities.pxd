from regimevol.kernels.vectors cimport Out

cdef enum:
    MOST_SHAPES = 2
    # In place of a number of days: work out the constants for the shapes.
    SET_UP = -1

cdef struct Density

# Writes log f(z) for z = u * sqrt(w), without the Jacobian's log(w) / 2, and its derivatives in u and the shapes.
# The derivative of the whole log-likelihood in log(variance) is then always -(1 + u * d_shock) / 2.
ctypedef void (*LogDensity)(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil

cdef struct Density:
    LogDensity evaluate
    # As they are estimated, so a shape may be an inverse.
    double shapes[MOST_SHAPES]
    # An elliptical density of several series takes the length of their whitened vector for z.
    int dimension
    # Each function's own.
    double constants[24]


cdef class CompiledDensity:
    cdef LogDensity function


cdef inline void set_up(Density* d) noexcept nogil:
    d.evaluate(d, SET_UP, NULL, NULL, NULL, NULL, NULL, NULL)
