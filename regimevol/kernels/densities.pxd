# Unit-variance densities of z = u * sqrt(w), for a shock u and a precision w = 1 / variance.
#
# `density_block` gives log f(z), without the Jacobian's log(w) / 2, and its derivatives in u and in the
# shapes. The derivative of the whole log-likelihood in log(variance) is always -(1 + u * d_shock) / 2.
# The shape of the t and the skew t is 1 / nu, in which the likelihood is nearly quadratic; the GED's is nu.

from libc.math cimport M_PI, copysign, exp, lgamma, log, sqrt

from regimevol.kernels.vectors cimport Out, vexp, vlog

cdef enum:
    NORMAL = 0
    STUDENT = 1
    GED = 2
    SKEW_T = 3

cdef struct Density:
    int kind
    double constant, constant_shape, constant_skew
    # t and skew t: log f = constant - power * log(1 + spread * y^2), y = (b z + a) / (1 +- skew).
    # GED: log f = constant - (spread * z^2)^power, and spread_shape is the derivative of log(spread).
    double power, power_shape, spread, spread_shape
    double skew, a, a_shape, a_skew, b, b_shape, b_skew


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


cdef inline void density_setup(Density* d, int kind, double shape, double skew) noexcept nogil:
    cdef double nu, slope, height, log_spread
    d.kind = kind
    if kind == NORMAL:
        d.constant = -0.5 * log(2 * M_PI)
        return
    if kind == GED:
        log_spread = lgamma(3 / shape) - lgamma(1 / shape)
        d.power = shape / 2
        d.spread = exp(log_spread)
        d.spread_shape = (digamma(1 / shape) - 3 * digamma(3 / shape)) / (shape * shape)
        d.constant = log(shape / 2) + log_spread / 2 - lgamma(1 / shape)
        d.constant_shape = 1 / shape + d.spread_shape / 2 + digamma(1 / shape) / (shape * shape)
        return
    nu = 1 / shape
    d.power = (nu + 1) / 2
    d.power_shape = -nu * nu / 2
    d.spread = 1 / (nu - 2)
    d.spread_shape = (nu * d.spread) * (nu * d.spread)
    d.constant = log_gamma_ratio(nu / 2, &slope) - 0.5 * log(M_PI * (nu - 2))
    d.constant_shape = d.power_shape * (slope - d.spread)
    if kind == SKEW_T:
        height = exp(d.constant)
        d.skew = skew
        d.a_skew = 4 * height * (nu - 2) / (nu - 1)
        d.a = skew * d.a_skew
        d.a_shape = d.a * (d.constant_shape - nu * nu / ((nu - 1) * (nu - 2)))
        d.b = sqrt(1 + 3 * skew * skew - d.a * d.a)
        d.b_shape = -d.a * d.a_shape / d.b
        d.b_skew = (3 * skew - d.a * d.a_skew) / d.b
        d.constant += log(d.b)
        d.constant_shape += d.b_shape / d.b
        d.constant_skew = d.b_skew / d.b


cdef inline void density_block(
    const Density* density, Py_ssize_t n, const double* u, const double* w,
    Out log_f, Out d_shock, Out d_shape, Out d_skew,
) noexcept nogil:
    cdef Density d = density[0]
    cdef Py_ssize_t i
    cdef double z, z2, x, inverse, logarithm, kernel, root, side, stretch, y, d_y
    if d.kind == NORMAL:
        for i in range(n):
            x = -u[i] * w[i]
            d_shock[i] = x
            log_f[i] = d.constant + 0.5 * x * u[i]
    elif d.kind == STUDENT:
        for i in range(n):
            z2 = u[i] * u[i] * w[i]
            x = d.spread * z2
            inverse = 1 / (1 + x)
            # The second term restores what 1 + x rounded away, which a large nu would multiply.
            logarithm = vlog(1 + x) + (x - ((1 + x) - 1)) * inverse
            log_f[i] = d.constant - d.power * logarithm
            d_shock[i] = -2 * d.power * d.spread * u[i] * w[i] * inverse
            d_shape[i] = d.constant_shape - d.power_shape * logarithm - d.power * d.spread_shape * z2 * inverse
    elif d.kind == GED:
        for i in range(n):
            z2 = d.spread * u[i] * u[i] * w[i] + 1e-300
            logarithm = vlog(z2)
            kernel = vexp(d.power * logarithm)
            log_f[i] = d.constant - kernel
            d_shock[i] = -2 * d.power * d.spread * u[i] * w[i] * (kernel / z2)
            d_shape[i] = d.constant_shape - kernel * (logarithm / 2 + d.power * d.spread_shape)
    else:
        for i in range(n):
            root = sqrt(w[i])
            z = u[i] * root
            side = copysign(1.0, d.b * z + d.a)
            stretch = (1 - side * d.skew) * (1 / (1 - d.skew * d.skew))
            y = (d.b * z + d.a) * stretch
            x = d.spread * y * y
            inverse = 1 / (1 + x)
            logarithm = vlog(1 + x) + (x - ((1 + x) - 1)) * inverse
            d_y = -2 * d.power * d.spread * y * inverse * stretch
            log_f[i] = d.constant - d.power * logarithm
            d_shock[i] = d_y * d.b * root
            d_shape[i] = (
                d.constant_shape - d.power_shape * logarithm - d.power * d.spread_shape * y * y * inverse
                + d_y * (d.b_shape * z + d.a_shape))
            d_skew[i] = d.constant_skew + d_y * (d.b_skew * z + d.a_skew - y * side)
