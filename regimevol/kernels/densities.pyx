# build: avx2
"""The log densities of shocks with a variance of 1: one function each, on a block of days."""

from libc.math cimport M_PI, copysign, cos, cosh, exp, expm1, fabs, lgamma, log, sinh, sqrt

from regimevol.kernels.vectors cimport Out, vexp, vlog

include "special.pxi"


cdef class CompiledDensity:
    """Carries one of these functions from Python to a likelihood."""

    def __init__(self):
        raise TypeError("use one of this module's constants")


cdef CompiledDensity compiled(LogDensity function):
    cdef CompiledDensity density = CompiledDensity.__new__(CompiledDensity)
    density.function = function
    return density


cdef void normal(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    cdef double x, constant = -0.5 * d.dimension * log(2 * M_PI)
    cdef Py_ssize_t i
    for i in range(n):
        d_shock[i] = x = -u[i] * w[i]
        log_f[i] = constant + 0.5 * x * u[i]

NORMAL = compiled(normal)


cdef struct Student:
    # log f = constant - power * log(1 + spread * z^2). Each is followed by its derivative in 1 / nu.
    double constant, constant_nu, power, power_nu, spread, spread_nu


cdef inline Student student_constants(double nu, int dimension) noexcept nogil:
    cdef Student c
    cdef double slope
    cdef int i
    c.power, c.power_nu, c.spread = (nu + dimension) / 2, -nu * nu / 2, 1 / (nu - 2)
    c.spread_nu = (nu * c.spread) * (nu * c.spread)
    c.constant = c.constant_nu = 0
    for i in range(dimension):
        c.constant += log_gamma_ratio((nu + i) / 2, &slope) - 0.5 * log(M_PI * (nu - 2))
        c.constant_nu += c.power_nu * (slope - c.spread)
    return c


cdef void student(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    """The shape is 1 / nu, in which the likelihood is nearly quadratic."""
    if n == SET_UP:
        (<Student*>d.constants)[0] = student_constants(1 / d.shapes[0], d.dimension)
        return
    cdef Student c = (<Student*>d.constants)[0]
    cdef double z2, x, inverse, logarithm
    cdef Py_ssize_t i
    for i in range(n):
        z2 = u[i] * u[i] * w[i]
        x = c.spread * z2
        inverse = 1 / (1 + x)
        logarithm = log_one_plus(x, inverse)
        log_f[i] = c.constant - c.power * logarithm
        d_shock[i] = -2 * c.power * c.spread * u[i] * w[i] * inverse
        d_nu[i] = c.constant_nu - c.power_nu * logarithm - c.power * c.spread_nu * z2 * inverse

STUDENT = compiled(student)


cdef struct Hansen:
    # A t in y = (b z + a) / (1 +- skew).
    Student t
    double constant_skew, a, a_nu, a_skew, b, b_nu, b_skew


cdef void skew_student(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    cdef Hansen c = (<Hansen*>d.constants)[0]
    cdef double nu, skew = d.shapes[1], root, z, side, stretch, y, x, inverse, logarithm, d_y
    cdef Py_ssize_t i
    if n == SET_UP:
        nu = 1 / d.shapes[0]
        c.t = student_constants(nu, 1)
        c.a_skew = 4 * exp(c.t.constant) * (nu - 2) / (nu - 1)
        c.a = skew * c.a_skew
        c.a_nu = c.a * (c.t.constant_nu - nu * nu / ((nu - 1) * (nu - 2)))
        c.b = sqrt(1 + 3 * skew * skew - c.a * c.a)
        c.b_nu, c.b_skew = -c.a * c.a_nu / c.b, (3 * skew - c.a * c.a_skew) / c.b
        c.t.constant += log(c.b)
        c.t.constant_nu += c.b_nu / c.b
        c.constant_skew = c.b_skew / c.b
        (<Hansen*>d.constants)[0] = c
    for i in range(n):
        root = sqrt(w[i])
        z = u[i] * root
        side = copysign(1.0, c.b * z + c.a)
        stretch = (1 - side * skew) * (1 / (1 - skew * skew))
        y = (c.b * z + c.a) * stretch
        x = c.t.spread * y * y
        inverse = 1 / (1 + x)
        logarithm = log_one_plus(x, inverse)
        d_y = -2 * c.t.power * c.t.spread * y * inverse * stretch
        log_f[i] = c.t.constant - c.t.power * logarithm
        d_shock[i] = d_y * c.b * root
        d_nu[i] = (
            c.t.constant_nu - c.t.power_nu * logarithm - c.t.power * c.t.spread_nu * y * y * inverse
            + d_y * (c.b_nu * z + c.a_nu))
        d_skew[i] = c.constant_skew + d_y * (c.b_skew * z + c.a_skew - y * side)

SKEW_STUDENT = compiled(skew_student)


cdef struct Generalised:
    # log f = constant - (spread * z^2)^(nu / 2). `spread_nu` is the derivative of log(spread).
    double constant, constant_nu, spread, spread_nu


cdef void generalised_error(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    cdef Generalised c = (<Generalised*>d.constants)[0]
    cdef double nu = d.shapes[0], power = nu / 2, z2, logarithm, kernel
    cdef Py_ssize_t i
    if n == SET_UP:
        logarithm = lgamma(3 / nu) - lgamma(1 / nu)
        c.spread, c.spread_nu = exp(logarithm), (digamma(1 / nu) - 3 * digamma(3 / nu)) / (nu * nu)
        c.constant = log(power) + logarithm / 2 - lgamma(1 / nu)
        c.constant_nu = 1 / nu + c.spread_nu / 2 + digamma(1 / nu) / (nu * nu)
        (<Generalised*>d.constants)[0] = c
    for i in range(n):
        z2 = c.spread * u[i] * u[i] * w[i] + 1e-300
        logarithm = vlog(z2)
        kernel = vexp(power * logarithm)
        log_f[i] = c.constant - kernel
        d_shock[i] = -2 * power * c.spread * u[i] * w[i] * (kernel / z2)
        d_nu[i] = c.constant_nu - kernel * (logarithm / 2 + power * c.spread_nu)

GENERALISED_ERROR = compiled(generalised_error)


cdef struct Johnson:
    # y = mean + deviation * z. The slopes are those of the mean and of log(deviation), in 1 / nu and in the skew.
    double constant, mean, mean_nu, mean_skew, deviation, deviation_nu, deviation_skew


cdef void johnson(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    """The shape is q = 1 / nu, and asinh(y) / q - skew is standard normal."""
    cdef Johnson c = (<Johnson*>d.constants)[0]
    cdef double q = d.shapes[0], nu = 1 / q, skew = d.shapes[1], root, moved, y, size, x, angle, normal, d_y
    cdef Py_ssize_t i
    if n == SET_UP:
        root, x, y = exp(q * q / 2), exp(q * q) * cosh(2 * q * skew), exp(q * q) * sinh(2 * q * skew)
        c.mean, c.deviation = root * sinh(q * skew), sqrt(expm1(q * q) * (x + 1) / 2)
        c.mean_nu, c.mean_skew = q * c.mean + skew * root * cosh(q * skew), q * root * cosh(q * skew)
        c.deviation_nu, c.deviation_skew = (q * x + skew * y) / (x + 1) - q / expm1(-q * q), q * y / (x + 1)
        c.constant = log(c.deviation * nu) - 0.5 * log(2 * M_PI)
        (<Johnson*>d.constants)[0] = c
    for i in range(n):
        root = c.deviation * sqrt(w[i])
        moved = root * u[i]
        y = c.mean + moved
        size = sqrt(1 + y * y)
        x = fabs(y) + y * y / (1 + size)
        angle = copysign(log_one_plus(x, 1 / (1 + x)), y) * nu
        normal = angle - skew
        d_y = -(y + normal * nu * size) / (size * size)
        log_f[i] = c.constant - vlog(size) - 0.5 * normal * normal
        d_shock[i] = d_y * root
        d_nu[i] = c.deviation_nu + nu * (normal * angle - 1) + d_y * (c.mean_nu + moved * c.deviation_nu)
        d_skew[i] = c.deviation_skew + normal + d_y * (c.mean_skew + moved * c.deviation_skew)

JOHNSON = compiled(johnson)


cdef void inverse_gaussian(
    Density* d, Py_ssize_t n, const double* u, const double* w, Out log_f, Out d_shock, Out d_nu, Out d_skew
) noexcept nogil:
    """The normal inverse Gaussian, whose shape is q = 1 / nu. With skew = tanh(b) and sinh(a) = cosh(b) (skew + z
    sqrt(q)), it is  cosh(b)^2 K1(nu cosh(a) cosh(b)) exp(nu + nu sinh(a) sinh(b)) sqrt(nu) / (pi cosh(a))."""
    if n == SET_UP:
        d.constants[0] = 1 / sqrt(1 - d.shapes[1] * d.shapes[1])
        d.constants[1] = 1.5 * log(d.constants[0]) - log(M_PI)
        return
    cdef double nu = 1 / d.shapes[0], skew = d.shapes[1], root_q = sqrt(d.shapes[0]), cosh_b = d.constants[0]
    cdef double root, z, sinh_a, cosh_a, apart, fall, gap, bessel, d_a
    cdef Py_ssize_t i
    for i in range(n):
        root = sqrt(w[i])
        z = u[i] * root * root_q
        sinh_a = cosh_b * (skew + z)
        cosh_a = sqrt(1 + sinh_a * sinh_a)
        # sinh(a - b) and cosh(a - b) - 1, of which the second would cancel at a large nu.
        apart = cosh_b * (sinh_a - skew * cosh_a)
        fall = apart * apart / (1 + sqrt(1 + apart * apart))
        bessel = log_bessel(nu * cosh_a * cosh_b, &gap)
        # From here, the derivative of `bessel` in the log of its argument.
        gap -= 0.5
        d_a = ((gap - 1.5) * sinh_a / cosh_a - nu * apart) / cosh_a
        log_f[i] = d.constants[1] + bessel - 1.5 * vlog(cosh_a) - nu * fall
        d_shock[i] = d_a * cosh_b * root * root_q
        d_nu[i] = nu * (nu * fall - gap + 0.5 * d_a * cosh_b * z)
        d_skew[i] = cosh_b * cosh_b * ((1.5 + gap) * skew + nu * apart + d_a * cosh_b * (1 + skew * z))


INVERSE_GAUSSIAN = compiled(inverse_gaussian)
