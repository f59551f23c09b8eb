# The optima that a search has met. A run that is about to end in one of them can stop early.

cdef class Basins:
    """A run has entered a basin where it is a little below the optimum, and its next step leads nearer still: to within
    `reach` in log-likelihood, by the optimum's own quadratic model."""

    cdef int size, count, room
    cdef double reach
    # By basin: the point, the matrix and the value. Then one spare point.
    cdef double* known

    def __cinit__(self, int size, double reach):
        self.size, self.reach = size, reach

    def __dealloc__(self):
        free(self.known)

    def add(self, Descent run):
        """Returns its number."""
        cdef int k = self.size, width = k * k + k + 1
        cdef double* grown
        if run.size != k:
            raise ValueError(f"expected {k} parameters")
        if self.count == self.room:
            grown = <double*>realloc(self.known, ((2 * self.room + 2) * <size_t>width + k) * sizeof(double))
            if not grown:
                raise MemoryError
            self.known, self.room = grown, 2 * self.room + 2
        grown = self.known + self.count * <size_t>width
        memcpy(grown, run._x, k * sizeof(double))
        memcpy(grown + k, run._matrix, k * k * sizeof(double))
        grown[width - 1] = run.value
        self.count += 1
        return self.count - 1

    cdef int entered(self, const double* x, const double* step, double value) noexcept nogil:
        cdef int i, j, k = self.size, width = k * k + k + 1
        cdef double* gap = self.known + self.room * <size_t>width
        cdef const double* basin
        cdef double height
        for i in range(self.count):
            basin = self.known + i * <size_t>width
            if not 0 <= value - basin[width - 1] <= 4 * self.reach:
                continue
            for j in range(k):
                gap[j] = x[j] + step[j] - basin[j]
            height = 0
            for j in range(k):
                height += 0.5 * gap[j] * dot(basin + k + j * k, gap, k)
            if height <= min(self.reach, value - basin[width - 1]):
                return i
        return -1
