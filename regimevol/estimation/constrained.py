"""The optimum where a nonlinear constraint holds it.

Each step minimises the quadratic model within the constraints' tangents, and is then pulled back into the feasible
set. The model's matrix learns the constraints' curvature along with the likelihood's.
"""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.estimation.certificate import CONVERGED, PRECISE, analysed, measure_curvature, tight_rows
from regimevol.estimation.problem import Inequalities, Optimum, Problem

TIGHT = 1e-7
# A restart with a fresh matrix gains more than going on.
ROUND = 40


def violates(problem: Problem, x: Floats) -> bool:
    return any(not slack >= -1e-10 for slack, _ in problem.slacks(x))


def finish_constrained(problem: Problem, x: Floats, max_iterations: int, starts: Iterable[Floats] = ()) -> Optimum:
    """From an x outside. The way back to any of the search's `starts` crosses the constraint too."""
    iterations, held = 0, np.zeros(len(x), dtype=bool)
    entries = [_entered(problem, x, _metric(problem.objective.information(x), held))]
    if (inside := next((each for each in starts if not violates(problem, each)), None)) is not None:
        entries.append(_crossing(problem, x, inside))
    x = min(entries, key=lambda each: (violates(problem, each), problem.objective.value(each)))
    for attempt in range(6):
        x, spent = _follow(problem, x, held, min(max_iterations, ROUND))
        iterations += spent
        optimum = _examine(problem, x, held)
        if optimum.converged or iterations >= max_iterations:
            break
        # A run that stalls on a cusp has the mean's best values, and the others can still move.
        if (widths := problem.cusp_widths(x)) is not None and (spent < ROUND or attempt):
            held = widths > 0
    optimum.iterations = iterations
    return optimum


def _slacks(problem: Problem, x: Floats) -> Floats:
    return np.array([slack for slack, _ in problem.slacks(x)])


def _normals(problem: Problem, x: Floats, central: bool = True) -> Floats:
    """The constraints' gradients, as rows."""
    here, columns = None if central else _slacks(problem, x), []
    for position, axis in enumerate(np.eye(len(x)) * (1e-7 if central else 1e-8)):
        ahead, behind = np.minimum(x + axis, problem.upper), np.maximum(x - axis, problem.lower)
        if here is None or ahead[position] == x[position]:
            columns.append((_slacks(problem, ahead) - _slacks(problem, behind)) / (ahead - behind)[position])
        else:
            columns.append((_slacks(problem, ahead) - here) / (ahead - x)[position])
    return np.nan_to_num(np.column_stack(columns), posinf=0, neginf=0)


def _tangents(problem: Problem, x: Floats, normals: Floats) -> Problem:
    """The problem with its nonlinear constraints replaced by their tangents at x."""
    slacks, linear = problem.slacks(x), problem.inequalities
    room = np.array([slack if slack > TIGHT else 0.0 for slack, _ in slacks])
    tangents = Inequalities(normals, normals @ x - room, tuple(owner for _, owner in slacks))
    return Problem(problem.objective, problem.lower, problem.upper, tangents & linear)


def _restored(problem: Problem, x: Floats, normals: Floats, metric: Floats, onto: Flags) -> Floats | None:
    """A feasible point near x, on the constraints `onto` and on those that x violates. None where none is found."""
    x, normals, onto, last = x.copy(), normals.copy(), onto.copy(), None
    for _ in range(12):
        slacks = _slacks(problem, x)
        if not np.isfinite(slacks).all():
            return None
        onto |= slacks < 0
        if not onto.any() or (slacks.min() >= 0 and slacks[onto].max() < TIGHT / 10):
            return x
        if last is not None and (size := (moved := x - last[0]) @ (moved / metric)) > 0:
            # Broyden's update.
            normals += np.outer(slacks - last[1] - normals @ moved, moved / metric / size)
        weights, last = metric * ((x > problem.lower) & (x < problem.upper)), (x, slacks)
        rows, gaps = normals[onto], TIGHT / 50 - slacks[onto]
        if not (rows * weights).any(axis=1).all():
            weights = metric
        with np.errstate(invalid="ignore", over="ignore"):
            x = x + weights * (np.linalg.lstsq((rows * weights) @ rows.T, gaps, rcond=None)[0] @ rows)
        if not np.isfinite(x).all():
            return None
        x = problem.inequalities.met_by(np.clip(x, problem.lower, problem.upper))
    return None if violates(problem, x) else x


def _entered(problem: Problem, x: Floats, metric: Floats) -> Floats:
    """The same from far outside, by short steps with fresh normals."""
    for _ in range(30):
        slacks = _slacks(problem, x)
        if slacks.min() >= 0:
            break
        normals = _normals(problem, x, central=False)
        if (near := _restored(problem, x, normals, metric, slacks < 0)) is not None:
            return near
        owners = [owner for slack, owner in problem.slacks(x) if not slack >= 0]
        x = x.copy()
        x[owners] *= 0.97
        x = problem.inequalities.met_by(np.clip(x, problem.lower, problem.upper))
    return x


def _crossing(problem: Problem, outside: Floats, inside: Floats) -> Floats:
    for _ in range(10):
        middle = (outside + inside) / 2
        outside, inside = (middle, inside) if violates(problem, middle) else (outside, middle)
    return inside


def _metric(matrix: Floats, held: Flags) -> Floats:
    """Each parameter's conditional variance: how far a step back inside may move it."""
    return np.where(held, 1e-30, np.minimum(1 / np.maximum(np.nan_to_num(matrix.diagonal()), 1e-12), 1.0))


def _follow(problem: Problem, x: Floats, held: Flags, max_iterations: int) -> tuple[Floats, int]:
    matrix, normals, count = (
        problem.objective.information(x),
        _normals(problem, x, central=False),
        len(_slacks(problem, x)),
    )
    if violates(problem, x) or not np.isfinite(matrix).all():
        return x, 0
    for iteration in range(max_iterations):
        flattened = _tangents(problem, x, normals)
        model = flattened.descent(x, held, matrix)
        model.run(np.inf, 0)
        if not model.promise > PRECISE:
            return x, iteration
        step, tight, metric = (
            model.next_step,
            np.array(model.active[len(x) :][:count], dtype=bool),
            _metric(matrix, held),
        )
        for share in 0.3 ** np.arange(10):
            # A whole step reaches its constraints; a part of one stays only on those where it began.
            onto = tight & ((share == 1) | (_slacks(problem, x) < TIGHT))
            trial = _restored(problem, np.clip(x + share * step, problem.lower, problem.upper), normals, metric, onto)
            if trial is not None:
                value, gradient = problem.objective.value_and_gradient(trial)
                if value < model.value - 1e-4 * share * model.promise:
                    break
        else:
            return x, iteration
        assert trial is not None
        turned, loose = (
            _normals(problem, trial, central=False),
            (trial > problem.lower) & (trial < problem.upper) & ~held,
        )
        scale = np.sqrt(metric[loose])
        pull = np.linalg.lstsq((turned[tight][:, loose] * scale).T, gradient[loose] * scale, rcond=None)[0]
        model.learn(trial - x, gradient - model.gradient - pull @ (turned - normals)[tight])
        x, normals, matrix = trial, turned, model.matrix
    return x, max_iterations


def _bend(problem: Problem, x: Floats, loose: Flags, pull: Floats) -> Floats:
    """The curvature that constraints with those multipliers add, by second differences."""
    bend, places = np.zeros((len(x), len(x))), np.flatnonzero(loose).tolist()
    if not pull.any():
        return bend
    steps = np.where(problem.upper - x < x - problem.lower, -1e-5, 1e-5)
    axes, here = np.diag(steps), pull @ _slacks(problem, x)
    ahead = {i: pull @ _slacks(problem, x + axes[i]) - here for i in places}
    for i, j in combinations_with_replacement(places, 2):
        both = pull @ _slacks(problem, x + axes[i] + axes[j]) - here
        bend[i, j] = bend[j, i] = (ahead[i] + ahead[j] - both) / (steps[i] * steps[j])
    return bend


def _examine(problem: Problem, x: Floats, held: Flags) -> Optimum:
    """The certificate within the constraints' tangents. What is `held` on a cusp is left out of the gradient test."""
    slacks, normals = problem.slacks(x), _normals(problem, x)
    flattened = _tangents(problem, x, normals)
    descent, tangents = flattened.descent(x, held), flattened.inequalities
    descent.run(0.0, 0)
    at_bound = (x <= problem.lower) | (x >= problem.upper)
    unidentified = np.zeros(len(x), dtype=bool)
    unidentified[problem.unidentified(x)] = True
    tight, loose = tight_rows(tangents, x), ~(at_bound | unidentified)
    multipliers = np.zeros(len(tangents.owners))
    if tight and loose.any():
        multipliers[tight] = np.linalg.lstsq(tangents.rows[tight][:, loose].T, descent.gradient[loose], rcond=None)[0]
    pull = multipliers[: len(slacks)]
    bend = _bend(problem, x, loose, pull)
    widths, bend = problem.cusp_widths(x), bend
    curvature = measure_curvature(problem, descent, loose, tangents.rows[tight], widths, bend)
    if curvature.downhill is not None and widths is not None:
        # Differences in the mean span a standard error, which may reach far beyond the constraint.
        smooth = measure_curvature(problem, descent, loose & (widths == 0), tangents.rows[tight], None, bend)
        rough = np.outer(*2 * [loose & (widths > 0)])
        curvature = analysed(smooth.hessian + descent.matrix * rough, loose, tangents.rows[tight])
    at_bound[[tangents.owners[row] for row in tight]] = True
    feasible = min(slack for slack, _ in slacks) > -1e-9
    converged = feasible and curvature.downhill is None and descent.promise < 100 * CONVERGED
    return Optimum(
        x, descent.value, bool(converged), descent.promise, 0, at_bound, unidentified | curvature.flat,
        curvature.hessian, curvature.basis, notes=["constraint"],
    )  # fmt: skip
