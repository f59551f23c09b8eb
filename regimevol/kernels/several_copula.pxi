# A copula: each series' own z has its own density, and becomes the z of the same probability under the joint density,
# on which the correlation model runs. A day's loss gains log g(z) - log f(own z) for each series, where g is the joint
# density's margin. Without a copula the two z are one array.

cdef enum:
    # What that z and that loss depend on.
    OWN_SHOCK = 0
    OWN_SHAPE = 1
    JOINT_SHAPE = 3


cdef class Copula(Correlation):
    cdef bint joined
    cdef double[:, ::1] own_z, own_z_slopes
    cdef double[::1] join_losses
    # By series, argument and day: the derivative of z, and that of the loss above.
    cdef double[:, :, ::1] through, direct
    # By regime: for each series, and then for the joint density's margin.
    cdef TailTable* tables

    def __init__(self, group, source, constants, density, dynamic, first, bint joined):
        Correlation.__init__(self, group, source, constants, density, dynamic, first)
        self.joined, self.join_losses = joined, np.zeros(self.m)
        self.own_z, self.own_z_slopes = self.z, self.z_slopes
        if joined:
            self.own_z, self.own_z_slopes = np.zeros_like(self.z), np.zeros_like(self.z)
            self.through, self.direct = np.zeros((2, self.m, JOINT_SHAPE + 1, self.n))
            self.tables = <TailTable*>self.group.arena.take((self.m + 1) * self.regime_count * sizeof(TailTable) // 8)

    cdef bint shapes_wanted(self, int i) noexcept:
        cdef Margin* margin = self.group.margins + i
        cdef bint wanted = False
        for k in range(margin.at.shape_count if self.joined else 0):
            wanted = wanted or margin.schedule.wanted[margin.at.shape + k]
        return wanted

    cdef bint tabulate_all(self, int row, const Shocks* shocks) noexcept nogil:
        """Whether a shape has changed."""
        cdef bint changed = False
        cdef int r
        for r in range(self.regime_count if shocks.switches else 1):
            changed |= tabulate(self.tables + row * self.regime_count + r, shocks.by_regime + r)
        return changed

    cdef bint tabulate_own(self, int i) noexcept nogil:
        return self.tabulate_all(i, &self.group.margins[i].shocks)

    cdef bint tabulate_joint(self) noexcept nogil:
        return self.tabulate_all(self.m, &self.shocks)

    cdef void join(self, int i) noexcept nogil:
        cdef const Shocks* own = &self.group.margins[i].shocks
        cdef Match found
        cdef double loss = 0
        cdef Py_ssize_t t
        cdef int k, r
        if not (own.count or self.shocks.count):
            # Both are the normal.
            copy(&self.z[i, self.depth], &self.own_z[i, self.depth], self.n)
            fill(&self.through[i, OWN_SHOCK, 0], 1, self.n)
            return
        for t in range(self.n):
            r = regime_on(&self.schedule, t)
            match(
                self.tables + i * self.regime_count + r * own.switches,
                self.tables + self.m * self.regime_count + r * self.shocks.switches, self.own_z[i, self.depth + t],
                &found)
            self.z[i, self.depth + t] = found.value
            loss += found.target.log_f - found.source.log_f
            self.through[i, OWN_SHOCK, t], self.direct[i, OWN_SHOCK, t] = found.d_value, -found.source.d_shock
            for k in range(MOST_SHAPES):
                self.through[i, OWN_SHAPE + k, t] = found.d_source[k]
                self.direct[i, OWN_SHAPE + k, t] = -found.source.d_shapes[k]
            self.through[i, JOINT_SHAPE, t] = found.d_target[0]
            self.direct[i, JOINT_SHAPE, t] = found.target.d_shapes[0]
            for k in range(JOINT_SHAPE + 1):
                self.direct[i, k, t] += found.target.d_shock * self.through[i, k, t]
        self.join_losses[i] = loss

    cdef void join_backward(self) noexcept nogil:
        """From the slopes in z to those in the shapes and in the series' own z."""
        cdef Margin* margin
        cdef Py_ssize_t t, count
        cdef double* slope
        cdef int i, k
        for i in range(self.m):
            margin = self.group.margins + i
            for t from 0 <= t < self.n by BLOCK:
                count, slope = block_from(t, self.n), &self.own_z_slopes[i, self.depth + t]
                for k in range(JOINT_SHAPE, -1, -1):
                    copy(slope, &self.direct[i, k, t], count)
                    add_product(slope, &self.through[i, k, t], &self.z_slopes[i, self.depth + t], count)
                    if k == JOINT_SHAPE and self.shocks.count:
                        credit(&self.schedule, 0, t, count, 1, slope, self.ones)
                    elif OWN_SHAPE <= k < OWN_SHAPE + margin.at.shape_count:
                        credit(
                            &margin.schedule, margin.at.shape + k - OWN_SHAPE, t + self.first, count, -1, slope,
                            self.ones)
