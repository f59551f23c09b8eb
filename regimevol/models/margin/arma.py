"""Exact moments of an ARMA whose coefficients and shock variances are known at each step."""

from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats


def arma_means(
    known: Floats, ar_lags: Sequence[int], ar: Floats, ma: Floats, values: Floats, residuals: Floats
) -> Floats:
    """`ar` and `ma` are (lags, steps), and `ma` has every lag from 1. `values` and `residuals` are the past."""
    means = known.copy()
    for lag, weights in enumerate(ma, 1):
        reached = min(lag, len(means))
        means[:reached] += weights[:reached] * residuals[len(residuals) - lag :][:reached]
    if not len(ar_lags):
        return means
    path, back = np.concatenate([values, means]), np.array(ar_lags)
    for step in range(len(means)):
        path[len(values) + step] += ar[:, step] @ path[len(values) + step - back]
    return path[len(values) :]


def arma_variances(shock_variances: Floats, ar_lags: Sequence[int], ar: Floats, ma: Floats) -> tuple[Floats, Floats]:
    """The variance of each step's value, and of the sum of the values up to it."""
    steps = len(shock_variances)
    if not (len(ar_lags) or len(ma)):
        return shock_variances, np.cumsum(shock_variances)
    # Each row holds a recent value's response to every shock so far.
    depth = min(max(ar_lags, default=1), steps) + 1
    responses, summed = np.zeros((depth, steps)), np.zeros(steps)
    own, cumulated = np.empty(steps), np.empty(steps)
    for step in range(steps):
        row = np.zeros(steps)
        row[step] = 1
        for lag, weights in enumerate(ma[:step], 1):
            row[step - lag] += weights[step]
        for lag, weights in zip(ar_lags, ar, strict=True):
            if lag <= step:
                row += weights[step] * responses[(step - lag) % depth]
        responses[step % depth] = row
        summed += row
        own[step], cumulated[step] = row**2 @ shock_variances, summed**2 @ shock_variances
    return own, cumulated


def largest_partial_correlation(ar: Floats) -> float:
    """By Levinson's recursion backwards, from coefficients by lag. It is below 1 just where the AR terms die out."""
    largest = 0.0
    while len(ar) and largest < 1:
        last, ar = float(ar[-1]), ar[:-1]
        largest = max(largest, abs(last))
        ar = (ar + last * ar[::-1]) / (1 - last * last) if 0 < abs(last) < 1 else ar
    return largest
