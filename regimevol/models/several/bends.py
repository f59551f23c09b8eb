"""The second derivatives of the shocks' loss, along the moves of each series' z and in each regime's correlations.

A day's loss is log det R / 2 + g(d), with the distance d = z' R^-1 z. Its `weight` is 2 g', and its `bend` 4 g''.
`moves` are the derivatives of z, by parameter of a series, series and day. The matrices have those parameters first,
in that order, and then each regime's correlations along the rows of the upper triangle.
"""

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.several import Bends, Likelihood
from regimevol.models.several.correlations import above_diagonal


def _radial(kernel: Likelihood, distances: Floats) -> tuple[Floats, Floats]:
    """Each day's weight and bend."""
    distances = np.maximum(distances, 1e-8)
    above, below = kernel.weights(distances * (1 + 1e-5)), kernel.weights(distances * (1 - 1e-5))
    return (above + below) / 2, (above - below) / (1e-5 * distances)


def _paired(first: Floats, second: Floats, k: Regimes, j: Regimes) -> Floats:
    """With the same for the matrices swapped, tr(first dR second dR') for all pairs of correlations."""
    return first[k][:, k] * second[j][:, j] + first[k][:, j] * second[j][:, k]


def constant_bends(kernel: Likelihood, stack: Floats, targets: Floats, regimes: Regimes, shaped: bool) -> Floats:
    """`stack` is the moves and then z. Without a shape the weight is 1, and its one product gives everything."""
    (m, n), count, precisions = stack[-1].shape, len(targets), np.linalg.inv(targets)
    (k, j), own, rows = above_diagonal(m), (len(stack) - 1) * m, stack.reshape(-1, n)
    series, days = np.arange(own) % m, [regimes == r for r in range(count)] if count > 1 else [slice(None)]
    weight = bend = None
    if shaped:
        distances = np.empty(n)
        for precision, among in zip(precisions, days, strict=True):
            distances[among] = np.einsum("it,it->t", precision @ rows[own:, among], rows[own:, among])
        weight, bend = _radial(kernel, distances)
    result = np.zeros((own + count * len(k),) * 2)
    for r, (precision, among) in enumerate(zip(precisions, days, strict=True)):
        part, rho = rows[:, among], slice(own + r * len(k), own + (r + 1) * len(k))
        products = (part if weight is None else part * weight[among]) @ part.T
        mixed, across = products[:own, own:] @ precision, precision[series]
        spread = precision @ products[own:, own:] @ precision
        result[:own, :own] += products[:own, :own] * across[:, series]
        result[:own, rho] = -mixed[:, j] * across[:, k] - mixed[:, k] * across[:, j]
        result[rho, :own] = result[:own, rho].T
        result[rho, rho] = _paired(spread - part.shape[1] * precision, precision, k, j) + _paired(
            precision, spread, k, j
        )
        if bend is not None:
            s, places = precision @ part[own:], np.r_[:own, rho]
            slopes = np.concatenate([part[:own] * s[series], -s[k] * s[j]])
            result[np.ix_(places, places)] += (slopes * bend[among]) @ slopes.T
    return result


def dynamic_bends(kernel: Likelihood, x: Floats, moves: Floats, shares: Floats) -> Floats:
    """`shares` is each target's weight in Q, by target and day.

    With P = Q^-1, u = z sqrt(diag Q) and s = P u, a day's loss has the slope -G / 2 in Q at a fixed u, where
    G = weight s s' - P. A parameter of series i moves row and column i of Q by a vector v, and u[i] by some du. With
    alpha = du - v.s and f = P v + weight alpha s, the second derivative for it and one of series j, primed, is

        G[i, j] v.P v' - f[j] f'[i] + alpha alpha' (weight P[i, j] + (weight^2 + bend) s[i] s[j])

    The kernel sums that. A target is the case in which v has one entry and du is 0, so its sums are matrix products.
    """
    (each, m, n), count, solved = moves.shape, len(shares), kernel.solved_shocks(x)
    own, (k, j), (weight, bend) = each * m, above_diagonal(m), _radial(kernel, solved[m])
    bends, quartic, lower = Bends(kernel, moves.reshape(own, n), weight, bend), 2 * weight**2 + bend, np.tri(m) > 0
    pairs, width = m * (m + 1) // 2, np.asarray(bends.g).shape[1]
    g, f = np.asarray(bends.g).reshape(m, m, width), np.asarray(bends.f).reshape(each, m, m, width)
    alpha = np.asarray(bends.alpha).reshape(each, m, width)
    mixed, squares = np.zeros((count, each, m, m, m)), np.zeros((count * pairs, count * pairs))
    fourths = np.zeros((own + count * len(k), count * len(k)))
    days = slice(0, 0)
    while days.stop < n:
        size = bends.add(days.stop)
        days = slice(days.stop, days.stop + size)
        s, share = solved[:m, days], shares[:, None, days]
        mixed += (g[..., :size] * share[:, None, None]) @ f[..., :size].swapaxes(2, 3)
        rows = (g[lower, :size] * share).reshape(-1, size)
        squares += rows @ rows.T
        rows = (s[k] * s[j] * share).reshape(-1, size)
        fourths += np.concatenate([(alpha[..., :size] * s).reshape(own, size), rows]) @ (rows * quartic[days]).T

    packed = np.cumsum(lower).reshape(m, m) - 1
    packed, blocks = np.where(lower, packed, packed.T), squares.reshape(count, pairs, count, pairs)
    crossed = sum(blocks[:, packed[k][:, a], :, packed[j][:, b]] for a, b in ((k, j), (j, k)))
    targets = fourths[own:] - np.transpose(crossed, (2, 0, 3, 1)).reshape(count * len(k), -1)
    across = np.moveaxis(mixed[..., k, j] + mixed[..., j, k], 0, 2).reshape(own, len(targets)) - fourths[:own]
    margins = np.asarray(bends.margins)
    return np.block([[margins + np.tril(margins, -1).T, across], [across.T, targets]])
