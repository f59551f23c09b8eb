# Steps in which a shock outlasts GARCH(1,1)'s. Each is a GARCH of higher order, whose coefficients it makes.


cdef class ComponentStep(Step):
    """Engle and Lee's lasting and passing components, of persistence rho and alpha + beta, sum to a GARCH(2,2).
    Its parameters are alpha, phi, beta and rho. The first day has no passing component, and so differs."""

    def __init__(self):
        self.feature_count = 1
        self.reparametrised = self.weighs_betas = self.weighs_intercept = True

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        cdef double alpha = parameters[0], phi = parameters[stride]
        cdef double beta = parameters[2 * stride], rho = parameters[3 * stride], passing = alpha + beta
        cdef double[7][5] rows = [
            # A coefficient, and its derivatives.
            [alpha + phi, 1, 1, 0, 0],
            [-phi * passing - alpha * rho, -phi - rho, -passing, -phi, -alpha],
            [rho + beta - phi, 0, -1, 1, 1],
            [phi * passing - beta * rho, phi, passing, phi - rho, -beta],
            [1 - passing, -1, 0, -1, 0],
            [passing, 1, 0, 1, 0],
            [passing * (rho - 1), rho - 1, 0, rho - 1, passing],
        ]
        cdef int row
        for row in range(7):
            weights[row * stride] = rows[row][0]
            memcpy(jacobian + 5 * row, &rows[row][1], 4 * sizeof(double))


cdef class FractionalStep(Step):
    """FIGARCH(1,d,1) as an ARCH of so many lags. Its parameters are phi, d and beta."""

    def __init__(self, int lags):
        self.feature_count, self.weight_count = 1, lags
        self.reparametrised = self.weighs_intercept = True

    cdef void weigh(
        self, const double* parameters, int count, int stride, double power, double* weights, double* jacobian
    ) noexcept nogil:
        cdef double phi = parameters[0], d = parameters[stride], beta = parameters[2 * stride]
        # The coefficients of (1 - L)^d, negated, and the weights; at lag 0 both are -1.
        cdef double delta = -1, delta_d = 0, weight = -1, weight_phi = 0, weight_d = 0, weight_beta = 0, ratio
        cdef int lag
        for lag in range(1, self.weight_count + 1):
            ratio = (lag - 1 - d) / lag
            weight_phi, weight_beta = beta * weight_phi - delta, beta * weight_beta + weight
            weight_d = beta * weight_d + delta_d * (ratio - phi) - delta / lag
            weight = beta * weight + delta * (ratio - phi)
            delta, delta_d = delta * ratio, delta_d * ratio - delta / lag
            # At d = 0 they decay geometrically, into subnormal numbers that are slow to multiply.
            weight, weight_phi, weight_beta = flushed(weight), flushed(weight_phi), flushed(weight_beta)
            weights[0], jacobian[0], jacobian[1], jacobian[2] = weight, weight_phi, weight_d, weight_beta
            weights, jacobian = weights + stride, jacobian + 4
        weights[0], jacobian[2] = 1 / (1 - beta), 1 / ((1 - beta) * (1 - beta))
        weights[stride] = weights[2 * stride] = 0


cdef inline double flushed(double x) noexcept nogil:
    return x if fabs(x) > 1e-120 else 0
