# The recursion of a few series that read each other's level of the day before. With their number known to the
# compiler, the levels stay in registers from day to day. The margins' own loops cover every other case.

cdef enum:
    MOST_COUPLED = 4


cdef inline void couple_so_many(
    const int count, double** rows, const double** weights, const int* regime, Py_ssize_t n, Py_ssize_t step
) noexcept nogil:
    cdef double[MOST_COUPLED] last, new
    cdef Py_ssize_t day = 0 if step == 1 else n - 1
    cdef int i, j, r
    for i in range(count):
        last[i] = rows[i][day - step]
    for _ in range(n):
        r = regime[day] if regime else 0
        for i in range(count):
            new[i] = rows[i][day]
            for j in range(count):
                new[i] += weights[i * count + j][r] * last[j]
        for i in range(count):
            rows[i][day] = last[i] = new[i]
        day += step


cdef bint couple(
    Margin* margins, int count, Direction* directions, Py_ssize_t t, Py_ssize_t n, Py_ssize_t step
) noexcept nogil:
    """One block of the levels or of their `directions`; with a step of -1, of `bar_level`. False if not covered."""
    cdef double* rows[MOST_COUPLED]
    cdef const double* weights[MOST_COUPLED * MOST_COUPLED]
    cdef const int* regime = margins.schedule.regime + t + (step < 0) if margins.schedule.regime else NULL
    cdef const Term* term
    cdef Margin* m
    cdef int i, j
    if not 2 <= count <= MOST_COUPLED:
        return False
    for i in range(count):
        m = margins + i
        if m.term_count - m.driving != count or (directions and not directions[i].reached):
            return False
        rows[i] = directions[i].level if directions else (m.level if step == 1 else m.bar_level) + t
        for j in range(count):
            term = m.terms + m.driving + j
            if term.row != margins[term.origin].level - 1:
                return False
            weights[i * count + term.origin if step == 1 else term.origin * count + i] = term.values
    if count == 2:
        couple_so_many(2, rows, weights, regime, n, step)
    elif count == 3:
        couple_so_many(3, rows, weights, regime, n, step)
    else:
        couple_so_many(4, rows, weights, regime, n, step)
    return True
