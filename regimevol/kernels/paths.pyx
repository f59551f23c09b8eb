# build: avx2
"""Simulates the one-series model, many paths side by side, with the same steps as its likelihood."""

from libc.math cimport log, sqrt

from regimevol.kernels.steps cimport Step, Window
from regimevol.kernels.vectors cimport BLOCK, Out, add_multiple, fill

cdef enum:
    # The series of a history, before the step's features.
    RESIDUAL = 0
    SHOCK = 1
    LEVEL = 2
    FEATURES = 3

cdef struct Coefficients:
    const double* table
    int regime_count
    # The regime of each path, or of all of them where `shared`.
    const int* regime
    bint shared


cdef inline void add_term(Out out, Coefficients* c, int slot, const double* x, Py_ssize_t m) noexcept nogil:
    cdef const double* row = c.table + slot * c.regime_count
    cdef Py_ssize_t i
    if m == 1:
        out[0] += row[c.regime[0]] * x[0]
    elif c.shared:
        add_multiple(out, row[c.regime[0]], x, m)
    else:
        for i in range(m):
            out[i] += row[c.regime[i]] * x[i]


cdef inline void copy_row(Out out, const double* row, bint shared, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t i
    if m == 1:
        out[0] = row[0]
    elif shared:
        fill(out, row[0], m)
    else:
        for i in range(m):
            out[i] = row[i]


cdef inline void draw_shocks(Out shock, Out residual, const double* variance, const double* z, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        residual[i] = shock[i] = sqrt(variance[i]) * z[i]


cdef inline void add_rows(Out out, const double* a, const double* b, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        out[i] = a[i] + b[i]


cdef void levels_of_one_path(
    Step step, Window* w, Coefficients* c, const int[:, ::1] terms, int beta_slot, int beta_count, const double* z,
    const double* intercept,
) noexcept nogil:
    """One path has nothing beside it to vectorise over. But where a shock's features are those of z times the
    level (or, for a log level, those of z), they can be found for all steps at once, ahead of the recursion."""
    cdef Py_ssize_t t
    cdef int j
    cdef double level
    cdef const double* own
    copy_row(w.shock, z, False, w.n)
    fill(w.level, 0 if step.feeds_back else 1, w.n)
    step.features(w)
    for t in range(w.n):
        own, level = c.table + c.regime[t], intercept[t]
        for j in range(beta_count):
            level += own[(beta_slot + j) * c.regime_count] * w.level[t - 1 - j]
        for j in range(terms.shape[0]):
            level += own[terms[j, 0] * c.regime_count] * w.features[terms[j, 1] * w.feature_stride + t - terms[j, 2]]
        w.level[t] = level
        for j in range(0 if step.feeds_back else step.feature_count):
            w.features[j * w.feature_stride + t] *= level


def features_of(Step step, double power, double[:, ::1] history):
    """Fills the features of one path's history from its shocks and levels, but for the first `reach`."""
    cdef Window w
    cdef double[::1] note = history[RESIDUAL].copy()
    if history.shape[0] != FEATURES + step.feature_count or history.shape[1] <= step.reach:
        raise ValueError("the history does not match the step")
    w.n, w.lag_stride, w.feature_stride, w.power = history.shape[1] - step.reach, 1, history.shape[1], power
    w.shock, w.level = &history[SHOCK, step.reach], &history[LEVEL, step.reach]
    w.features, w.note = &history[FEATURES, step.reach], &note[0]
    step.features(&w)


def advance(
    layout, const double[:, ::1] table, const int[:, ::1] ar, const int[:, ::1] regimes, const double[:, ::1] z,
    const double[:, ::1] known_mean, const double[:, ::1] intercept, double[:, :, ::1] history,
    double[:, ::1] values, double[:, ::1] means, double[:, ::1] variances, bint scale_free,
):
    """Draws z.shape[0] steps. `history` and `values` come with their earlier steps filled in.

    Arrays are (steps, paths); `regimes`, `known_mean` and `intercept` may have one column for all paths.
    Each row of `ar` is a slot and its lag. `scale_free` is the family's: see `levels_of_one_path`.
    """
    cdef int ma_slot, ma_count, risk_slot, scale_slot, beta_slot, beta_count, power_slot, risk_kind, j
    _, ma_slot, ma_count, risk_slot, scale_slot, _, _, beta_slot, beta_count, power_slot, *_, risk_kind = layout.numbers
    cdef Step step = layout.step
    cdef const int[:, ::1] terms = layout.term_array
    cdef Py_ssize_t steps = z.shape[0], paths = z.shape[1], t, i, m, first = 0
    cdef Py_ssize_t past = history.shape[1] - steps, past_values = values.shape[0] - steps
    if not (regimes.shape[0] == known_mean.shape[0] == intercept.shape[0] == means.shape[0] == steps
            and history.shape[2] == values.shape[1] == means.shape[1] == variances.shape[1] == paths):
        raise ValueError("the arrays do not match")
    cdef double note[BLOCK]
    cdef double risk[BLOCK]
    cdef double* mean
    cdef double* variance
    cdef double* residual
    cdef double* value
    cdef const double* draw
    cdef double scale
    cdef Coefficients c = Coefficients(&table[0, 0], table.shape[1], NULL, regimes.shape[1] == 1)
    cdef Window w
    w.lag_stride, w.feature_stride, w.note = paths, history.shape[1] * paths, note
    w.power = table[power_slot, 0] if power_slot >= 0 else 2
    if paths == 1 and scale_free and steps and not (ar.shape[0] or ma_count or risk_slot >= 0):
        with nogil:
            w.n, w.shock, w.level = steps, &history[SHOCK, past, 0], &history[LEVEL, past, 0]
            w.features, w.note, c.regime = &history[FEATURES, past, 0], &means[0, 0], &regimes[0, 0]
            levels_of_one_path(step, &w, &c, terms, beta_slot, beta_count, &z[0, 0], &intercept[0, 0])
            variance, residual = &variances[0, 0], &history[RESIDUAL, past, 0]
            step.variance(&w, variance)
            draw_shocks(w.shock, residual, variance, &z[0, 0], steps)
            for t in range(steps if scale_slot >= 0 else 0):
                variance[t] *= table[scale_slot, c.regime[t]]
                residual[t] *= sqrt(table[scale_slot, c.regime[t]])
            copy_row(&means[0, 0], &known_mean[0, 0], False, steps)
            add_rows(&values[past_values, 0], &means[0, 0], residual, steps)
        return
    with nogil:
        while first < paths:
            w.n = m = min(BLOCK, paths - first)
            for t in range(steps):
                c.regime = &regimes[t, 0 if c.shared else first]
                w.shock, w.level = &history[SHOCK, past + t, first], &history[LEVEL, past + t, first]
                w.features, residual = &history[FEATURES, past + t, first], &history[RESIDUAL, past + t, first]
                mean, variance, value = &means[t, first], &variances[t, first], &values[past_values + t, first]
                draw = &z[t, first]

                copy_row(w.level, &intercept[t, min(first, intercept.shape[1] - 1)], intercept.shape[1] == 1, m)
                for j in range(beta_count):
                    add_term(w.level, &c, beta_slot + j, w.level - (j + 1) * paths, m)
                for j in range(terms.shape[0]):
                    add_term(
                        w.level, &c, terms[j, 0], w.features + terms[j, 1] * w.feature_stride - terms[j, 2] * paths, m)
                step.variance(&w, variance)
                draw_shocks(w.shock, residual, variance, draw, m)
                step.features(&w)
                for i in range(m if scale_slot >= 0 else 0):
                    scale = table[scale_slot, c.regime[0 if c.shared else i]]
                    variance[i] *= scale
                    residual[i] *= sqrt(scale)

                copy_row(mean, &known_mean[t, min(first, known_mean.shape[1] - 1)], known_mean.shape[1] == 1, m)
                for j in range(ar.shape[0]):
                    add_term(mean, &c, ar[j, 0], value - ar[j, 1] * paths, m)
                for j in range(ma_count):
                    add_term(mean, &c, ma_slot + j, residual - (j + 1) * paths, m)
                if risk_slot >= 0:
                    for i in range(m):
                        risk[i] = (
                            variance[i] if risk_kind == 0 else sqrt(variance[i]) if risk_kind == 1 else log(variance[i]))
                    add_term(mean, &c, risk_slot, risk, m)
                add_rows(value, mean, residual, m)
            first += m
