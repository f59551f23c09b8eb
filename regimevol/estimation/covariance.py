"""Covariances of the estimates, with active constraints and unidentified directions held fixed."""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.estimation.problem import Optimum, Problem

# The observed curvature is kept where its log lies this close to the expected one's.
AGREEING = 0.25
ACROSS = np.delete(np.linspace(-3, 3, 13), 6)


def restricted_inverse(matrix: Floats, basis: Floats) -> Floats:
    """The inverse within the directions that the basis spans."""
    if not basis.size:
        return np.zeros_like(matrix)
    try:
        return basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.nan)


def smoothed(problem: Problem, optimum: Optimum) -> tuple[Optimum, Floats]:
    """The optimum with a Hessian that serves for standard errors, and the point at which to take the scores.

    Where the likelihood has terms in |residual| to a power below 2, its curvature in the mean is that of whichever
    residual happens to lie nearest zero, and optima seek such points out. The estimator's distribution follows the
    expected curvature instead, so where the two differ the mean's rows come from the information matrix. Below a
    power of 1 even the scores have no bound, and are taken at the calmest of some points nearby. The optimum is
    then the tallest of many spikes, and its distance from the top of the hill beneath them is error too.
    """
    if (found := problem.roughness(optimum.x)) is None or not optimum.basis.size:
        return optimum, optimum.x
    power, widths = found
    problem.bound_scores(optimum.x)
    shares = (0.0,) if power >= 1 else (-0.7, -0.3, 0.3, 0.7)
    nearby = [(x := optimum.x + share * widths, problem.objective.information(x)) for share in shares]
    x, information = min(nearby, key=lambda each: np.nan_to_num(each[1].diagonal() @ widths**2, nan=np.inf))
    if not np.isfinite(information).all():
        return optimum, optimum.x
    # The directions that leave the mean alone keep their Hessian. The mean's own are those that the information
    # matrix sets at right angles to them.
    basis, scale = optimum.basis, 1 / np.sqrt(np.maximum(information.diagonal(), 1e-300))
    _, singular, directions = np.linalg.svd(basis[widths > 0] / scale[widths > 0, None])
    rank = int((singular > 1e-8 * singular.max(initial=0)).sum())
    smooth = basis @ directions[rank:].T
    onto_smooth = restricted_inverse(information, smooth) @ information
    own = basis @ directions[:rank].T
    own -= onto_smooth @ own
    ratios = np.diagonal(own.T @ optimum.hessian @ own) / np.diagonal(own.T @ information @ own)
    if power >= 1 and (np.abs(np.log(np.maximum(ratios, 1e-300))) < AGREEING).all():
        return optimum, x
    hessian = information + onto_smooth.T @ (optimum.hessian - information) @ onto_smooth
    offset = _from_hilltop(problem, optimum.x, own, information) if power < 1 else None
    return replace(optimum, hessian=hessian, offset=offset), x


def _from_hilltop(problem: Problem, x: Floats, directions: Floats, information: Floats) -> Floats:
    """How far x lies from the minimum of a parabola through the loss, over three standard errors either way."""
    curvatures, axes = np.linalg.eigh(directions.T @ information @ directions)
    offset = np.zeros(len(x))
    for unit in (directions @ axes[:, curvatures > 0] / np.sqrt(curvatures[curvatures > 0])).T:
        losses = [problem.objective.value(np.clip(x + each * unit, problem.lower, problem.upper)) for each in ACROSS]
        if np.isfinite(losses).all():
            offset += unit * (ACROSS @ losses) / (ACROSS @ ACROSS)
    return offset


def covariance_of(optimum: Optimum, kind: str, outer_product: Floats, prior: Floats | float = 0.0) -> Floats:
    """`hessian`, `opg`, or the sandwich of both, `robust`. `outer_product` is that of the scores.

    `prior` is the curvature of any penalty, which the optimum's Hessian has already.
    """
    covariance = restricted_inverse(outer_product + prior if kind == "opg" else optimum.hessian, optimum.basis)
    if kind == "robust":
        covariance = covariance @ outer_product @ covariance
    return covariance if optimum.offset is None else covariance + np.outer(optimum.offset, optimum.offset)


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
