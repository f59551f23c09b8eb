# One margin on many paths side by side, with the same steps as its likelihood.
#
# A history is by row, day and path. Its rows are the innovation that MA terms read, the shock, and the signals.

cdef enum:
    INNOVATION_ROW = 0
    SHOCK_ROW = 1
    SIGNAL_ROW = 2

cdef struct Walker:
    Slots at
    void* step
    Window window
    # Slot, signal, lag and origin of each term; slot and lag of each AR term.
    const int* terms
    const int* ar
    int term_count, ar_count, features
    # The coefficients, by slot and regime.
    const double* table
    # The regime of each path, or of all of them where `shared`.
    const int* regime
    bint shared


cdef int read_walker(Walker* walker, layout, const double[:, ::1] table, Py_ssize_t days, Py_ssize_t paths) except -1:
    """The layout's arrays and the table must outlive the walker."""
    cdef const int[:, ::1] terms = layout.term_array, ar = layout.ar_array
    cdef Window* w = &walker.window
    walker.at, walker.step, walker.features = layout.slots, <void*>layout.step, layout.step.feature_count
    if table.shape[0] < walker.at.shape + walker.at.shape_count or days <= layout.depth:
        raise ValueError("the table or the history does not match the layout")
    walker.terms, walker.term_count, walker.ar, walker.ar_count = &terms[0, 0], terms.shape[0], &ar[0, 0], ar.shape[0]
    walker.table, w.regimes, w.lag_stride, w.feature_stride = &table[0, 0], table.shape[1], paths, days * paths
    w.power = table[walker.at.power, 0] if walker.at.power >= 0 else 2
    return 0


cdef inline void stand(
    Walker* walker, double* day, Py_ssize_t n, const int* regime, bint shared, double* note
) noexcept nogil:
    """`day` points to the first row of the history, on that day and the first of n paths."""
    cdef Window* w = &walker.window
    w.n, w.note, walker.regime, walker.shared = n, note, regime, shared
    w.shock, w.features = day + SHOCK_ROW * w.feature_stride, day + SIGNAL_ROW * w.feature_stride
    w.level, w.regime = w.features + walker.features * w.feature_stride, NULL if shared else regime
    w.shapes = walker.table + walker.at.shape * w.regimes + regime[0] * shared if walker.at.shape_count else NULL


cdef inline void add_coefficient(Out out, const Walker* walker, int slot, const double* x) noexcept nogil:
    cdef const double* values = walker.table + slot * walker.window.regimes
    if walker.window.n == 1:
        out[0] += values[walker.regime[0]] * x[0]
    elif walker.shared:
        add_by_regime(out, 1, values + walker.regime[0], NULL, x, walker.window.n)
    else:
        add_by_regime(out, 1, values, walker.regime, x, walker.window.n)


cdef inline void copy_known(
    Out out, const double* row, Py_ssize_t members, Py_ssize_t first, Py_ssize_t n
) noexcept nogil:
    """From a row that has one value per path, or one for all."""
    cdef Py_ssize_t i
    if n == 1:
        out[0] = row[first if members > 1 else 0]
    elif members == 1:
        fill(out, row[0], n)
    else:
        for i in range(n):
            out[i] = row[first + i]


cdef inline void next_level(Walker* walker, const Walker* walkers) noexcept nogil:
    """Adds the terms to the intercepts. All the walkers stand on the same day."""
    cdef Window* w = &walker.window
    cdef const int* term
    cdef const double* signals
    cdef int j
    for j in range(walker.term_count):
        term = walker.terms + 4 * j
        signals = w.features if term[3] < 0 else walkers[term[3]].window.features
        add_coefficient(w.level, walker, term[0], signals + term[1] * w.feature_stride - term[2] * w.lag_stride)


cdef inline void next_mean(Walker* walker, const double* value, const double* variance, double* mean) noexcept nogil:
    """Adds the ARMA and in-mean terms. `value` points to today among the series' values, by day and path."""
    cdef Window* w = &walker.window
    cdef double risk[BLOCK]
    cdef Py_ssize_t i
    cdef int j
    for j in range(walker.ar_count):
        add_coefficient(mean, walker, walker.ar[2 * j], value - walker.ar[2 * j + 1] * w.lag_stride)
    for j in range(walker.at.ma_count):
        add_coefficient(mean, walker, walker.at.ma + j, w.shock - w.feature_stride - (j + 1) * w.lag_stride)
    if walker.at.risk >= 0:
        for i in range(w.n):
            risk[i] = risk_of(walker.at.risk_kind, variance[i])
        add_coefficient(mean, walker, walker.at.risk, risk)
