cdef class Arena:
    """Memory, aligned for vector loads, that lives as long as its owner. Each piece points to the one before."""

    def __cinit__(self):
        self.arrays = []

    def __dealloc__(self):
        cdef void** piece
        while self.last:
            piece, self.last = self.last, <void**>self.last[0]
            free(piece)

    cdef double* take(self, Py_ssize_t doubles, bint zeroed=True) except NULL:
        cdef size_t size = doubles * sizeof(double) + 72
        cdef double[::1] large
        if doubles > 1 << 19:
            # numpy asks for huge pages, which spares a long series thousands of page faults.
            large = (np.zeros if zeroed else np.empty)(doubles + 8)
            self.arrays.append(large)
            return <double*>((<size_t>&large[0] + 63) & ~<size_t>63)
        cdef void** piece = <void**>(calloc(size, 1) if zeroed else malloc(size))
        if not piece:
            raise MemoryError
        piece[0], self.last = self.last, piece
        return <double*>((<size_t>piece + 8 + 63) & ~<size_t>63)
