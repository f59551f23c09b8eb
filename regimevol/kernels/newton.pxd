cdef class Objective:
    cdef readonly int size
    cdef readonly long evaluations
    # The negative log-likelihood, or infinity. Writes the gradient unless that is NULL.
    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil
    # Whether the point last evaluated lies where the likelihood means nothing.
    cdef bint has_strayed(self) noexcept nogil
    # A positive semi-definite stand-in for the Hessian at the point last evaluated, size by size.
    cdef int curvature(self, const double* x, double* out) except -1 nogil
