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


cdef enum:
    BESSEL_TERMS = 24

# Chebyshev series in 4 / x - 1, for x from 2 up: of sqrt(x) exp(x) K1(x), and of x^1.5 exp(x) (K1(x) - K0(x)).
cdef double[2][BESSEL_TERMS] BESSEL_SERIES


cdef void fit_bessel_series() noexcept nogil:
    """Both are integrals over the line of exp(-s^2) / sqrt(2 + s^2 / x), times 1 + s^2 / x and s^2. Such an integrand
    gives the trapezoid rule all its digits."""
    cdef double angle, inverse, s, weight, first, second
    cdef int node, j
    for node in range(BESSEL_TERMS):
        angle = M_PI * (node + 0.5) / BESSEL_TERMS
        inverse, first, second = (1 + cos(angle)) / 4, 0, 0
        for j in range(28):
            s = (j + 0.5) / 4
            weight = 0.5 * exp(-s * s) / sqrt(2 + s * s * inverse)
            first, second = first + weight * (1 + s * s * inverse), second + weight * s * s
        for j in range(BESSEL_TERMS):
            weight = cos(j * angle) * (2.0 if j else 1.0) / BESSEL_TERMS
            BESSEL_SERIES[0][j] += weight * first
            BESSEL_SERIES[1][j] += weight * second


fit_bessel_series()


cdef inline double log_bessel(double x, double* gap) noexcept nogil:
    """log(sqrt(x) exp(x) K1(x)), which tends to a constant. `gap` gets x (1 - K0(x) / K1(x)), which tends to 1/2."""
    cdef double u, first = 0, second = 0, first_before = 0, second_before = 0, term = 1, harmonic
    cdef int j
    if x >= 2:
        u = 4 / x - 1
        for j in range(BESSEL_TERMS - 1, 0, -1):
            first, first_before = 2 * u * first + (BESSEL_SERIES[0][j] - first_before), first
            second, second_before = 2 * u * second + (BESSEL_SERIES[1][j] - second_before), second
        first = u * first + (BESSEL_SERIES[0][0] - first_before)
        gap[0] = (u * second + (BESSEL_SERIES[1][0] - second_before)) / first
        return vlog(first)
    # The power series of K0, and of x K1, which is minus x times its derivative.
    harmonic, first = -vlog(x / 2) - 0.5772156649015329, 0
    for j in range(14):
        first, second = first + term * (1 - 2 * j * harmonic), second + term * harmonic
        term, harmonic = term * x * x * (0.25 / ((j + 1) * (j + 1))), harmonic + 1.0 / (j + 1)
    gap[0] = x * (1 - x * second / first)
    return x + 0.5 * vlog(first * first / x)
