"""The optimum where a nonlinear constraint holds it, by scipy's SLSQP and Newton steps along the constraint."""

import warnings

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.certificate import CONVERGED, measure_curvature, tight_rows
from regimevol.estimation.problem import Inequalities, Optimum, Problem

TIGHT = 1e-7
# SLSQP gains more from a restart with fresh scales than from going on.
ROUND = 40


def violates(problem: Problem, x: Floats) -> bool:
    return any(not slack >= -1e-10 for slack, _ in problem.slacks(x))


def finish_constrained(problem: Problem, x: Floats, max_iterations: int) -> Optimum:
    iterations = 0
    for _ in range(4):
        x, spent = _slsqp(problem, x, min(max_iterations, ROUND))
        iterations += spent
        optimum = _examine(problem, x)
        if optimum.converged or iterations >= max_iterations:
            break
    optimum.iterations = iterations
    return optimum


def _slacks(problem: Problem, x: Floats) -> Floats:
    return np.array([slack for slack, _ in problem.slacks(x)])


def _normals(problem: Problem, x: Floats, step: float = 1e-7) -> Floats:
    """The constraints' gradients, as rows."""
    columns = []
    for axis in np.eye(len(x)):
        ahead, behind = np.minimum(x + step * axis, problem.upper), np.maximum(x - step * axis, problem.lower)
        columns.append((_slacks(problem, ahead) - _slacks(problem, behind)) / ((ahead - behind) @ axis))
    return np.column_stack(columns)


def _slsqp(problem: Problem, x: Floats, max_iterations: int) -> tuple[Floats, int]:
    from scipy.optimize import minimize

    # In conditional standard errors, the solver's first matrix, the identity, is nearly right.
    scale = np.minimum(1 / np.sqrt(np.maximum(problem.objective.information(x).diagonal(), 1e-12)), 1.0)
    base, linear = problem.objective.value(x), problem.inequalities

    def point(offset: Floats) -> Floats:
        return np.clip(x + offset * scale, problem.lower, problem.upper)

    def objective(offset: Floats) -> tuple[float, Floats]:
        value, gradient = problem.objective.value_and_gradient(point(offset))
        return (value - base, gradient * scale) if np.isfinite(value) else (1e10, np.zeros(len(x)))

    constraint = {
        "type": "ineq",
        "fun": lambda at: 100 * np.append(_slacks(problem, point(at)), linear.rows @ point(at) - linear.limits),
        "jac": lambda at: 100 * np.vstack([_normals(problem, point(at)), linear.rows]) * scale,
    }
    bounds = list(zip((problem.lower - x) / scale, (problem.upper - x) / scale, strict=True))
    with warnings.catch_warnings(action="ignore"):
        found = minimize(
            objective, np.zeros(len(x)), jac=True, method="SLSQP", bounds=bounds, constraints=[constraint],
            options={"maxiter": max_iterations, "ftol": 1e-12},
        )  # fmt: skip
    end = point(found.x)
    for bound in (problem.lower, problem.upper):
        end = np.where(np.abs(end - bound) < 1e-7 * scale, bound, end)
    return end, found.nit


def _examine(problem: Problem, x: Floats) -> Optimum:
    """The certificate of the problem whose constraints are replaced by their tangents at x."""
    slacks, normals, linear = problem.slacks(x), _normals(problem, x), problem.inequalities
    room = np.array([slack if slack > TIGHT else 0.0 for slack, _ in slacks])
    tangents = Inequalities(
        np.vstack([normals, linear.rows]),
        np.append(normals @ x - room, linear.limits),
        (*(owner for _, owner in slacks), *linear.owners),
    )
    flattened = Problem(problem.objective, problem.lower, problem.upper, tangents)
    descent = flattened.descent(x)
    descent.run(0.0, 0)
    at_bound = (x <= problem.lower) | (x >= problem.upper)
    unidentified = np.zeros(len(x), dtype=bool)
    unidentified[problem.unidentified(x)] = True
    tight, loose = tight_rows(tangents, x), ~(at_bound | unidentified)
    multipliers = np.zeros(len(tangents.owners))
    if tight and loose.any():
        multipliers[tight] = np.linalg.lstsq(tangents.rows[tight][:, loose].T, descent.gradient[loose], rcond=None)[0]
    pull = multipliers[: len(slacks)]
    bend = np.array([pull @ (normals - _normals(problem, x + 1e-5 * axis)) / 1e-5 for axis in np.diag(loose)])
    curvature = measure_curvature(
        problem, descent, loose, tangents.rows[tight], problem.cusp_widths(x), (bend + bend.T) / 2
    )
    at_bound[[tangents.owners[row] for row in tight]] = True
    feasible = min(slack for slack, _ in slacks) > -1e-9
    converged = feasible and curvature.downhill is None and descent.promise < 100 * CONVERGED
    return Optimum(
        x, descent.value, bool(converged), descent.promise, 0, at_bound, unidentified | curvature.flat,
        curvature.hessian, curvature.basis, notes=["constraint"],
    )  # fmt: skip
