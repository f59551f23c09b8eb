# build: avx2
"""One step per kind of variance recursion.

Every family is  level[t] = intercept + sum(coefficient * feature[t - lag]) + sum(beta * level[t - lag]).
A step says what the features of a shock are, and how the level maps to the variance. Every engine's likelihood,
its derivatives and its simulation are written in terms of this.
"""

from libc.math cimport M_PI, NAN, copysign, fabs, isfinite, log, pow, sqrt
from libc.string cimport memcpy

from regimevol.kernels.densities cimport CompiledDensity, Density, set_up
from regimevol.kernels.vectors cimport BLOCK, Out, sum_log, total, vexp, vexp_near, vlog


cdef class Step:
    """The level is the variance, and the one feature is the squared shock: GARCH."""

    def __init__(self):
        self.feature_count = 1

    cpdef int gap(self, int feature) noexcept:
        """How far back the feature's EARLIER shock lies, or 0."""
        return 0

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out square = w.features
        for i in range(w.n):
            square[i] = u[i] * u[i]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        """The feature's derivative. Any argument but SHOCK is asked for only where the step says that it reads it."""
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        for i in range(w.n):
            out[i] = 2 * u[i]

    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil:
        """Writes 1 / variance and the derivatives of log(variance). Returns the sum of log(variance)."""
        cdef Py_ssize_t i
        cdef const double* v = w.level
        cdef double inverse
        for i in range(w.n):
            inverse = 1 / v[i]
            precision[i] = inverse
            d_level[i] = inverse
        return sum_log(v, w.n)

    cdef void variance(self, Window* w, double* out) noexcept nogil:
        """The variance; not positive where the level has none."""
        memcpy(out, w.level, w.n * sizeof(double))

    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil:
        d_variance[0] = 1
        d_power[0] = 0
        return variance

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        """For a step that is `reparametrised`: the terms' coefficients from `count` parameters, both `stride` apart.
        The Jacobian has a row per coefficient, and a last column for the power. It comes zeroed."""

    cdef void run(self, Window* lanes, int count, const Term* terms, int term_count) noexcept nogil:
        """The serial recursion of a step that feeds back, for up to LANES margins side by side, so that one's
        arithmetic fills the other's waiting. The levels hold the intercepts on entry. The windows are used up."""
        cdef Py_ssize_t i, n = lanes.n
        cdef int j, lane
        cdef Window* now
        for i in range(n):
            for lane in range(count):
                now = lanes + lane
                for j in range(term_count):
                    now.level[0] += now.weights[j * BLOCK + i] * now.features[
                        terms[j].signal * now.feature_stride - terms[j].lag]
                now.n = 1
                self.features(now)
                now.shock, now.level = now.shock + 1, now.level + 1
                now.features, now.note = now.features + 1, now.note + 1
                now.regime += now.regime != NULL


cdef class ThresholdStep(Step):
    """GJR: the squared shock, and the same where the shock is negative."""

    def __init__(self):
        self.feature_count = 2

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out square = w.features
        cdef Out fall = w.features + w.feature_stride
        for i in range(w.n):
            square[i] = u[i] * u[i]
            fall[i] = 0.5 * (u[i] - fabs(u[i])) * u[i]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        if feature == 0:
            Step.slope(self, w, feature, argument, out)
        else:
            for i in range(w.n):
                out[i] = u[i] - fabs(u[i])


cdef class SignedStep(Step):
    """GJR as several series write it: the squared shock after a rise, and after a fall."""

    def __init__(self):
        self.feature_count = 2

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out rise = w.features
        cdef Out fall = w.features + w.feature_stride
        for i in range(w.n):
            rise[i] = 0.5 * (u[i] + fabs(u[i])) * u[i]
            fall[i] = 0.5 * (u[i] - fabs(u[i])) * u[i]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef double side = 1 if feature == 0 else -1
        for i in range(w.n):
            out[i] = u[i] + side * fabs(u[i])


cdef class QuadraticStep(Step):
    """QGARCH: the squared shock, the shock, and twice its product with each of `reach` earlier ones."""

    def __init__(self, int reach):
        self.reach = reach
        self.feature_count = 2 + reach

    cpdef int gap(self, int feature) noexcept:
        return feature - 1 if feature > 1 else 0

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i, gap
        cdef const double* u = w.shock
        cdef double* product
        Step.features(self, w)
        memcpy(w.features + w.feature_stride, u, w.n * sizeof(double))
        for gap in range(1, self.reach + 1):
            product = w.features + (1 + gap) * w.feature_stride
            for i in range(w.n):
                product[i] = 2 * u[i] * u[i - gap * w.lag_stride]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* other = w.shock - ((feature - 1) * w.lag_stride if feature > 1 and argument == SHOCK else 0)
        for i in range(w.n):
            out[i] = 1 if feature == 1 else 2 * other[i]


cdef class AbsoluteStep(Step):
    """TARCH: the level is sigma; the features are |shock| and the shock, weighed by alpha and -alpha gamma."""

    def __init__(self):
        self.feature_count = 2
        self.reparametrised = True

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out size = w.features
        cdef Out signed = w.features + w.feature_stride
        for i in range(w.n):
            size[i], signed[i] = fabs(u[i]), u[i]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        for i in range(w.n):
            out[i] = 1.0 if feature or u[i] > 0 else -1.0 if u[i] < 0 else 0.0

    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* v = w.level
        cdef double inverse
        for i in range(w.n):
            inverse = 1 / v[i]
            precision[i], d_level[i] = inverse * inverse, 2 * inverse
        return 2 * sum_log(v, w.n)

    cdef void variance(self, Window* w, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* v = w.level
        for i in range(w.n):
            out[i] = v[i] * fabs(v[i])

    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil:
        d_variance[0], d_power[0] = 0.5 / sqrt(variance), 0
        return sqrt(variance)

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        cdef int lag, lags = count // 2
        cdef double alpha, gamma
        cdef double* signed
        for lag in range(lags):
            alpha, gamma = parameters[lag * stride], parameters[(lags + lag) * stride]
            weights[lag * stride], weights[(lags + lag) * stride] = alpha, -alpha * gamma
            signed = jacobian + (lags + lag) * (count + 1)
            jacobian[lag * (count + 1) + lag], signed[lag], signed[lags + lag] = 1, -gamma, -alpha


cdef class PowerStep(Step):
    """APARCH: the level is sigma^power; the features are |shock|^power after a rise and after a fall, weighed by
    alpha (1 - gamma)^power and alpha (1 + gamma)^power."""

    def __init__(self):
        self.feature_count = 2
        self.has_power = self.reparametrised = True

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out rise = w.features
        cdef Out fall = w.features + w.feature_stride
        cdef Out logarithm = w.note
        cdef double size, power = w.power
        for i in range(w.n):
            logarithm[i] = vlog(fabs(u[i]) + 1e-300)
        for i in range(w.n):
            size = vexp(power * logarithm[i])
            rise[i] = size if u[i] > 0 else 0
            fall[i] = size if u[i] < 0 else 0

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef const double* size = w.features + feature * w.feature_stride
        cdef const double* logarithm = w.note
        cdef double power = w.power
        if argument == POWER:
            for i in range(w.n):
                out[i] = size[i] * logarithm[i]
        else:
            # At a shock of exactly zero, a cusp for powers up to 1, the slope is taken as zero.
            for i in range(w.n):
                out[i] = power * size[i] / (u[i] + 1e-300)

    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* v = w.level
        cdef double factor = 2 / w.power, summed = factor * sum_log(v, w.n)
        for i in range(w.n):
            d_power[i] = -factor * vlog(v[i])
        for i in range(w.n):
            precision[i] = vexp(d_power[i])
            d_power[i] *= 0.5 * factor
            d_level[i] = factor / v[i]
        return summed

    cdef void variance(self, Window* w, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* v = w.level
        cdef double factor = 2 / w.power, value
        for i in range(w.n):
            value = vexp(factor * vlog(v[i]))
            out[i] = value if v[i] > 0 else v[i]

    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil:
        cdef double level = pow(variance, power / 2)
        d_variance[0] = level * power / (2 * variance)
        d_power[0] = level * log(variance) / 2
        return level

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        cdef int term, lag, lags = count // 2
        cdef double side, base, weight
        cdef double* row
        for term in range(count):
            lag, side, row = term % lags, -1 if term < lags else 1, jacobian + term * (count + 1)
            base = 1 + side * parameters[(lags + lag) * stride]
            row[lag] = pow(base, power)
            weights[term * stride] = weight = parameters[lag * stride] * row[lag]
            row[lags + lag], row[count] = weight * power * side / base, weight * log(base)


include "logarithmic_steps.pxi"
include "lasting_steps.pxi"
