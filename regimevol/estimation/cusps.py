"""Finishes a run that ends on a cusp, where no gradient vanishes.

Some likelihoods have a cusp wherever a residual is zero. The parameters of the mean are then searched without
derivatives, in turn with a Newton run over the others, until neither gains.
"""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.certificate import PRECISE, examine
from regimevol.estimation.problem import Optimum, Problem

SETTLED = 1e-4
BESIDE = 0.01


def finish_on_cusp(problem: Problem, x: Floats, widths: Floats, max_iterations: int) -> Optimum:
    rough, before, iterations = widths > 0, np.inf, 0
    for _ in range(30):
        descent = problem.descent(x, rough)
        descent.run(PRECISE, max_iterations)
        iterations += descent.iterations
        if (settled := before - descent.value < SETTLED) or iterations >= 10 * max_iterations:
            break
        before, x = descent.value, _search_rough(problem, descent.x, widths)
    optimum, _ = examine(problem, descent, on_cusp=True)
    for share in (0.05, -0.05):
        if optimum.converged or not settled:
            break
        # Where every parameter moves the residuals, as under an in-mean term, all derivatives at the cusp are
        # void. Those just beside it then stand in.
        beside = problem.descent(descent.x + share * widths)
        beside.run(np.inf, 0)
        found, _ = examine(problem, beside, on_cusp=True)
        if found.gain < BESIDE:
            optimum = replace(found, x=optimum.x, value=optimum.value, converged=True)
    optimum.converged &= bool(settled)
    optimum.iterations = iterations
    optimum.notes.append("cusp")
    return optimum


def _along_ridges(problem: Problem, x: Floats) -> Floats:
    best = problem.objective.value(x)
    for _ in range(10 * len(x)):
        values = problem.objective.values(points := problem.cusps_near(x))
        if not values.min(initial=np.inf) < best - 1e-6:
            break
        x, best = points[values.argmin()], values.min()
    return x


def _search_rough(problem: Problem, x: Floats, widths: Floats) -> Floats:
    rough = np.flatnonzero(widths)

    def moved(offset: Floats) -> Floats:
        point = x.copy()
        point[rough] += offset * widths[rough]
        return np.clip(point, problem.lower, problem.upper)

    def value(offset: Floats) -> float:
        return problem.objective.value(moved(offset))

    if len(rough) > 1 and problem.knows_its_cusps:
        x = _along_ridges(problem, problem.objective.compass(x, widths, problem.lower, problem.upper)[0])
    elif len(rough) > 1:
        from scipy.optimize import minimize

        simplex = np.vstack([np.zeros(len(rough)), 0.5 * np.eye(len(rough))])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-6, "adaptive": True}
        x = moved(minimize(value, simplex[0], method="Nelder-Mead", options=options).x)
    x, best = problem.objective.compass(x, widths, problem.lower, problem.upper)
    # Exact zeros in the data put their cusps on one point, which no search of finite steps would hit.
    zero = np.clip(np.where(widths > 0, 0.0, x), problem.lower, problem.upper)
    return zero if problem.objective.value(zero) < best else x
