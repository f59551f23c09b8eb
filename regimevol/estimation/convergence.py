"""Whether chains agree, and how many independent draws they are worth, as in Vehtari and others (2021).

Draws are by chain and step. The tests hold both figures to ArviZ's, whose import alone takes longer than most runs.
"""

import math

import numpy as np

from regimevol.arrays import Floats


def r_hat(draws: Floats) -> float:
    """The larger of those of the ranks, and of the ranks of the distances from the median."""
    halves = _halves(draws)
    return max(_scale_reduction(_normal_scores(each)) for each in (halves, np.abs(halves - np.median(halves))))


def bulk_ess(draws: Floats) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def tail_ess(draws: Floats) -> float:
    return min(_effective_size(_halves(1.0 * (draws <= edge))) for edge in np.quantile(draws, [0.05, 0.95]))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    _, places, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places]).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[float, float]:
    """Within the chains, and over all of them."""
    n, within = draws.shape[1], float(draws.var(axis=1, ddof=1).mean())
    return within, within * (n - 1) / n + float(draws.mean(axis=1).var(ddof=1))


def _scale_reduction(draws: Floats) -> float:
    within, whole = _variances(draws)
    return math.sqrt(whole / within) if within > 1e-20 else math.inf


def _effective_size(draws: Floats) -> float:
    """By Geyer's rule: pairs of autocorrelations are summed while they are positive, and may not rise."""
    n, (within, whole) = draws.shape[1], _variances(draws)
    if not within > 1e-20:
        return 1.0
    spectra = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * n)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectra.mean(axis=0))[:n] / n) / whole
    correlations[0] = 1
    pairs = correlations[: (n - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(correlations[2 * count], 0)
    return draws.size / max(float(time), 1 / math.log10(draws.size))
