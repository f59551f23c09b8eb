"""The No-U-Turn sampler (Hoffman and Gelman 2014), with Betancourt's multinomial choice along each trajectory.

It moves in coordinates u without bounds: x is u, a bound plus exp(u), or a logistic function between two bounds.
A linear inequality moves the bound of the parameter that owns it, so that it is no wall for trajectories to end on.
A state holds u, the gradient of the log posterior in u, and that log posterior.
"""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, log1p
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.newton cimport Objective
from regimevol.kernels.vectors cimport add_multiple, dot, fill

include "uniform.pxi"

cdef enum:
    MOST_DOUBLINGS = 9
    # A trajectory whose energy rises by more has diverged.
    DIVERGENCE = 1000

cdef struct Tree:
    # The state drawn from it; the momenta at its inner end, and of a half at the seam; and the sum of all momenta.
    double* drawn
    double* inner
    double* seam
    double* summed
    double log_weight


cdef class Trajectories:
    """Of the posterior  exp(-objective) * prior  within the bounds and `rows @ x >= limits`.

    A parameter's prior is Cauchy's, around 0 with its entry of `scales`. Where that entry is negative, 1 / x has a
    gamma prior of shape 2 and with the entry's size for its scale. A positive entry of `knees` divides the prior by
    x + knee, which makes it flat in the logarithm above the knee.
    """

    cdef Objective objective
    cdef int size
    cdef const double[::1] lower, upper, limits, scales, knees
    cdef const double[:, ::1] rows
    # The parameters in the order in which they are placed, and the row that each owns, or -1.
    cdef int[::1] order, owned
    # By parameter: the derivatives of x and of log(stretch) in u, and in the end that its row sets.
    cdef double[::1] x, slopes, stretch, bend, shift, shift_bend
    # Both ends of the trajectory, each a state and then its momentum.
    cdef double[:, ::1] ends, memory
    cdef Tree trees[MOST_DOUBLINGS + 2]
    cdef const double[:, ::1] factor, transposed
    cdef double energy, accepted
    cdef int steps
    cdef bint diverged
    cdef uint64_t seed

    def __init__(self, Objective objective, lower, upper, rows, limits, owners, scales, knees):
        cdef int k = objective.size, depth
        if not 0 < k == len(lower) == len(upper) == len(scales) == len(knees) == rows.shape[1] or len(rows) != len(limits):
            raise ValueError("the bounds or the priors do not match the objective")
        self.objective, self.size, self.lower, self.upper = objective, k, lower, upper
        self.rows, self.limits, self.scales, self.knees = rows, limits, scales, knees
        self.x, self.slopes, self.stretch, self.bend, self.shift, self.shift_bend = np.zeros((6, k))
        owned, late = np.full(k, -1, dtype=np.intc), []
        for row, owner in enumerate(owners):
            if not rows[owned[late], owner].any() and (rows[row, owner] > 0 or np.isfinite(lower[owner])):
                owned[owner] = row
                late.append(owner)
        self.owned, self.order = owned, np.array([*np.flatnonzero(owned < 0), *late], dtype=np.intc)
        self.ends, self.memory = np.zeros((2, 3 * k + 1)), np.zeros((MOST_DOUBLINGS + 2, 5 * k + 1))
        for depth in range(MOST_DOUBLINGS + 2):
            self.trees[depth] = Tree(
                &self.memory[depth, 3 * k], &self.memory[depth, 0], &self.memory[depth, k], &self.memory[depth, 2 * k], 0)
        self.use_factor(np.eye(k))

    def use_factor(self, factor):
        """Its product with its transpose should be near the posterior's covariance in u."""
        self.factor = np.ascontiguousarray(factor).reshape(self.size, self.size)
        self.transposed = np.ascontiguousarray(factor.T)

    cdef int find_range(self, int i, double* low, double* high) noexcept nogil:
        """Given the parameters before it. Returns -1 or 1 where its row sets the lower or the upper end."""
        cdef int row = self.owned[i]
        low[0], high[0] = self.lower[i], self.upper[i]
        if row < 0:
            return 0
        cdef double weight = self.rows[row, i], edge
        self.x[i] = 0
        edge = (self.limits[row] - dot(&self.rows[row, 0], &self.x[0], self.size)) / weight
        if weight > 0 and edge > low[0]:
            low[0] = edge
            return -1
        if weight < 0 and edge < high[0]:
            high[0] = edge
            return 1
        return 0

    cdef double place(self, const double* u) noexcept nogil:
        """Finds x and its derivatives. Returns the log of the Jacobian's determinant: NaN where a range is empty."""
        cdef double low, high, share, logarithm = 0
        cdef int i, end, position
        for position in range(self.size):
            i = self.order[position]
            end = self.find_range(i, &low, &high)
            self.shift[i], self.shift_bend[i] = end != 0, 0
            if isfinite(low) and isfinite(high):
                share = 1 / (1 + exp(-u[i]))
                self.x[i], self.bend[i] = low + (high - low) * share, 1 - 2 * share
                self.stretch[i] = (high - low) * share / (1 + exp(u[i]))
                self.shift[i] *= share if end > 0 else 1 - share
                self.shift_bend[i] = end / (high - low)
            elif isfinite(low):
                self.x[i], self.stretch[i], self.bend[i] = low + exp(u[i]), exp(u[i]), 1
            else:
                self.x[i], self.stretch[i], self.bend[i] = u[i], 1, 0
            logarithm += log(self.stretch[i])
        if not isfinite(logarithm):
            fill(&self.x[0], 0, self.size)
        return logarithm

    cdef int complete(self, double* state) except -1 nogil:
        """From its u."""
        cdef int i, position, k = self.size
        cdef double x, scale, slope, value = self.place(state)
        for i in range(self.rows.shape[0]):
            if dot(&self.rows[i, 0], &self.x[0], k) < self.limits[i] - 1e-14:
                value = -INFINITY
        if isfinite(value):
            value -= self.objective.evaluate(&self.x[0], &self.slopes[0])
        for i in range(k):
            x, scale = self.x[i], self.scales[i]
            if scale > 0:
                value, slope = value - log1p(x * x / (scale * scale)), -2 * x / (scale * scale + x * x)
            else:
                value, slope = value - 3 * log(x) + 1 / (scale * x), -(3 + 1 / (scale * x)) / x
            if self.knees[i] > 0:
                value, slope = value - log(x + self.knees[i]), slope - 1 / (x + self.knees[i])
            self.slopes[i] = slope - self.slopes[i]
        for position in range(k - 1, -1, -1):
            i = self.order[position]
            state[k + i] = self.slopes[i] * self.stretch[i] + self.bend[i]
            if self.owned[i] >= 0:
                slope = (self.slopes[i] * self.shift[i] + self.shift_bend[i]) / self.rows[self.owned[i], i]
                add_multiple(&self.slopes[0], -slope, &self.rows[self.owned[i], 0], k)
        state[2 * k] = value if isfinite(value + dot(state + k, state + k, k)) else -INFINITY
        return 0

    def coordinates_of(self, const double[::1] x):
        """Not finite where x is not strictly within its ranges."""
        cdef double low, high
        cdef double[::1] u = np.array(x).reshape(self.size)
        for i in range(self.size):
            self.x[:] = x
            self.find_range(i, &low, &high)
            if isfinite(low):
                u[i] = log(x[i] - low) - (log(high - x[i]) if isfinite(high) else 0)
        return np.asarray(u)

    def state_at(self, u):
        state = np.concatenate([np.reshape(u, self.size), np.zeros(self.size + 1)])
        cdef double[::1] own = state
        self.complete(&own[0])
        return state

    def point_of(self, const double[::1] u):
        """x, and the derivative of each entry in its own u."""
        if u.shape[0] < self.size:
            raise ValueError(f"expected {self.size} coordinates")
        self.place(&u[0])
        return np.array(self.x), np.array(self.stretch)

    cdef void kick(self, double* end, double step) noexcept nogil:
        cdef int i, k = self.size
        for i in range(k):
            end[2 * k + 1 + i] += 0.5 * step * dot(&self.transposed[i, 0], end + k, k)

    cdef int leap(self, double* end, double step, Tree* tree) except -1 nogil:
        cdef int i, k = self.size
        cdef double* momentum = end + 2 * k + 1
        self.kick(end, step)
        for i in range(k):
            end[i] += step * dot(&self.factor[i, 0], momentum, k)
        self.complete(end)
        self.steps += 1
        if not isfinite(end[2 * k]):
            # A wall ends a trajectory whatever its steps' length, so the step counts as the others did.
            self.accepted += self.accepted / (self.steps - 1) if self.steps > 1 else 0.5
            return 0
        self.kick(end, step)
        tree.log_weight = self.energy + end[2 * k] - 0.5 * dot(momentum, momentum, k)
        self.accepted += exp(min(tree.log_weight, 0))
        memcpy(tree.drawn, end, (2 * k + 1) * sizeof(double))
        memcpy(tree.inner, momentum, k * sizeof(double))
        memcpy(tree.summed, momentum, k * sizeof(double))
        self.diverged = not tree.log_weight > -DIVERGENCE
        return not self.diverged

    cdef int grow(self, double* end, double step, int depth, Tree* tree) except -1 nogil:
        """2^depth steps from the end. 0 where they diverge or turn back."""
        if depth == 0:
            return self.leap(end, step, tree)
        return self.grow(end, step, depth - 1, tree) and self.double_up(end, step, depth - 1, tree, False)

    cdef int double_up(self, double* end, double step, int depth, Tree* tree, bint prefers_new) except -1 nogil:
        """Adds as many steps again to a tree of that depth."""
        cdef int k = self.size
        cdef Tree* added = self.trees + depth
        cdef double* outer = end + 2 * k + 1
        cdef double whole
        memcpy(added.seam, outer, k * sizeof(double))
        if not self.grow(end, step, depth, added):
            return 0
        whole = max(tree.log_weight, added.log_weight) + log1p(exp(-fabs(tree.log_weight - added.log_weight)))
        if uniform(&self.seed) < exp(added.log_weight - (tree.log_weight if prefers_new else whole)):
            memcpy(tree.drawn, added.drawn, (2 * k + 1) * sizeof(double))
        cdef bint onward = (
            goes_on(tree.inner, outer, tree.summed, added.summed, k)
            and goes_on(tree.inner, added.inner, tree.summed, added.inner, k)
            and goes_on(added.seam, outer, added.summed, added.seam, k))
        add_multiple(tree.summed, 1, added.summed, k)
        tree.log_weight = whole
        return onward

    def draw(self, const double[::1] state, const double[::1] momentum, double step, uint64_t seed):
        """The next state, the steps' mean chance of acceptance, and whether the trajectory diverged."""
        cdef int depth, side, k = self.size
        cdef Tree* whole = self.trees + MOST_DOUBLINGS
        if state.shape[0] != 2 * k + 1 or momentum.shape[0] != k:
            raise ValueError("the state does not match the objective")
        self.seed, self.accepted, self.steps, self.diverged = seed, 0, 0, False
        with nogil:
            self.energy, whole.log_weight = 0.5 * dot(&momentum[0], &momentum[0], k) - state[2 * k], 0
            memcpy(whole.drawn, &state[0], (2 * k + 1) * sizeof(double))
            memcpy(whole.summed, &momentum[0], k * sizeof(double))
            for side in range(2):
                memcpy(&self.ends[side, 0], &state[0], (2 * k + 1) * sizeof(double))
                memcpy(&self.ends[side, 2 * k + 1], &momentum[0], k * sizeof(double))
            for depth in range(MOST_DOUBLINGS):
                side = uniform(&self.seed) < 0.5
                memcpy(whole.inner, &self.ends[1 - side, 2 * k + 1], k * sizeof(double))
                if not self.double_up(&self.ends[side, 0], step if side else -step, depth, whole, True):
                    break
        return np.array(self.memory[MOST_DOUBLINGS, 3 * k:]), self.accepted / self.steps, self.diverged


cdef inline bint goes_on(
    const double* first, const double* last, const double* summed, const double* more, int size
) noexcept nogil:
    """Whether the momenta at both ends still point along the sum of two sums of momenta."""
    return dot(first, summed, size) + dot(first, more, size) > 0 and dot(last, summed, size) + dot(last, more, size) > 0
