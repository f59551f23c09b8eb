"""Covariances of the estimates, with active constraints and unidentified directions held fixed."""

from collections.abc import Callable

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.estimation.problem import Optimum, Problem


def restricted_inverse(matrix: Floats, basis: Floats) -> Floats:
    """The inverse within the directions that the basis spans."""
    if not basis.size:
        return np.zeros_like(matrix)
    try:
        return basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.nan)


def score_sums_at(problem: Problem, optimum: Optimum, sums: Callable[[Floats], Floats]) -> Floats:
    """`sums` gives matrices at a point, of which the first is the scores' outer product.

    A residual at zero has a score without bound, so on a cusp they are taken beside it.
    """
    widths = problem.cusp_widths(optimum.x) if "cusp" in optimum.notes else None
    if widths is None:
        return sums(optimum.x)
    return min(
        (sums(optimum.x + share * widths) for share in (-0.2, -0.1, 0.1, 0.2)), key=lambda s: widths @ s[0] @ widths
    )


def covariance_of(optimum: Optimum, kind: str, outer_product: Floats) -> Floats:
    """`hessian`, `opg`, or the sandwich of both, `robust`. `outer_product` is that of the scores."""
    if kind == "opg":
        return restricted_inverse(outer_product, optimum.basis)
    inverse = restricted_inverse(optimum.hessian, optimum.basis)
    return inverse if kind == "hessian" else inverse @ outer_product @ inverse


def kurtosis_covariance(
    optimum: Optimum, outer_product: Floats, information: Floats, kurtosis: float, in_mean: Flags
) -> Floats:
    """(kurtosis - 1) / information for the variance equation, and the sandwich for the mean.

    `information` sums the outer products of the derivatives of log(variance). The two blocks are taken as
    uncorrelated, as they are for symmetric shocks.
    """
    in_variance = optimum.basis * ~in_mean[:, None]
    covariance = covariance_of(optimum, "robust", outer_product) * np.outer(in_mean, in_mean)
    if in_variance.any():
        size = np.maximum(np.abs(optimum.basis).max(axis=1, keepdims=True), 1e-300)
        directions, singular, _ = np.linalg.svd(in_variance / size, full_matrices=False)
        covariance += (kurtosis - 1) * restricted_inverse(information, size * directions[:, singular > 1e-8])
    return covariance


def in_user_units(covariance: Floats, jacobian: Floats, optimum: Optimum) -> Floats:
    """The delta method. A parameter on a bound or without identification gets NaN: it has no normal limit."""
    result = jacobian @ covariance @ jacobian.T
    result = (result + result.T) / 2
    missing = optimum.at_bound | optimum.unidentified | ~(result.diagonal() > 0)
    if missing.any():
        result[missing] = result[:, missing] = np.nan
    return result
