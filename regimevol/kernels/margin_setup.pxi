# From Python's description of a margin (`models/margin/inputs.py`) to its struct.

cdef int read_margin(Margins group, int index, inputs, bint whole) except -1:
    cdef Margin* m = group.margins + index
    cdef Step step = inputs.layout.step
    cdef const double[::1] column = inputs.y
    cdef int slot, c
    m.at, m.step, m.idle, m.whole, m.stale = inputs.layout.slots, <void*>step, index >= group.count, whole, 2
    m.n, m.pad, m.stride, m.y = group.n, group.pad, group.stride, &column[0]
    m.features, m.feeds_back, m.reparametrised = step.feature_count, step.feeds_back, step.reparametrised
    m.inputs = m.reparametrised * (m.at.shock_count + m.at.beta_count * step.weighs_betas)
    m.span, m.weighed = step.weight_count, step.weight_count or m.inputs
    m.outputs = m.weighed + 3 * step.weighs_intercept
    m.scaled = m.at.scale >= 0 or m.at.factor_count
    group.schedule(&m.schedule, inputs.source, inputs.constants, 1 + m.outputs)
    m.multiplier = (m.schedule.slots + 1 + m.weighed) * step.weighs_intercept
    if column.shape[0] != m.n or m.schedule.slots != m.at.shape + m.at.shape_count:
        raise ValueError("the series or the schedule does not match the layout")
    group.shocks(&m.shocks, &m.schedule, inputs.layout.density, m.at.shape, m.at.shape_count, 1)
    m.regressor = <const double**>group.arena.take(m.schedule.slots)
    for slot, column in inputs.regressors:
        if column.shape[0] != m.n or not 0 <= slot < m.schedule.slots:
            raise ValueError("a regressor does not match the layout")
        m.regressor[slot] = &column[0]
    m.gaps = <int*>group.arena.take(m.features)
    for c in range(m.features):
        m.gaps[c] = step.gap(c)
    if m.at.power >= 0:
        m.read_slots[0], m.read_arguments[0], m.read_count = m.at.power, POWER, 1
    for c in range(m.at.shape_count if step.reads_shapes else 0):
        m.read_slots[m.read_count], m.read_arguments[m.read_count] = m.at.shape + c, SHAPE + c
        m.read_count += 1
    read_terms(group, index, inputs.layout.terms)
    read_startup(group, m, inputs.startup)
    allocate(group, m)
    mark_slots(m)
    derive(m)
    return 0


cdef int read_terms(Margins group, int index, terms) except -1:
    cdef Margin* m = group.margins + index
    cdef Term* term
    cdef int j, origin
    m.term_count, m.order = len(terms), m.at.beta_count
    m.terms = <Term*>group.arena.take(m.term_count * sizeof(Term) // 8)
    for j in range(m.term_count):
        term = m.terms + j
        term.parameter, term.signal, term.lag, origin = terms[j]
        if origin >= group.count or (origin >= 0 and (m.feeds_back or m.reparametrised)):
            raise ValueError("this margin cannot read that other one")
        if m.span and (m.term_count, term.signal, term.lag) != (m.span, 0, j + 1):
            raise ValueError("the step's weights are those of one run of lags")
        term.origin = index if origin < 0 else origin
        term.slot = m.schedule.slots + 1 + j if j < m.weighed else term.parameter
        term.values = m.schedule.values + term.slot * m.schedule.regimes
        m.driving += term.signal < m.features
        m.order = max(m.order, term.lag * m.feeds_back)
        group.spills = group.spills or origin >= 0
        group.coupled = group.coupled or (origin >= 0 and term.signal == m.features)
    return 0


cdef int read_startup(Margins group, Margin* m, startup) except -1:
    cdef Startup* s = &m.startup
    cdef int c, signals = m.features + 1
    if len(startup.given) not in (0, signals) or len(startup.leads) > m.pad:
        raise ValueError("the start-up values do not match the model")
    s.rule, s.on_parameters, s.expectation = startup.rule, startup.on_parameters, <void*>startup.expectation
    s.given = group.arena.take(signals * (7 + MOST_SHAPES + m.schedule.slots) + m.pad)
    s.early, s.bar_early = s.given + signals, s.given + 2 * signals
    m.means, m.bar_means = s.given + 3 * signals, s.given + 4 * signals
    s.expected = s.given + 5 * signals
    s.slopes = s.expected + signals * (2 + MOST_SHAPES)
    s.leads, s.expected_at[0] = s.slopes + signals * m.schedule.slots, NAN
    for c, value in enumerate(startup.given):
        s.given[c] = value
    for c, value in enumerate(startup.leads):
        s.leads[c] = value
    m.basis = m if startup.basis is None else group.margins + <int>range(group.count, group.total)[startup.basis]
    if s.rule == SAMPLE_RULE and m.term_count and not m.idle:
        m.basis.averaged = True
        if m.at.risk >= 0 and m.basis == m:
            raise ValueError("under an in-mean term, the residuals wait for the start-up and cannot give it")
    return 0


cdef int allocate(Margins group, Margin* m) except -1:
    cdef int weights = max(m.term_count if m.feeds_back else 0, m.order) + m.at.ma_count
    m.residual, m.bar_residual, m.bar_level = group.rows(1), group.rows(1), group.rows(1)
    m.shock, m.innovation = group.rows(1) if m.scaled else m.residual, m.residual
    m.root_scale, m.risk = group.rows(1) if m.scaled else NULL, group.rows(1) if m.at.risk >= 0 else NULL
    m.signals = group.rows(m.features + 1)
    m.level = m.signals + m.features * m.stride
    m.note = group.rows(1) if m.at.power >= 0 or m.feeds_back else m.level
    m.ones = group.arena.take((8 + weights + m.features * ARGUMENTS) * BLOCK, False)
    m.pull, m.work, m.other, m.bar_shock = m.ones + BLOCK, m.ones + 2 * BLOCK, m.ones + 3 * BLOCK, m.ones + 4 * BLOCK
    m.precision, m.link_level, m.link_power = m.ones + 5 * BLOCK, m.ones + 6 * BLOCK, m.ones + 7 * BLOCK
    m.weights, m.slopes = m.ones + 8 * BLOCK, m.ones + (8 + weights) * BLOCK
    m.ma_weights = m.slopes - m.at.ma_count * BLOCK
    if m.whole:
        m.precision, m.link_level = group.rows(1), group.rows(1)
        m.link_power = group.rows(1) if m.at.power >= 0 else m.link_level
    fill(m.ones, 1, BLOCK)
    m.jacobians = group.arena.take(m.schedule.regimes * m.outputs * (m.inputs + 1))
    m.span_work = group.arena.take(m.span + BLOCK) if m.span else NULL
    m.window.lag_stride, m.window.feature_stride, m.window.power, m.window.weights = 1, m.stride, 2, m.weights
    m.window.shapes = m.schedule.values + m.at.shape * m.schedule.regimes if m.at.shape_count else NULL
    m.window.regimes = m.schedule.regimes
    return 0


cdef void mark_slots(Margin* m) noexcept:
    """Which derived slots switch and are wanted, and which parts of the backward pass are."""
    cdef Schedule* s = &m.schedule
    cdef int slot, j
    s.switches[s.slots] = m.at.scale >= 0 and s.switches[m.at.scale]
    for slot in range(s.slots):
        m.shocks_wanted = m.shocks_wanted or (s.wanted[slot] and (slot < m.at.intercept or is_read(m, slot)))
        m.levels_wanted = m.levels_wanted or (s.wanted[slot] and moves_levels(m, slot))
        if m.reparametrised and (slot == m.at.power or 0 <= slot - m.at.shock < m.inputs):
            for j in range(s.slots + 1, s.slots + s.derived):
                s.switches[j] |= s.switches[slot]
                s.wanted[j] |= s.wanted[slot]


cdef int connect(Margins group) except -1:
    """Points each term at its signal, and each margin at the terms that read it: those on its level last."""
    cdef Margin* m
    cdef Margin* origin
    cdef Term* term
    cdef int i, j, on_level
    for i in range(group.count):
        for j in range(group.margins[i].term_count):
            group.margins[group.margins[i].terms[j].origin].reader_count += 1
    for i in range(group.count):
        m = group.margins + i
        m.readers, m.reader_count = <Reader*>group.arena.take(m.reader_count * sizeof(Reader) // 8), 0
    for on_level in range(2):
        for i in range(group.count):
            m = group.margins + i
            for j in range(m.driving * on_level, m.term_count if on_level else m.driving):
                term = m.terms + j
                origin = group.margins + term.origin
                term.row = origin.signals + term.signal * m.stride - term.lag
                origin.readers[origin.reader_count] = Reader(term, &m.schedule, m.bar_level)
                origin.reader_count += 1
    return 0
