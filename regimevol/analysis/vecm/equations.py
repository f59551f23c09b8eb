"""Least squares for each equation once the relations are known, and the test on their residuals."""

import math

import numpy as np

from regimevol.analysis.diagnostics import chi_square_test
from regimevol.analysis.linear import triangle_of
from regimevol.analysis.tails import normal_tail
from regimevol.arrays import Floats
from regimevol.documents.hypotheses import LaggedTest
from regimevol.documents.prefilter import EquationTerm


def fit_equations(regressors: Floats, changes: Floats, prune: float | None) -> list[dict[int, EquationTerm]]:
    """For each series, the terms that stay, by column. Pruning drops the least significant, one at a time."""
    n, width = regressors.shape
    # The triangle holds all that least squares needs, so a refit costs nothing per row.
    triangle = triangle_of(np.hstack([regressors, changes]))
    equations = []
    for series in range(width, triangle.shape[1]):
        kept = list(range(width))
        while terms := _least_squares(triangle, kept, series, n):
            weakest = max(terms, key=lambda column: terms[column]["p_value"])
            if prune is None or terms[weakest]["p_value"] < prune:
                break
            kept.remove(weakest)
        equations.append(terms)
    return equations


def _least_squares(triangle: Floats, kept: list[int], series: int, n: int) -> dict[int, EquationTerm]:
    own = triangle_of(triangle[:, [*kept, series]])
    inverse = np.linalg.inv(own[:-1, :-1])
    estimates = inverse @ own[:-1, -1]
    errors = abs(own[-1, -1]) / math.sqrt(n - len(kept)) * np.linalg.norm(inverse, axis=1)
    return {
        column: {"estimate": estimate, "std_error": error, "p_value": 2 * normal_tail(abs(estimate) / error)}
        for column, estimate, error in zip(kept, estimates.tolist(), errors.tolist(), strict=True)
    }


def portmanteau(residuals: Floats, lags: int, fitted: int) -> LaggedTest:
    """The multivariate Ljung-Box test. Each of the `fitted` loadings and lag terms takes a degree of freedom."""
    n, count = residuals.shape
    white, _ = np.linalg.qr(residuals)
    # Scaled by the model's own covariance, and then centred, as statsmodels does.
    white -= white.mean(axis=0)
    statistic = n * n * sum(((white[lag:].T @ white[:-lag]) ** 2).sum() / (n - lag) for lag in range(1, lags + 1))
    return {"lags": lags, **chi_square_test(statistic, count * count * lags - fitted)}
