"""Finishes a run, and decides from derivatives alone whether it ended on a maximum.

`converged` means: the Hessian has no negative curvature along the directions that the active constraints
leave free, and a Newton step that respects the constraints promises less than CONVERGED in log-likelihood.
Why the optimiser stopped plays no part.
"""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.estimation.problem import Inequalities, Optimum, Problem
from regimevol.kernels.newton import Descent, definite_basis

CONVERGED = 1e-6
PRECISE = 1e-9
# The step of the Hessian's differences, in conditional standard errors.
STEP = 2e-5
# Eigenvalues of the Hessian scaled to a unit diagonal: below FLAT the differences cannot tell them from 0.
FLAT = 2e-7
NEGATIVE = -1e-4


@dataclass
class Curvature:
    hessian: Floats
    basis: Floats
    flat: Flags
    downhill: Floats | None
    """A direction of negative curvature, where there is one."""


def finish(problem: Problem, descent: Descent, max_iterations: int) -> Optimum:
    """Runs on to full precision, leaves saddle points, and examines the end."""
    spent = 0
    for _ in range(6):
        descent.run(PRECISE, max_iterations - spent - descent.iterations)
        spent += descent.iterations
        optimum, onward = examine(problem, descent, may_step=spent < max_iterations)
        optimum.iterations = spent
        if optimum.converged or onward is None or spent >= max_iterations:
            break
        descent = onward
    return optimum


def examine(
    problem: Problem, descent: Descent, may_step: bool = True, on_cusp: bool = False
) -> tuple[Optimum, Descent | None]:
    """The verdict on where a run stands, and a run that could improve on it. `on_cusp` leaves the
    parameters with cusps out of the gradient test: the caller has checked those without derivatives."""
    size, x = len(descent.x), descent.x.copy()
    inequalities = problem.inequalities
    at_bound = (x <= problem.lower) | (x >= problem.upper)
    unidentified = np.zeros(size, dtype=bool)
    unidentified[problem.unidentified(x)] = True
    tight = tight_rows(inequalities, x)
    widths = problem.cusp_widths(x)
    loose = ~(at_bound | unidentified)
    if on_cusp and widths is not None:
        curvature = _curvature_on_cusp(problem, descent, loose, inequalities.rows[tight], widths)
    else:
        curvature = measure_curvature(problem, descent, loose, inequalities.rows[tight], widths)
    meaningless = unidentified & ~at_bound
    unidentified |= curvature.flat
    for row in tight:
        at_bound[inequalities.owners[row]] = True
    optimum = Optimum(x, descent.value, False, np.inf, 0, at_bound, unidentified, curvature.hessian, curvature.basis)
    if curvature.downhill is not None:
        return optimum, _leave_saddle(problem, descent, curvature.downhill)
    plain = curvature.basis.shape[1] == size and not on_cusp
    if plain:
        descent.use_matrix(curvature.hessian)
    else:
        held = widths > 0 if on_cusp and widths is not None else None
        descent = problem.descent(x, held, _completed(problem, x, curvature))
    descent.run(0.0, 0)
    optimum.gain = descent.promise
    # Along a ridge that the data cannot see, the last digits of the likelihood are not worth chasing.
    optimum.converged = bool(descent.promise < (100 if meaningless.any() or curvature.flat.any() else 1) * CONVERGED)
    if optimum.converged and plain and may_step:
        descent.run(1e-16, 1)
        optimum.x, optimum.value, optimum.gain = descent.x.copy(), descent.value, max(descent.promise, 0.0)
    return optimum, descent if not on_cusp else None


def tight_rows(inequalities: Inequalities, x: Floats) -> list[int]:
    if not inequalities.owners:
        return []
    return np.flatnonzero(inequalities.rows @ x - inequalities.limits < 1e-11).tolist()


def measure_curvature(
    problem: Problem,
    descent: Descent,
    loose: Flags,
    tight: Floats,
    widths: Floats | None,
    bend: Floats | None = None,
) -> Curvature:
    """The Hessian, and what it says within the tight constraints. `bend` is those constraints' own curvature."""
    if widths is not None or (hessian := problem.hessian(descent, loose, STEP)) is None:
        # A wide difference averages over the cusps, as the estimator's own distribution does.
        hessian = descent.curvature(loose.view(np.uint8), STEP, widths)
    if bend is not None:
        hessian += bend * np.outer(loose, loose)
    return analysed(hessian, loose, tight)


def analysed(hessian: Floats, loose: Flags, tight: Floats) -> Curvature:
    if not len(tight) and (basis := definite_basis(hessian, loose.view(np.uint8), FLAT)) is not None:
        return Curvature(hessian, basis, np.zeros(len(loose), dtype=bool), None)
    if not np.abs(hessian).max() < 1e150:
        return Curvature(np.zeros_like(hessian), np.zeros((len(loose), 0)), loose, np.zeros(len(loose)))
    own = np.abs(hessian.diagonal())
    basis = np.diag(np.where(own > 1e-10, 1 / np.sqrt(own + 1e-300), 1.0))[:, loose]
    if len(tight) and basis.size:
        _, singular, directions = np.linalg.svd(tight @ basis)
        basis = basis @ directions[int((singular > 1e-12 * singular[0]).sum()) :].T
    flat = np.zeros(len(loose), dtype=bool)
    if not basis.size:
        return Curvature(hessian, basis, flat, None)
    eigenvalues, vectors = np.linalg.eigh(basis.T @ hessian @ basis)
    basis = basis @ vectors
    if eigenvalues[0] >= FLAT:
        return Curvature(hessian, basis, flat, None)
    seen = eigenvalues >= FLAT
    flat = (np.abs(basis[:, ~seen]) * np.where(own > 1e-10, np.sqrt(own), 1.0)[:, None] > 0.05).any(axis=1)
    return Curvature(hessian, basis[:, seen], flat, basis[:, 0] if eigenvalues[0] < NEGATIVE else None)


def _curvature_on_cusp(problem: Problem, descent: Descent, loose: Flags, tight: Floats, widths: Floats) -> Curvature:
    """On a cusp the gradient is at its roughest, and only wider differences show the curvature beneath.

    Where those reach beyond the quadratic, the mean is taken as uncorrelated with the rest, as it is for symmetric
    shocks. If its own block is still no maximum's, the information matrix beside the cusp stands in for that.
    """
    rough = widths > 0
    measured = []
    for stretch in (4, 1):
        measured.append(measure_curvature(problem, descent, loose, tight, stretch * widths))
        if measured[-1].downhill is None:
            return measured[-1]
    for wide in (each.hessian for each in measured if each.hessian.any()):
        if (separate := analysed(wide * (rough[:, None] == rough), loose, tight)).downhill is None:
            return separate
    smooth = measure_curvature(problem, descent, loose & ~rough, tight, None)
    if smooth.downhill is not None:
        return smooth
    beside = (problem.objective.information(descent.x + share * widths) for share in (-0.2, -0.1, 0.1, 0.2))
    information = min(beside, key=lambda matrix: np.nan_to_num(matrix.diagonal() @ widths**2, nan=np.inf))
    return analysed(smooth.hessian + information * np.outer(loose & rough, loose & rough), loose, tight)


def _completed(problem: Problem, x: Floats, curvature: Curvature) -> Floats:
    """The Hessian where it was measured, and the information matrix in the other directions, so that the
    Newton step also tests whether a bound should be left."""
    information, basis = problem.objective.information(x), curvature.basis
    if not basis.size:
        return information
    reduced = basis.T @ information @ basis
    projection = np.linalg.solve(reduced + 1e-12 * np.trace(reduced) * np.eye(len(reduced)), basis.T @ information)
    return information + projection.T @ (basis.T @ curvature.hessian @ basis - reduced) @ projection


def _leave_saddle(problem: Problem, descent: Descent, direction: Floats) -> Descent | None:
    inequalities = problem.inequalities
    for length in (3.0, -3.0, 1.0, -1.0, 0.3, -0.3, 0.03, -0.03, 0.003, -0.003):
        trial = np.clip(descent.x + length * direction, problem.lower, problem.upper)
        feasible = (inequalities.rows @ trial >= inequalities.limits - 1e-12).all()
        if feasible and problem.objective.value(trial) < descent.value - PRECISE:
            return problem.descent(trial)
    return None
