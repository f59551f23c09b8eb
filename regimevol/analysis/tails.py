"""Tail probabilities of test statistics. Importing scipy's would take longer than a whole nightly fit."""

import math

import numpy as np


def normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def chi_square_tail(statistic: float, df: int) -> float:
    """Exact for whole degrees of freedom, as a finite sum of Poisson terms."""
    if not statistic > 0:
        return 1.0 if statistic <= 0 else math.nan
    if math.isinf(statistic):
        return 0.0
    half, odd = statistic / 2, df % 2
    orders = [order + odd / 2 for order in range(df // 2)]
    terms = sum(math.exp(order * math.log(half) - half - math.lgamma(order + 1)) for order in orders)
    return min(terms + (math.erfc(math.sqrt(half)) if odd else 0.0), 1.0)


def cramer_von_mises_tail(statistic: float, df: int) -> float:
    """For the integral of df squared Brownian bridges, by inverting its characteristic function.

    That function is (w / sin w)^(df / 2) with w = sqrt(2 i t). Tails below 1e-10 read as zero.
    """
    reach = df / 6 + 40 * math.sqrt(df / 45) + 2
    if not statistic < reach:
        return 0.0 if statistic >= reach else math.nan
    step, last = math.pi / reach, (60 / df + 6) ** 2
    t = np.arange(0.5, last / step) * step
    w = np.sqrt(2j * t)
    # Written so that no logarithm crosses its branch cut.
    log_sine = -1j * w + np.log(1 - np.exp(2j * w)) + np.log(0.5j)
    integrand = np.exp(df / 2 * (np.log(w) - log_sine) - 1j * t * statistic).imag / t
    tail = 0.5 + float(integrand.sum()) * step / math.pi
    return min(tail, 1.0) if tail > 1e-10 else 0.0
