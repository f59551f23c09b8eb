# Special functions for the densities.

cdef inline double digamma(double x) noexcept nogil:
    cdef double shift = 0, r
    while x < 12:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return shift + log(x) - 0.5 / x - r * (
        1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132))))


cdef inline double log_gamma_ratio(double a, double* slope) noexcept nogil:
    """log(Gamma(a + 1/2) / Gamma(a)) and its derivative, without the cancellation of two lgammas."""
    cdef double ratio = 1, r
    slope[0] = 0
    while a < 25:
        ratio *= a / (a + 0.5)
        slope[0] += 0.5 / (a * (a + 0.5))
        a += 1
    r = 1 / (a * a)
    slope[0] += 0.5 / a + r * (1.0 / 8 - r * (1.0 / 64 - r * (1.0 / 128 - r * 17.0 / 2048)))
    return log(ratio * sqrt(a)) - (1.0 / 8 - r * (1.0 / 192 - r * (1.0 / 640 - r * 17.0 / 14336))) / a


cdef inline double log_one_plus(double x, double inverse) noexcept nogil:
    """`inverse` is 1 / (1 + x). The second term restores what 1 + x rounded away, which a large nu would multiply."""
    return vlog(1 + x) + (x - ((1 + x) - 1)) * inverse
