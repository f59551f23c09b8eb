# Transition probabilities that follow observed series. Each row of a day's matrix is a multinomial logit:
#
#     P[t, i, j] = base[i, j] * ratio[t, i, j],    ratio[t, i, j] = exp(slopes[:, i, j] . driver[:, t]) / the row's sum
#
# `slopes` are by driver and cell, and `driver` by driver and day. The day after the last has the ratio 1.

# A logit is held here, so that no ratio underflows.
cdef double FARTHEST_LOGIT = 200


cdef void find_ratios(Chain* c, const double* slopes) noexcept nogil:
    cdef int i, j, k, K = c.states
    cdef Py_ssize_t t, day, count
    cdef double summed[BLOCK]
    cdef Out ratio
    for i in range(K):
        for t from 0 <= t < c.n by BLOCK:
            count = block_from(t, c.n)
            fill(summed, c.base[i * K + i], count)
            for j in range(K):
                ratio = c.ratio + (i * K + j) * c.stride + t
                fill(ratio, i == j, count)
                if i == j:
                    continue
                for k in range(c.drivers):
                    add_multiple(ratio, slopes[(k * K + i) * K + j], c.driver + k * c.n + t, count)
                for day in range(count):
                    ratio[day] = vexp_near(min(max(ratio[day], -FARTHEST_LOGIT), FARTHEST_LOGIT))
                add_multiple(summed, c.base[i * K + j], ratio, count)
            for day in range(count):
                summed[day] = 1 / summed[day]
            for j in range(K):
                scale_by(c.ratio + (i * K + j) * c.stride + t, summed, count)
    for j in range(K * K):
        c.ratio[j * c.stride + c.n] = 1
    transition_on(c, K, c.first, c.transition)


cdef void ratios_adjoint(Chain* c, double* slopes_bar, double* base_bar) noexcept nogil:
    """From the derivatives in each day's matrix, and in the one that the chain starts from."""
    cdef int i, j, k, cell, K = c.states
    cdef Py_ssize_t t, day, count
    cdef double[BLOCK] mean, centred
    cdef const double* ratio
    cdef const double* bar
    for j in range(K * K):
        c.daily_bar[j * c.stride + c.first] += c.transition_bar[j]
    for i in range(K):
        for t from 0 <= t < c.n by BLOCK:
            count = block_from(t, c.n)
            fill(mean, 0, count)
            for cell in range(i * K, (i + 1) * K):
                multiply(centred, c.daily_bar + cell * c.stride + t, c.ratio + cell * c.stride + t, count)
                add_multiple(mean, c.base[cell], centred, count)
            for cell in range(i * K, (i + 1) * K):
                ratio, bar = c.ratio + cell * c.stride + t, c.daily_bar + cell * c.stride + t
                for day in range(count):
                    centred[day] = (bar[day] - mean[day]) * ratio[day]
                base_bar[cell] += total(centred, count)
                for k in range(c.drivers):
                    slopes_bar[k * K * K + cell] += c.base[cell] * dot(centred, c.driver + k * c.n + t, count)
