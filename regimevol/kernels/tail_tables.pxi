# The value that has, under one density, the probability that a given value has under another.
#
# Only the log densities are needed. Each is integrated once per set of shapes, over panels that run outward from its
# mode, where any kink lies. Probabilities are those of the nearer tail, so that they keep their digits far out.

cdef enum:
    NODES = 6
    MOST_PANELS = 768

cdef double[NODES] LEGENDRE_NODES, LEGENDRE_WEIGHTS
LEGENDRE_NODES[:] = [
    0.03376524289842399, 0.16939530676686774, 0.38069040695840155, 0.6193095930415985, 0.8306046932331322,
    0.966234757101576]
LEGENDRE_WEIGHTS[:] = [
    0.08566224618958517, 0.1803807865240693, 0.23395696728634552, 0.23395696728634552, 0.1803807865240693,
    0.08566224618958517]

# A rarer value counts as having this probability. The tables go on to a far smaller one.
cdef double RAREST = 1e-100, LOG_TABLE_END = -276

cdef struct Point:
    double log_f, d_shock
    double d_shapes[MOST_SHAPES]

cdef struct Tail:
    double mass
    double d_shapes[MOST_SHAPES]

cdef struct Side:
    # The panels' edges, as distances from the mode, and what lies beyond each.
    int edges
    double distance[MOST_PANELS]
    Tail beyond[MOST_PANELS]

cdef struct TailTable:
    Density density
    double mode
    # Below the mode, and above.
    Side sides[2]

cdef struct Match:
    # The value found, and its derivatives in the given value and in the two densities' shapes.
    double value, d_value
    double d_source[MOST_SHAPES]
    double d_target[MOST_SHAPES]
    Point source, target


cdef inline Point point_at(Density* density, double z) noexcept nogil:
    cdef Point found
    cdef double one = 1
    found.d_shapes[0] = found.d_shapes[1] = 0
    density.evaluate(density, 1, &z, &one, &found.log_f, &found.d_shock, found.d_shapes, found.d_shapes + 1)
    return found


cdef inline Tail tail_from(TailTable* table, int side, double distance, int edge, Point* at) noexcept nogil:
    """What lies beyond a distance that is within a panel of that edge. `at` gets the density there."""
    cdef double[8] z, ones, log_f, d_shock, d_nu, d_skew
    cdef double sign = 2 * side - 1, width = table.sides[side].distance[edge] - distance
    cdef Tail tail = table.sides[side].beyond[edge]
    cdef int i
    for i in range(8):
        z[i] = table.mode + sign * (distance + (width * LEGENDRE_NODES[i] if i < NODES else 0))
        ones[i], d_nu[i], d_skew[i] = 1, 0, 0
    table.density.evaluate(&table.density, 8, z, ones, log_f, d_shock, d_nu, d_skew)
    at.log_f, at.d_shock, at.d_shapes[0], at.d_shapes[1] = log_f[7], d_shock[7], d_nu[7], d_skew[7]
    for i in range(8):
        z[i] = width * vexp(log_f[i])
    for i in range(NODES):
        tail.mass += LEGENDRE_WEIGHTS[i] * z[i]
        tail.d_shapes[0] += LEGENDRE_WEIGHTS[i] * z[i] * d_nu[i]
        tail.d_shapes[1] += LEGENDRE_WEIGHTS[i] * z[i] * d_skew[i]
    return tail


cdef bint tabulate(TailTable* table, const Density* density) noexcept nogil:
    """False where the table is of these shapes already. A new one must be zeroed."""
    cdef double low = -2, high = 2, slope
    cdef int side
    if table.density.evaluate and (
        table.density.shapes[0] == density.shapes[0] and table.density.shapes[1] == density.shapes[1]
    ):
        return False
    table.density, table.density.dimension = density[0], 1
    set_up(&table.density)
    for _ in range(60):
        table.mode = (low + high) / 2
        slope = point_at(&table.density, table.mode).d_shock
        low, high = table.mode if slope >= 0 else low, table.mode if slope <= 0 else high
    for side in range(2):
        lay_panels(table, side)
    return True


cdef void lay_panels(TailTable* table, int side) noexcept nogil:
    """None is wider than half its distance from the mode, or lets the log density fall by more than 1.5."""
    cdef Side* own = table.sides + side
    cdef double sign = 2 * side - 1, width = 0.1, distance, last, following
    cdef Point at = point_at(&table.density, table.mode)
    cdef int k
    # The first is so narrow that a cusp in it costs nothing.
    while True:
        last = point_at(&table.density, table.mode + sign * width).log_f
        if not (at.log_f - last) * width * exp(at.log_f) > 1e-14:
            break
        width /= 4
    own.distance[0], own.distance[1], own.edges, distance = 0, width, 2, width
    while own.edges < MOST_PANELS and last + log(distance + 1) > LOG_TABLE_END:
        width = min(distance / 2, 1.5 * width)
        while True:
            following = point_at(&table.density, table.mode + sign * (distance + width)).log_f
            if last - following <= 1.5 or width < 1e-9 * distance:
                break
            width *= 0.6
        distance, last = distance + width, following
        own.distance[own.edges] = distance
        own.edges += 1
    own.beyond[own.edges - 1].mass = own.beyond[own.edges - 1].d_shapes[0] = own.beyond[own.edges - 1].d_shapes[1] = 0
    for k in range(own.edges - 2, -1, -1):
        own.beyond[k] = tail_from(table, side, own.distance[k], k + 1, &at)


cdef inline int panel_of(const double* edges, int stride, double sign, int count, double value) noexcept nogil:
    """The last edge but the final one whose entry times `sign` is not above the value's. Those rise."""
    cdef int low = 0, half
    count -= 1
    while count > 1:
        half = count // 2
        low += half * (sign * edges[(low + half) * stride] <= sign * value)
        count -= half
    return low


cdef inline double distance_of(TailTable* table, int side, double mass, Tail* tail) noexcept nogil:
    """Where so much lies beyond: by the log of the mass within its panel, and then two steps of Halley's method."""
    cdef Side* own = table.sides + side
    cdef int k, edge = panel_of(&own.beyond[0].mass, sizeof(Tail) // sizeof(double), -1, own.edges, mass)
    cdef double near = own.beyond[edge].mass, distance = own.distance[edge], height, step
    cdef Point at
    distance += (own.distance[edge + 1] - distance) * (
        vlog(max(near / mass, 1)) / (vlog(near / (own.beyond[edge + 1].mass + 1e-300)) + 1e-300))
    for _ in range(2):
        tail[0] = tail_from(table, side, distance, edge + 1, &at)
        height = vexp(at.log_f)
        step = (tail.mass - mass) / height
        step = max(step / max(1 + (side - 0.5) * at.d_shock * step, 0.5), -distance)
        distance += step
    for k in range(MOST_SHAPES):
        tail.d_shapes[k] -= step * height * at.d_shapes[k]
    return distance


cdef void match(TailTable* source, TailTable* target, double z, Match* found) noexcept nogil:
    cdef int k, side = z > source.mode, other = side
    cdef Side* own = source.sides + side
    cdef double distance = fabs(z - source.mode), mass, inverse
    cdef Tail reached
    cdef Tail tail = tail_from(
        source, side, distance, panel_of(own.distance, 1, 1, own.edges, distance) + 1, &found.source)
    cdef bint within = distance < own.distance[own.edges - 1] and tail.mass > RAREST
    mass = tail.mass if within else RAREST
    if mass > target.sides[side].beyond[0].mass:
        other, mass = 1 - side, max(1 - mass, RAREST)
    found.value = target.mode + (2 * other - 1) * distance_of(target, other, mass, &reached)
    found.target = point_at(&target.density, found.value)
    inverse = vexp(-found.target.log_f)
    found.d_value = vexp(found.source.log_f) * inverse if within else 0
    for k in range(MOST_SHAPES):
        found.d_source[k] = (1 - 2 * side) * tail.d_shapes[k] * inverse if within else 0
        found.d_target[k] = (2 * other - 1) * reached.d_shapes[k] * inverse
