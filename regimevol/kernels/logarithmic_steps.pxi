# Steps whose features are those of the standardised shock z, and so feed back.

cdef class LogStep(Step):
    """The level is log(variance), and the note is 1 / sigma."""

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef Out note = w.note
        cdef const double* v = w.level
        for i in range(w.n):
            note[i] = vexp(-0.5 * v[i])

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


cdef class ExponentialStep(LogStep):
    """EGARCH: the features are |z| - sqrt(2 / pi) and z."""

    def __init__(self):
        self.feature_count = 2
        self.feeds_back = True

    cdef void features(self, Window* w) noexcept nogil:
        LogStep.features(self, w)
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

    cdef void run(self, Window* lanes, int count, const Term* terms, int term_count) noexcept nogil:
        if term_count != 3 or terms[2].signal != 2:
            Step.run(self, lanes, count, terms, term_count)
        elif count == 1:
            run_first_order(lanes, 1)
        elif count == 2:
            run_first_order(lanes, 2)
        else:
            run_first_order(lanes, count)


cdef inline void run_first_order(Window* lanes, int count) noexcept nogil:
    """At order (1, 1) the chain from one exponential to the next stays in registers."""
    cdef double half[LANES]
    cdef double inverse, centre = sqrt(2 / M_PI)
    cdef Py_ssize_t i, n = lanes.n
    cdef int lane
    cdef Window* w
    for lane in range(count):
        w = lanes + lane
        for i in range(3):
            w.level[0] += w.weights[i * BLOCK] * w.features[i * w.feature_stride - 1]
        half[lane] = -0.5 * w.level[0]
    for i in range(1, n):
        for lane in range(count):
            w = lanes + lane
            w.note[i - 1] = inverse = vexp_near(half[lane]) if fabs(half[lane]) < 700 else NAN
            half[lane] = (w.weights[2 * BLOCK + i] * half[lane] - 0.5 * (w.level[i] - w.weights[i] * centre)) - 0.5 * (
                w.weights[i] * fabs(w.shock[i - 1]) + w.weights[BLOCK + i] * w.shock[i - 1]) * inverse
            w.level[i] = -2 * half[lane]
    for lane in range(count):
        lanes[lane].note[n - 1] = vexp(half[lane])
        standardise(lanes + lane)


cdef void standardise(Window* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef Out size = w.features
    cdef Out z = w.features + w.feature_stride
    cdef const double* u = w.shock
    cdef const double* inverse = w.note
    for i in range(w.n):
        z[i] = u[i] * inverse[i]
        size[i] = fabs(u[i]) * inverse[i] - sqrt(2 / M_PI)


cdef class ScoreStep(LogStep):
    """Harvey's bounded score of Student's t, (nu + 1) z^2 / (nu - 2 + z^2) - 1, which reads the density's 1 / nu.

    The sum of two components, each phi times its last value plus kappa times the score, has two lags of both.
    """

    def __init__(self, int components=1):
        self.feature_count = 1
        self.feeds_back = self.reads_shapes = True
        self.reparametrised = self.weighs_betas = components == 2

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        cdef double kappa1 = parameters[0], kappa2 = parameters[stride]
        cdef double phi1 = parameters[2 * stride], phi2 = parameters[3 * stride]
        weights[0], weights[stride] = kappa1 + kappa2, -(kappa1 * phi2 + kappa2 * phi1)
        weights[2 * stride], weights[3 * stride] = phi1 + phi2, -phi1 * phi2
        jacobian[0] = jacobian[1] = jacobian[12] = jacobian[13] = 1
        jacobian[5], jacobian[6], jacobian[7], jacobian[8] = -phi2, -phi1, -kappa2, -kappa1
        jacobian[17], jacobian[18] = -phi2, -phi1

    cdef void run(self, Window* lanes, int count, const Term* terms, int term_count) noexcept nogil:
        cdef Py_ssize_t i
        cdef int lane
        cdef double level, q, square
        cdef Window* w
        for i in range(lanes.n):
            for lane in range(count):
                w = lanes + lane
                level, q = level_at(w, i, terms, term_count), first_shape(w, i)
                w.note[i] = vexp_near(-0.5 * level) if fabs(level) < 700 else NAN
                square = (w.shock[i] * w.note[i]) * (w.shock[i] * w.note[i])
                w.features[i] = (1 + q) * square / (1 - 2 * q + q * square) - 1

    cdef void features(self, Window* w) noexcept nogil:
        cdef Py_ssize_t i
        cdef double q, square
        LogStep.features(self, w)
        for i in range(w.n):
            q, square = first_shape(w, i), (w.shock[i] * w.note[i]) ** 2
            w.features[i] = (1 + q) * square / (1 + q * (square - 2)) - 1

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double q = first_shape(w, 0) if w.n else 0
        cdef const double* shock = w.shock
        cdef const double* note = w.note
        cdef Out found = out
        # Each branch is a loop of its own, so that it runs on vectors.
        if w.regime and w.regimes > 1:
            for i in range(w.n):
                out[i] = score_slope(first_shape(w, i), shock[i], note[i], argument)
        elif argument == SHOCK:
            for i in range(w.n):
                found[i] = score_slope(q, shock[i], note[i], SHOCK)
        elif argument == SHAPE:
            for i in range(w.n):
                found[i] = score_slope(q, shock[i], note[i], SHAPE)
        else:
            for i in range(w.n):
                found[i] = score_slope(q, shock[i], note[i], LEVEL) * (argument < SHAPE)


cdef inline double score_slope(double q, double shock, double inverse, int argument) noexcept nogil:
    cdef double z = shock * inverse, base = 1 + q * (z * z - 2)
    if argument >= SHAPE:
        return z * z * (3 - z * z) / (base * base) * (argument == SHAPE)
    return (1 + q) * (1 - 2 * q) / (base * base) * z * (2 * inverse if argument == SHOCK else -z)


cdef inline double first_shape(const Window* w, Py_ssize_t i) noexcept nogil:
    return w.shapes[w.regime[i] if w.regime else 0] if w.shapes else 0


cdef inline double level_at(Window* w, Py_ssize_t i, const Term* terms, int term_count) noexcept nogil:
    """The first term waits longest for its signal, so it is added last."""
    cdef double level = w.level[i]
    cdef int j
    for j in range(term_count - 1, -1, -1):
        level += w.weights[j * BLOCK + i] * w.features[terms[j].signal * w.feature_stride + i - terms[j].lag]
    w.level[i] = level
    return level


cdef double NUDGE = 1e-5


cdef class DensityScoreStep(ScoreStep):
    """The score -1 - z f'(z) / f(z) of any density. Its slopes are central differences, good to about ten digits."""

    cdef CompiledDensity density
    cdef int shape_count

    def __init__(self, int components, CompiledDensity density, int shape_count):
        ScoreStep.__init__(self, components)
        self.density, self.shape_count = density, shape_count

    cdef inline void prepare(self, Density* d) noexcept nogil:
        d.evaluate, d.dimension, d.shapes[0], d.shapes[1] = self.density.function, 1, NAN, 0

    cdef inline double score(self, Density* d, const Window* w, Py_ssize_t i, double z, int shape, double move) noexcept nogil:
        """With one of the element's shapes moved. The density's constants are kept while its shapes stay."""
        cdef double one = 1, value, d_shock, d_nu, d_skew
        cdef bint changed = False
        cdef int k
        for k in range(self.shape_count):
            value = w.shapes[k * w.regimes + (w.regime[i] if w.regime else 0)] + move * (k == shape)
            changed, d.shapes[k] = changed or value != d.shapes[k], value
        if changed:
            set_up(d)
        d.evaluate(d, 1, &z, &one, &value, &d_shock, &d_nu, &d_skew)
        return -1 - z * d_shock

    cdef void features(self, Window* w) noexcept nogil:
        cdef Density d
        cdef Py_ssize_t i
        if not w.shapes:
            ScoreStep.features(self, w)
            return
        self.prepare(&d)
        LogStep.features(self, w)
        for i in range(w.n):
            w.features[i] = self.score(&d, w, i, w.shock[i] * w.note[i], 0, 0)

    cdef void slope(self, Window* w, int feature, int argument, double* out) noexcept nogil:
        cdef Density above, below
        cdef Py_ssize_t i
        cdef double z, step
        cdef int shape = argument - SHAPE
        self.prepare(&above)
        self.prepare(&below)
        for i in range(w.n):
            z = w.shock[i] * w.note[i]
            if shape >= 0:
                step = NUDGE * max(fabs(w.shapes[shape * w.regimes + (w.regime[i] if w.regime else 0)]), 0.1)
                out[i] = (self.score(&above, w, i, z, shape, step) - self.score(&below, w, i, z, shape, -step)) / (2 * step)
            else:
                step = NUDGE * max(fabs(z), 1e-3)
                out[i] = (self.score(&above, w, i, z + step, 0, 0) - self.score(&above, w, i, z - step, 0, 0)) / (2 * step)
                out[i] *= w.note[i] if argument == SHOCK else -0.5 * z

    cdef void run(self, Window* lanes, int count, const Term* terms, int term_count) noexcept nogil:
        cdef Density d
        cdef Py_ssize_t i
        cdef int lane
        cdef double level
        cdef Window* w
        self.prepare(&d)
        for lane in range(count):
            w = lanes + lane
            for i in range(w.n):
                level = level_at(w, i, terms, term_count)
                w.note[i] = vexp_near(-0.5 * level) if fabs(level) < 700 else NAN
                w.features[i] = self.score(&d, w, i, w.shock[i] * w.note[i], 0, 0)
