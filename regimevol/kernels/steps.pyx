# build: avx2
"""One step per kind of variance recursion.

Every family is  level[t] = intercept + sum(coefficient * feature[t - lag]) + sum(beta * level[t - lag]).
A step says what the features of a shock are, and how the level maps to the variance. The likelihood, its
derivatives and the simulation are written once, in terms of this.
"""

from libc.math cimport M_PI, NAN, copysign, fabs, isfinite, log, pow, sqrt
from libc.string cimport memcpy

from regimevol.kernels.vectors cimport BLOCK, Out, sum_log, total, vexp, vexp_near, vlog


cdef class Step:
    """The level is the variance, and the one feature is the squared shock: GARCH."""

    def __init__(self):
        self.feature_count = 1

    cdef int gap(self, int feature) noexcept nogil:
        """How far back the feature's EARLIER shock lies, or 0."""
        return 0

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef Out square = w.features
        for i in range(w.n):
            square[i] = u[i] * u[i]

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        """The feature's derivative. LEVEL is asked for only where it feeds back, POWER only with one."""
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

    cdef void run(
        self, Window* w, const Term* terms, int term_count, const double* weights, const double* betas, int order
    ) noexcept nogil:
        """The serial recursion of a step that feeds back. The level holds the intercepts on entry."""
        cdef Window now = w[0]
        cdef Py_ssize_t i
        cdef int j
        now.n = 1
        for i in range(w.n):
            for j in range(term_count):
                now.level[0] += weights[j * BLOCK + i] * now.features[
                    terms[j].feature * w.feature_stride - terms[j].lag]
            for j in range(order):
                now.level[0] += betas[j * BLOCK + i] * now.level[-1 - j]
            self.features(&now)
            now.shock += 1
            now.level += 1
            now.features += 1
            now.note += 1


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


cdef class QuadraticStep(Step):
    """QGARCH: the squared shock, the shock, and twice its product with each of `reach` earlier ones."""

    def __init__(self, int reach):
        self.reach = reach
        self.feature_count = 2 + reach

    cdef int gap(self, int feature) noexcept nogil:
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
        cdef const double* other = w.shock - (self.gap(feature) * w.lag_stride if argument == SHOCK else 0)
        for i in range(w.n):
            out[i] = 1 if feature == 1 else 2 * other[i]


cdef class PowerStep(Step):
    """APARCH and its relatives: the level is sigma^power; the features are |shock|^power, up and down."""

    def __init__(self):
        self.feature_count = 2
        self.has_power = True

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


cdef class ExponentialStep(Step):
    """EGARCH: the level is log(variance); the features are |z| - sqrt(2 / pi) and z. The note is 1 / sigma."""

    def __init__(self):
        self.feature_count = 2
        self.feeds_back = True

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef Out note = w.note
        cdef const double* v = w.level
        for i in range(w.n):
            note[i] = vexp(-0.5 * v[i])
        standardise(w)

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* z = w.features + w.feature_stride
        cdef const double* inverse = w.note
        if argument == LEVEL:
            for i in range(w.n):
                out[i] = -0.5 * (fabs(z[i]) if feature == 0 else z[i])
        else:
            for i in range(w.n):
                out[i] = copysign(inverse[i], z[i]) if feature == 0 else inverse[i]

    cdef double link(self, Window* w, double* precision, double* d_level, double* d_power) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* inverse = w.note
        for i in range(w.n):
            precision[i] = inverse[i] * inverse[i]
            d_level[i] = 1
        return total(w.level, w.n) if isfinite(sum_log(precision, w.n)) else NAN

    cdef void variance(self, Window* w, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* v = w.level
        for i in range(w.n):
            out[i] = vexp(v[i])

    cdef double level_of(self, double variance, double power, double* d_variance, double* d_power) noexcept nogil:
        d_variance[0] = 1 / variance
        d_power[0] = 0
        return log(variance)

    cdef void run(
        self, Window* w, const Term* terms, int term_count, const double* weights, const double* betas, int order
    ) noexcept nogil:
        # At order (1, 1) the chain from one exponential to the next stays in registers.
        if order != 1 or term_count != 2 or terms[1].lag != 1:
            Step.run(self, w, terms, term_count, weights, betas, order)
            return
        cdef Py_ssize_t i
        cdef const double* u = w.shock
        cdef const double* alpha = weights
        cdef const double* gamma = weights + BLOCK
        cdef double* v = w.level
        cdef double inverse, centre = sqrt(2 / M_PI)
        v[0] += alpha[0] * (w.features - 1)[0] + gamma[0] * w.features[w.feature_stride - 1] + betas[0] * (v - 1)[0]
        cdef double half = -0.5 * v[0]
        for i in range(1, w.n):
            w.note[i - 1] = inverse = vexp_near(half) if fabs(half) < 700 else NAN
            half = (betas[i] * half - 0.5 * (v[i] - alpha[i] * centre)) - 0.5 * (
                alpha[i] * fabs(u[i - 1]) + gamma[i] * u[i - 1]) * inverse
            v[i] = -2 * half
        w.note[w.n - 1] = vexp(half)
        standardise(w)


cdef void standardise(Window* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef Out size = w.features
    cdef Out z = w.features + w.feature_stride
    cdef const double* u = w.shock
    cdef const double* inverse = w.note
    for i in range(w.n):
        z[i] = u[i] * inverse[i]
        size[i] = fabs(u[i]) * inverse[i] - sqrt(2 / M_PI)
