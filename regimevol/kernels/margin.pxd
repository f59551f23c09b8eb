# A margin turns one series into residuals and variances:
#
#     e[t] = y[t] - sum(b x[t]) - sum(ma e[t - j]) - in_mean * risk(variance[t])     the mean
#     log g[t] = log g(regime) + sum(f x[t])                                         the scale
#     u[t] = e[t] / sqrt(g[t])                                                       the shock
#     level[t] = sum(c x[t]) + sum(coefficient * signal[t - lag])                    the step's features, and levels
#     variance[t] = g[t] * the step's variance at that level
#
# An engine filters its margins, reads `residual` and `precision`, writes the log-likelihood's derivatives in the
# residual and in log(variance), and has them pulled back to the parameters. `bar_x` is that derivative in x.

from libc.math cimport log, sqrt

from regimevol.kernels.densities cimport MOST_SHAPES, CompiledDensity, Density
from regimevol.kernels.schedule cimport Schedule, cell, regime_on
from regimevol.kernels.steps cimport ARGUMENTS, EARLIER, LEVEL, SHOCK, Step, Term, Window
from regimevol.kernels.vectors cimport BLOCK, Out

cdef enum:
    # What an in-mean term multiplies.
    RISK_VARIANCE = 0
    RISK_DEVIATION = 1
    RISK_LOG = 2

cdef struct Slots:
    # Where each group of slots starts, and its length. The linear ones come first. A single one that is absent is -1.
    int linear_count, ma, ma_count, risk, risk_kind, scale, factor, factor_count, intercept, intercept_count
    int shock, shock_count, beta_count, power, shape, shape_count

cdef struct Shocks:
    # A density whose shapes follow a schedule.
    Schedule* schedule
    int slot, count
    bint switches
    Density* by_regime
    double* packed

cdef struct Startup:
    # What stands in for the signals before the first day. See `margin_startup.pxi`.
    int rule
    bint on_parameters
    double* given
    double* early
    double* bar_early
    double* slopes
    double d_variance
    double* leads
    void* expectation
    double* expected
    double expected_at[1 + MOST_SHAPES]

cdef struct Reader:
    # A term, of this margin or another, that reads one of this margin's signals.
    const Term* term
    const Schedule* schedule
    const double* bar_level

cdef struct Margin:
    Slots at
    Schedule schedule
    Shocks shocks
    Startup startup
    void* step
    Window window
    Py_ssize_t n, pad, stride
    int features, order
    # A reparametrised step makes `outputs` weights of `inputs` parameters. The first `weighed` are the first terms'.
    int inputs, outputs, weighed
    # The slot of the weight of the intercept, or 0.
    int multiplier
    # Where the terms are one long run of lags: how many; else 0. See `margin_span.pxi`.
    int span
    double* span_work
    int* gaps
    bint feeds_back, reparametrised, scaled, whole
    # The margin whose means over the sample start this one. One that is `idle` does nothing else.
    Margin* basis
    bint idle, averaged
    # 2 where the shocks must be found again, 1 where the levels must; and whether they were, unseen by the engine.
    int stale
    bint refiltered, levels_wanted, shocks_wanted
    # The terms on features come first: there are `driving` of them.
    Term* terms
    int term_count, driving
    Reader* readers
    int reader_count
    # The slots that the step reads, with their arguments; and by regime, the Jacobian of its coefficients.
    int read_count
    int read_slots[1 + MOST_SHAPES]
    int read_arguments[1 + MOST_SHAPES]
    double* jacobians
    const double* y
    # By slot, the series that it multiplies. NULL stands for ones.
    const double** regressor

    # Whole series, with `pad` spare days at both ends. `signals` has the features and then the level that terms read.
    double* residual
    double* root_scale
    double* shock
    double* signals
    double* level
    double* note
    double* risk
    # What the MA terms read: the residual, unless an engine has another series.
    double* innovation
    double* bar_level
    double* bar_residual
    # For an engine whose own loop reads the features: its derivatives in them. Else NULL.
    double* bar_features
    # The sample's means of the features and of the squared shock.
    double* means
    double* bar_means
    # 1 / variance, and the derivatives of log(variance). Whole series, or only the block last linked.
    double* precision
    double* link_level
    double* link_power
    # One block. `pull` is the engine's derivative in log(variance).
    double* pull
    double* ones
    double* work
    double* other
    double* bar_shock
    double* weights
    double* ma_weights
    double* slopes

cdef struct Direction:
    # How one margin moves with one parameter. `indicator` is 1 in the regimes that have the parameter.
    int slot
    bint reached, moves_shocks, moves_features
    double* indicator
    double* means
    # One block, after the end of the block before.
    double* residual
    double* shock
    double* signals
    double* level
    double* log_variance


cdef class Arena:
    cdef void** last
    cdef list arrays
    cdef double* take(self, Py_ssize_t doubles, bint zeroed=*) except NULL


cdef class Margins:
    cdef Margin* margins
    # Those from `count` to `total` are idle.
    cdef int count, total
    cdef readonly int size
    cdef Py_ssize_t n, pad, stride
    cdef const int* regime
    cdef bint daily, coupled, spills
    # Whether daily scores leave out what the mean's parameters do to later variances.
    cdef public bint direct
    cdef Arena arena
    cdef list kept
    cdef double* rows(self, int count) except NULL
    cdef int schedule(self, Schedule* s, source, constants, int derived) except -1
    cdef int shocks(
        self, Shocks* shocks, Schedule* s, CompiledDensity density, int slot, int count, int dimension
    ) except -1
    cdef void load(self, const double* x) noexcept nogil
    cdef int filter(self) except -1 nogil
    cdef int prepare_days(self) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef double memory(self) noexcept nogil
    cdef void pull_back(self, Py_ssize_t t, Py_ssize_t n) noexcept nogil
    cdef void finish(self, bint solved, double* gradient) noexcept nogil


cdef class Tangents:
    cdef Margins group
    cdef Direction* directions
    cdef Py_ssize_t width
    # By margin, the block whose slopes it holds, and whose weights: all directions share them.
    cdef Py_ssize_t* sloped
    cdef Py_ssize_t* weighed
    cdef void aim(self, int k, int position) noexcept nogil
    cdef void push(self, int k, Py_ssize_t t, Py_ssize_t n) noexcept nogil


cdef void load_shocks(Shocks* shocks) noexcept nogil
cdef void log_densities(
    Shocks* shocks, Py_ssize_t t, Py_ssize_t n, const double* u, const double* w, double* log_f, double* d_shock,
    double* d_nu, double* d_skew) noexcept nogil
cdef void find_shocks(Margin* m) noexcept nogil
cdef void find_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, Out out) noexcept nogil
cdef double link(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil
cdef void find_slopes(Margin* m, Py_ssize_t t, Py_ssize_t n, bint backward) noexcept nogil
cdef void credit_intercepts(Margin* m, Py_ssize_t t, Py_ssize_t n, const double* bar) noexcept nogil
cdef void credit_levels(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil
cdef void credit_scale(Margin* m, Py_ssize_t t, Py_ssize_t n, const double* bar) noexcept nogil
cdef void add_direct(
    Margin* m, const Direction* d, Py_ssize_t t, Py_ssize_t n, double factor, const double* a, Out out
) noexcept nogil


cdef inline Py_ssize_t block_from(Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    return min(<Py_ssize_t>BLOCK, n - t)


cdef inline Py_ssize_t last_block(Py_ssize_t n) noexcept nogil:
    return (n - 1) // BLOCK * BLOCK


cdef inline Window* window(Margin* m, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    cdef Window* w = &m.window
    w.n, w.shock, w.level, w.features, w.note = n, m.shock + t, m.level + t, m.signals + t, m.note + t
    if m.schedule.regime:
        w.regime = m.schedule.regime + t
    return w


cdef inline double risk_of(int kind, double variance) noexcept nogil:
    return variance if kind == RISK_VARIANCE else sqrt(variance) if kind == RISK_DEVIATION else log(variance)


# One day of each stage, for the models in which a day's mean or shock waits for that day's variance or for a filter.
# `prepare_days` has left the linear part of the residuals, and the intercepts.

cdef inline double add_terms_on(const Term* terms, int count, int regime, Py_ssize_t t, double level) noexcept nogil:
    cdef int j
    for j in range(count):
        level += terms[j].values[regime] * terms[j].row[t]
    return level


cdef inline double variance_on(Margin* m, Py_ssize_t t) noexcept nogil:
    cdef double variance
    m.level[t] = add_terms_on(m.terms, m.term_count, regime_on(&m.schedule, t), t, m.level[t])
    (<Step>m.step).variance(window(m, t, 1), &variance)
    return variance / (m.root_scale[t] * m.root_scale[t]) if m.scaled else variance


cdef inline double residual_on(Margin* m, Py_ssize_t t, double variance) noexcept nogil:
    cdef double residual = m.residual[t]
    cdef int j
    for j in range(m.at.ma_count):
        residual -= cell(&m.schedule, m.at.ma + j, t) * m.innovation[t - 1 - j]
    if m.at.risk >= 0:
        m.risk[t] = risk_of(m.at.risk_kind, variance)
        residual -= cell(&m.schedule, m.at.risk, t) * m.risk[t]
    m.residual[t] = residual
    return residual


cdef inline void react_on(Margin* m, Py_ssize_t t, double residual) noexcept nogil:
    m.shock[t] = residual * m.root_scale[t] if m.scaled else residual
    (<Step>m.step).features(window(m, t, 1))


cdef inline double risk_slope_on(const Margin* m, Py_ssize_t t) noexcept nogil:
    """The residual's derivative in log(variance)."""
    if m.at.risk < 0:
        return 0
    return -cell(&m.schedule, m.at.risk, t) * (
        1 if m.at.risk_kind == RISK_LOG else m.risk[t] * (1 if m.at.risk_kind == RISK_VARIANCE else 0.5))


cdef inline double* slopes_of(const Margin* m, int feature, int argument) noexcept nogil:
    return m.slopes + (feature * ARGUMENTS + argument) * BLOCK


cdef inline double read_on(const Reader* reader, Py_ssize_t t) noexcept nogil:
    t += reader.term.lag
    return reader.term.values[regime_on(reader.schedule, t)] * reader.bar_level[t]


cdef inline double react_back_on(const Margin* m, Py_ssize_t t, Py_ssize_t i, double* bar_level) noexcept nogil:
    """What later levels add to the derivative in what `react_on` was given, which is returned, and in the level.
    The day is the i-th of the block whose slopes were found."""
    cdef double bar, bar_shock = 0, level = 0
    cdef int j, c
    for j in range(m.reader_count):
        bar, c = read_on(m.readers + j, t), m.readers[j].term.signal
        if c == m.features:
            level += bar
            continue
        bar_shock += bar * slopes_of(m, c, SHOCK)[i]
        if m.feeds_back:
            level += bar * slopes_of(m, c, LEVEL)[i]
        if m.gaps[c]:
            bar_shock += read_on(m.readers + j, t + m.gaps[c]) * slopes_of(m, c, EARLIER)[i]
    for c in range(m.features if m.bar_features else 0):
        bar_shock += m.bar_features[c * m.stride + t] * slopes_of(m, c, SHOCK)[i]
    bar_level[0] = level
    return bar_shock * m.root_scale[t] if m.scaled else bar_shock


cdef inline double innovation_back_on(const Margin* m, Py_ssize_t t) noexcept nogil:
    cdef double bar = 0
    cdef int j
    for j in range(m.at.ma_count):
        bar -= cell(&m.schedule, m.at.ma + j, t + 1 + j) * m.bar_residual[t + 1 + j]
    return bar
