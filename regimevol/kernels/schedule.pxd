# Each day's value of a coefficient, and the way back from each day's derivative to the parameters.
#
# A schedule is a table with a row per slot and a column per regime. Nothing else knows how a coefficient varies.

from regimevol.kernels.vectors cimport Out, add_multiple, dot, fill

cdef struct Schedule:
    # The slots that hold parameters. Those that a kernel derives from them follow.
    int slots, derived, regimes
    # Each day's regime, with spare days after the last. NULL where there is one.
    const int* regime
    # By cell: the parameter that it holds, or -1 for a constant; its value; the derivative in it.
    int* source
    double* values
    double* bar
    # By slot: whether it may differ by regime, has a parameter behind it, and changed in the last `load`.
    int* switches
    int* wanted
    int* changed
    double* bins


cdef inline int regime_on(const Schedule* s, Py_ssize_t t) noexcept nogil:
    return s.regime[t] if s.regime else 0


cdef inline double cell(const Schedule* s, int slot, Py_ssize_t t) noexcept nogil:
    return s.values[slot * s.regimes + regime_on(s, t)]


cdef inline void load(Schedule* s, const double* x) noexcept nogil:
    cdef int slot, i
    for slot in range(s.slots):
        s.changed[slot] = False
        for i in range(slot * s.regimes, (slot + 1) * s.regimes):
            if s.source[i] >= 0 and s.values[i] != x[s.source[i]]:
                s.values[i], s.changed[slot] = x[s.source[i]], True


cdef inline void clear(Schedule* s) noexcept nogil:
    fill(s.bar, 0, (s.slots + s.derived) * s.regimes)


cdef inline void unload(const Schedule* s, double factor, double* gradient) noexcept nogil:
    cdef int i
    for i in range(s.slots * s.regimes):
        if s.source[i] >= 0:
            gradient[s.source[i]] += factor * s.bar[i]


cdef inline void spread(const Schedule* s, int slot, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil:
    """The slot's value on each of n days from t."""
    cdef const double* values = s.values + slot * s.regimes
    cdef const int* regime = s.regime + t
    cdef Py_ssize_t i
    if not s.switches[slot]:
        fill(out, values[0], n)
        return
    for i in range(n):
        out[i] = values[regime[i]]


cdef inline void add_by_regime(
    Out out, double factor, const double* values, const int* regime, const double* signal, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    if regime:
        for i in range(n):
            out[i] += factor * values[regime[i]] * signal[i]
    else:
        add_multiple(out, factor * values[0], signal, n)


cdef inline void add_term(
    const Schedule* s, int slot, Py_ssize_t t, Py_ssize_t n, double factor, const double* signal, Out out
) noexcept nogil:
    """out += factor * each day's value of the slot * signal."""
    add_by_regime(out, factor, s.values + slot * s.regimes, s.regime + t if s.switches[slot] else NULL, signal, n)


cdef inline void credit(
    Schedule* s, int slot, Py_ssize_t t, Py_ssize_t n, double factor, const double* a, const double* b
) noexcept nogil:
    """Adds factor * a * b to the slot's derivative, each day to its own regime."""
    cdef Out bins = s.bins
    cdef const int* regime = s.regime + t
    cdef Py_ssize_t i, lane, whole = n // 4 * 4
    cdef int r
    if not s.wanted[slot]:
        return
    if not s.switches[slot]:
        s.bar[slot * s.regimes] += factor * dot(a, b, n)
        return
    # Four bins per regime, so that consecutive days do not wait for each other's sums.
    fill(bins, 0, 4 * s.regimes)
    for i in range(0, whole, 4):
        for lane in range(4):
            bins[4 * regime[i + lane] + lane] += a[i + lane] * b[i + lane]
    for i in range(whole, n):
        bins[4 * regime[i]] += a[i] * b[i]
    for r in range(s.regimes):
        s.bar[slot * s.regimes + r] += factor * ((bins[4 * r] + bins[4 * r + 1]) + (bins[4 * r + 2] + bins[4 * r + 3]))
