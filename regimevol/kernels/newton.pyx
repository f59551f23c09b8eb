"""A quasi-Newton minimiser under bounds and linear inequalities.

A pass over the data takes microseconds, so the loop around it has to be compiled too. It starts from the
information matrix, and corrects that by BFGS updates.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.vectors cimport add_multiple, dot, fill

include "quadratic.pxi"
include "basins.pxi"

cdef enum:
    # A run may cut a corner through where it has strayed, but ends after so many steps there.
    MOST_STRAYED = 5


cdef class Objective:
    """A function to minimise. A compiled likelihood overrides the C methods."""

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint has_strayed(self) noexcept nogil:
        return False

    def value(self, x):
        cdef const double[::1] point = padded(x, self.size)
        cdef double value
        with nogil:
            value = self.evaluate(&point[0], NULL)
        return value

    def value_and_gradient(self, x):
        gradient = np.zeros(self.size + 1)
        cdef const double[::1] point = padded(x, self.size)
        cdef double[::1] out = gradient
        cdef double value
        with nogil:
            value = self.evaluate(&point[0], &out[0])
        return value, gradient[:self.size]

    def values(self, const double[:, ::1] points):
        if points.shape[1] != self.size:
            raise ValueError(f"expected {self.size} parameters")
        found = np.empty(points.shape[0])
        cdef double[::1] out = found
        cdef Py_ssize_t i
        with nogil:
            for i in range(points.shape[0]):
                out[i] = self.evaluate(&points[i, 0], NULL)
        return found

    def compass(self, start, const double[::1] widths, const double[::1] lower, const double[::1] upper):
        """A minimum without derivatives, along the axes that have a width: steps of that length, then ever shorter."""
        found = np.array(padded(start, self.size))
        cdef double[::1] x = found
        cdef double best, least, value, here, length = 1, target = 0
        cdef int i, side, axis
        if not widths.shape[0] == lower.shape[0] == upper.shape[0] == self.size:
            raise ValueError(f"expected {self.size} parameters")
        with nogil:
            best = self.evaluate(&x[0], NULL)
            while length > 1e-9:
                axis, least = -1, best - 1e-9
                for i in range(self.size):
                    here = x[i]
                    for side in range(2 * (widths[i] > 0)):
                        x[i] = min(max(here + (1 - 2 * side) * length * widths[i], lower[i]), upper[i])
                        value = self.evaluate(&x[0], NULL)
                        if value < least:
                            axis, least, target = i, value, x[i]
                    x[i] = here
                if axis < 0:
                    length /= 3
                else:
                    x[axis], best = target, least
                with gil:
                    PyErr_CheckSignals()
        return found, best

    def information(self, x):
        """The stand-in for the Hessian at x."""
        matrix = np.zeros(self.size * self.size + 1)
        cdef const double[::1] point = padded(x, self.size)
        cdef double[::1] out = matrix
        with nogil:
            self.evaluate(&point[0], NULL)
            self.curvature(&point[0], &out[0])
        return matrix[:self.size * self.size].reshape(self.size, self.size)


cdef padded(x, int size):
    """A contiguous vector that has a first element even for a model with no free parameter."""
    if len(x) != size:
        raise ValueError(f"expected {size} parameters, got {len(x)}")
    return np.ascontiguousarray(x, dtype=float) if size else np.zeros(1)


cdef class Composed(Objective):
    """An objective from Python functions: `function(x, with_gradient) -> (value, gradient)`, `matrix(x)`."""

    cdef object function, matrix

    def __init__(self, int size, function, matrix):
        self.size, self.function, self.matrix = size, function, matrix

    cdef copy_of(self, const double* x):
        point = np.empty(self.size + 1)
        cdef double[::1] view = point
        memcpy(&view[0], x, self.size * sizeof(double))
        return point[:self.size]

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef double value
        self.evaluations += 1
        with gil:
            value, slope = self.function(self.copy_of(x), gradient != NULL)
            if gradient != NULL and isfinite(value):
                copy_out(slope, gradient, self.size)
        return value if isfinite(value) else INFINITY

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        with gil:
            copy_out(np.ravel(self.matrix(self.copy_of(x))), out, self.size * self.size)
        return 0


cdef int copy_out(values, double* out, int size) except -1:
    cdef const double[::1] view = padded(values, size)
    memcpy(out, &view[0], size * sizeof(double))
    return 0


cdef void bfgs_update(double* matrix, const double* s, double* y, double* bs, int k) noexcept nogil:
    """Powell's damping keeps the matrix positive definite where the likelihood is not concave."""
    cdef int i
    for i in range(k):
        bs[i] = dot(matrix + i * k, s, k)
    cdef double sbs = dot(s, bs, k), sy = dot(s, y, k), share
    if not sbs > 0:
        return
    if sy < 0.2 * sbs:
        share = 0.8 * sbs / (sbs - sy)
        for i in range(k):
            y[i] = share * y[i] + (1 - share) * bs[i]
        sy = 0.2 * sbs
    for i in range(k):
        add_multiple(matrix + i * k, y[i] / sy, y, k)
        add_multiple(matrix + i * k, -bs[i] / sbs, bs, k)


cdef class Descent:
    """One run from one start. It can be resumed with a tighter tolerance, or with a better matrix."""

    cdef Objective objective
    cdef Programme programme
    cdef int size
    cdef double* _x
    cdef double* _gradient
    cdef double* _matrix
    cdef double* step
    cdef double* trial
    cdef double* trial_gradient
    cdef double* scratch
    cdef readonly object x, gradient, matrix
    cdef readonly double value
    # The fall that the quadratic model still promises: half the squared projected gradient in its metric.
    cdef readonly double promise
    cdef readonly int iterations
    # How many of the last steps, in a row, ended where the objective has strayed.
    cdef readonly int strayed
    # The known basin in which the last run stopped, or -1.
    cdef readonly int basin
    # For an objective with cusps, around which steps only get shorter: a run ends once two in a row were cut short.
    cdef public bint rough
    cdef readonly int stalls
    # Iterations since the matrix was the objective's own, or -1 before there is one.
    cdef int age
    # The objective's count of evaluations after that of the start, or -1 if it does not count.
    cdef long started

    def __init__(self, Objective objective, start, lower, upper, rows, limits, matrix=None):
        cdef int i, k = objective.size
        if not len(start) == len(lower) == len(upper) == k:
            raise ValueError(f"expected {k} parameters")
        self.objective, self.size = objective, k
        self.programme = Programme(lower, upper, rows, limits)
        memory = np.zeros(6 * k + k * k + 1)
        cdef double[::1] view = memory
        self.x, self.gradient, self.matrix = memory[:k], memory[k:2 * k], memory[6 * k:6 * k + k * k].reshape(k, k)
        self._x, self._gradient, self.step = &view[0], &view[k], &view[2 * k]
        self.trial, self.trial_gradient, self.scratch = &view[3 * k], &view[4 * k], &view[5 * k]
        self._matrix = &view[6 * k]
        copy_out(start, self._x, k)
        for i in range(k):
            self._x[i] = min(max(self._x[i], self.programme.lower[i]), self.programme.upper[i])
        self.age, self.promise, self.basin = -1, INFINITY, -1
        if matrix is not None:
            self.use_matrix(matrix)
        self.started = objective.evaluations
        with nogil:
            self.value = objective.evaluate(self._x, self._gradient)
        self.started = objective.evaluations if objective.evaluations > self.started else -1

    def use_matrix(self, matrix):
        self.matrix[...] = matrix
        self.age = 1

    def forget_matrix(self):
        """The next run starts from the objective's own."""
        self.age = self.started = -1

    def learn(self, const double[::1] step, change):
        """Updates the matrix by a step that was taken elsewhere, and the change of the gradient over it."""
        copy_out(change, self.trial, self.size)
        if step.shape[0] == self.size:
            bfgs_update(self._matrix, &step[0], self.trial, self.scratch, self.size)

    @property
    def held(self):
        """Whether some parameter has no room to move."""
        return any([self.programme.lower[i] == self.programme.upper[i] for i in range(self.size)])

    @property
    def next_step(self):
        """After a run: the minimum of the quadratic model, from x."""
        return np.array([self.step[i] for i in range(self.size)])

    @property
    def active(self):
        """After a run: -1, 0 or 1 for each parameter's bound, then 1 for each tight row."""
        return [self.programme.state[i] for i in range(self.size + self.programme.row_count)]

    cdef int refresh(self, bint current) except -1 nogil:
        if not current:
            self.objective.evaluate(self._x, NULL)
        self.objective.curvature(self._x, self._matrix)
        self.age = 0
        return 0

    cdef double search_line(self) except? -1 nogil:
        """Backtracks to a sufficient fall, and moves there. Returns the share of the step, or 0."""
        cdef int i, k = self.size
        cdef double share = 1, value, slope = dot(self._gradient, self.step, k)
        cdef double noise = 4e-15 * (fabs(self.value) + 100)
        for _ in range(25):
            for i in range(k):
                if share == 1 and self.programme.state[i]:
                    self.trial[i] = self.programme.lower[i] if self.programme.state[i] < 0 else self.programme.upper[i]
                else:
                    self.trial[i] = min(
                        max(self._x[i] + share * self.step[i], self.programme.lower[i]), self.programme.upper[i])
            value = self.objective.evaluate(self.trial, self.trial_gradient)
            if value <= self.value + 1e-4 * share * slope + noise and isfinite(
                    dot(self.trial_gradient, self.trial_gradient, k)):
                for i in range(k):
                    self.step[i] = self.trial[i] - self._x[i]
                    self._x[i] = self.trial[i]
                    self.trial[i] = self.trial_gradient[i] - self._gradient[i]
                    self._gradient[i] = self.trial_gradient[i]
                self.value = value
                return share
            if -share * slope < noise:
                break
            if isfinite(value):
                share *= min(max(-0.5 * share * slope / (value - self.value - share * slope), 0.1), 0.5)
            else:
                share *= 0.25
        return 0

    def run(self, double tolerance, int max_iterations, Basins basins=None):
        """Iterates until the promised fall is within the tolerance, and says whether it got there."""
        cdef int last = self.iterations + max_iterations, idle = 0
        cdef double share, before
        cdef bint wary = basins is not None
        self.basin, self.stalls = -1, 0
        if not isfinite(self.value):
            return False
        with nogil:
            if self.age < 0:
                self.refresh(self.objective.evaluations == self.started)
            while True:
                self.promise = self.programme.solve(self._x, self._gradient, self._matrix, self.step)
                if wary:
                    self.basin = basins.entered(self._x, self.step, self.value)
                if self.basin >= 0 or (self.stalls >= 2 and self.promise > tolerance):
                    break
                if self.promise <= tolerance or self.iterations >= last or idle > 5 or self.strayed >= MOST_STRAYED:
                    break
                before = self.value
                share = self.search_line() if isfinite(self.promise) else 0
                self.iterations += 1
                self.stalls = self.stalls + 1 if self.rough and share < 0.1 and before - self.value < 0.003 else 0
                if share == 0:
                    if self.age == 0:
                        break
                    self.refresh(False)
                    continue
                idle = idle + 1 if before - self.value < 1e-3 * tolerance + 1e-13 * fabs(before) else 0
                self.age += 1
                self.strayed = self.strayed + 1 if self.objective.has_strayed() else 0
                # After a long stride, or many short ones, the matrix describes a place that was left.
                if before - self.value > 30 + 5 * self.size or self.age > 20 + 2 * self.size:
                    self.refresh(True)
                else:
                    bfgs_update(self._matrix, self.step, self.trial, self.scratch, self.size)
                if self.iterations % 8 == 0:
                    with gil:
                        PyErr_CheckSignals()
        return self.promise <= tolerance

    cdef hessian(self, const double[::1] steps, const unsigned char[::1] central):
        """Differences of the analytic gradient, one column per step. A step of 0 leaves its column 0."""
        cdef int i, j, k = self.size
        cdef double ahead, behind
        result = np.zeros((k, k))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(k):
                if steps[i] == 0:
                    continue
                memcpy(self.trial, self._x, k * sizeof(double))
                memcpy(self.scratch, self._gradient, k * sizeof(double))
                behind = self._x[i]
                if central[i]:
                    self.trial[i] = behind = self._x[i] - steps[i]
                    if not isfinite(self.objective.evaluate(self.trial, self.scratch)):
                        fill(self.scratch, NAN, k)
                self.trial[i] = ahead = self._x[i] + steps[i]
                if not isfinite(self.objective.evaluate(self.trial, self.trial_gradient)):
                    fill(self.trial_gradient, NAN, k)
                for j in range(k):
                    out[i, j] = (self.trial_gradient[j] - self.scratch[j]) / (ahead - behind)
                with gil:
                    PyErr_CheckSignals()
            for i in range(k):
                for j in range(i):
                    # A short step that crosses a cusp is the worse of the two estimates, so it yields.
                    if steps[i] == 0 or steps[j] == 0:
                        out[i, j] = 0
                    elif central[i] == central[j]:
                        out[i, j] = 0.5 * (out[i, j] + out[j, i])
                    elif central[j]:
                        out[i, j] = out[j, i]
                    out[j, i] = out[i, j]
        return result

    def curvature(self, const unsigned char[::1] loose, double step, widths=None):
        """The Hessian in the loose parameters. Its differences are that many conditional standard errors, towards
        the middle of the box, and never so far that a poorly known parameter leaves the quadratic. A parameter with
        a width gets a central difference of that width."""
        cdef int i, k = self.size
        steps, central = np.zeros(k + 1), np.zeros(k + 1, dtype=np.uint8)
        cdef double[::1] own = steps
        cdef unsigned char[::1] wide = central
        cdef const double[::1] given = steps if widths is None else widths
        if loose.shape[0] != k or given.shape[0] < k:
            raise ValueError(f"expected {k} parameters")
        for i in range(k):
            wide[i] = given[i] > 0
            if loose[i] and wide[i]:
                own[i] = given[i]
            elif loose[i]:
                own[i] = min(step / sqrt(max(self._matrix[i * k + i], 1e-12)), 1e-6 * (fabs(self._x[i]) + 1))
                if self.programme.upper[i] - self._x[i] < self._x[i] - self.programme.lower[i]:
                    own[i] = -own[i]
        return self.hessian(own, wide)


def definite_basis(const double[:, ::1] matrix, const unsigned char[::1] loose, double floor):
    """The loose axes, scaled so that the matrix has a unit diagonal in them. None unless its eigenvalues there are
    all above the floor."""
    cdef int i, j, k = matrix.shape[0], n = 0
    for i in range(k):
        n += loose[i]
    basis = np.zeros((k, n))
    cdef double[:, ::1] out = basis
    cdef double* scaled = <double*>calloc(n * n + n + 1, sizeof(double))
    cdef int* axes = <int*>(scaled + n * n)
    cdef bint definite = True
    if not scaled:
        raise MemoryError
    n = 0
    for i in range(k):
        if loose[i]:
            definite = definite and 1e-10 < matrix[i, i] < 1e150
            axes[n], out[i, n] = i, 1 / sqrt(matrix[i, i])
            n += 1
    for i in range(n):
        for j in range(i + 1):
            scaled[i * n + j] = matrix[axes[i], axes[j]] * out[axes[i], i] * out[axes[j], j] - floor * (i == j)
    definite = definite and cholesky(scaled, n)
    free(scaled)
    return basis if definite else None


include "penalised.pxi"
