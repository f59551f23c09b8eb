"""Correlation matrices: their validity, their free coordinates, and a test that they stay constant."""

import math
from functools import cache
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.documents.hypotheses import LaggedTest

# An eigenvalue below this counts as zero.
SINGULAR = 1e-10
TEST_LAGS = 5


@cache
def above_diagonal(m: int) -> tuple[Any, Any]:
    """The rows and the columns of the correlations, in the order of their slots."""
    return np.triu_indices(m, 1)


def unit_diagonal(matrices: Floats) -> Floats:
    roots = np.sqrt(np.einsum("...ii->...i", matrices))
    return matrices / (roots[..., :, None] * roots[..., None, :])


def is_valid(matrix: Floats) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > SINGULAR)


def completed(fixed: Floats, guess: Floats) -> Floats | None:
    """A valid matrix near the guess that has the fixed entries, which are not NaN; None if there is none."""
    known = ~np.isnan(fixed)
    matrix = np.where(known, fixed, guess)
    for floor in () if known.all() else (1e-2, 1e-4, 1e-7):
        for _ in range(200):
            if is_valid(matrix):
                return matrix
            values, vectors = np.linalg.eigh(matrix)
            matrix = np.where(known, fixed, (vectors * np.maximum(values, floor)) @ vectors.T)
    return matrix if is_valid(matrix) else None


def coordinates(matrix: Floats) -> Floats:
    """The kernel's unconstrained numbers for a valid matrix, along the rows of its upper triangle."""
    factor = np.linalg.cholesky(matrix)
    return (factor.T / factor.diagonal())[above_diagonal(len(matrix))]


def sample_correlations(z: Floats, regimes: Regimes, count: int, by_regime: bool) -> Floats:
    """Of shocks whose mean is zero. A regime whose days are too few to give a valid one gets that of all days."""
    with np.errstate(invalid="ignore", divide="ignore"):
        pooled = unit_diagonal(z @ z.T)
        own = [unit_diagonal((days := z[:, regimes == regime]) @ days.T) for regime in range(count * by_regime)]
    return np.array([each if is_valid(each) else pooled for each in own] or [pooled] * count)


def constancy_test(z: Floats, regimes: Regimes, correlations: Floats) -> LaggedTest | None:
    """Engle and Sheppard's: under constant correlations, the whitened shocks' products are not predictable."""
    m, n = z.shape
    if m < 2 or n < 10 * TEST_LAGS or not all(map(is_valid, correlations)):
        return None
    white = np.empty((m, n))
    for regime, (values, vectors) in enumerate(zip(*np.linalg.eigh(correlations), strict=True)):
        days = regimes == regime
        white[:, days] = (vectors / np.sqrt(values)) @ vectors.T @ z[:, days]
    moments = np.zeros((TEST_LAGS + 2, TEST_LAGS + 2))
    for i, j in zip(*above_diagonal(m), strict=True):
        lagged = np.lib.stride_tricks.sliding_window_view(white[i] * white[j], n - TEST_LAGS)
        rows = np.vstack([np.ones(n - TEST_LAGS), lagged])
        moments += rows @ rows.T
    explained = moments[-1, :-1] @ np.linalg.lstsq(moments[:-1, :-1], moments[-1, :-1], rcond=None)[0]
    statistic = float(explained / (moments[-1, -1] - explained) * moments[0, 0])
    # The tail of a chi-square with an even number of degrees of freedom is a Poisson sum.
    df, half = TEST_LAGS + 1, statistic / 2
    tail = math.exp(-half) * sum(half**order / math.factorial(order) for order in range(df // 2))
    return {"lags": TEST_LAGS, "statistic": statistic, "df": df, "p_value": tail}


def unpacked(packed: Floats) -> Floats:
    """Symmetric matrices from their lower triangles, which lie by rows along the last axis."""
    m = int(np.sqrt(2 * packed.shape[-1]))
    high, low = np.maximum.outer(np.arange(m), np.arange(m)), np.minimum.outer(np.arange(m), np.arange(m))
    return packed[..., high * (high + 1) // 2 + low]


def expected_falls(correlations: Floats) -> Floats:
    """E[min(z, 0) min(z, 0)'] for any elliptical z with these correlations."""
    rho = np.clip(correlations, -1, 1)
    return np.asarray((rho * (math.pi - np.arccos(rho)) + np.sqrt(1 - rho**2)) / (2 * math.pi))
