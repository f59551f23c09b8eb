"""The estimator's asymptotic covariance: its information matrices, averaged over long simulated paths."""

import json
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.growth import BURN_IN
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.regimes import learn_rule
from regimevol.documents.stability import AsymptoticCovariance
from regimevol.models.observed.blueprint import Blueprint, blueprint_of
from regimevol.models.observed.model import ObservedModel
from regimevol.models.observed.problem import ObservedProblem

RUNS = 16
STEPS = 100_000
HESSIAN_STEP = 1e-4


class UndefinedError(Exception):
    """The estimator has no normal limit here. The message says why."""


def asymptotic_covariance(observed: ObservedCase) -> AsymptoticCovariance:
    """Of √n (estimate − truth). A spec that gives all its parameters is read as the truth, with all estimated."""
    held = _held(observed)
    blueprint = _estimated(observed, held)
    if not len(blueprint.table.free):
        raise UndefinedError("every parameter is fixed or on a bound")
    steps = observed.regime_process.whole(STEPS)
    runs = np.array([_information(observed, blueprint, steps, run) for run in range(RUNS)])
    matrix = _sandwich(runs.mean(axis=0))
    without_one = np.array([_sandwich((runs.sum(axis=0) - each) / (RUNS - 1)).diagonal() for each in runs])
    return {
        "names": [blueprint.table.names[each] for each in blueprint.table.free],
        "matrix": matrix.tolist(),
        "std_errors": (without_one.std(axis=0) * np.sqrt(RUNS - 1)).tolist(),
        "held": list(held),
        "steps": RUNS * steps,
    }


def _held(observed: ObservedCase) -> dict[str, float]:
    """What is not estimated, lies on a bound, or means nothing at these values."""
    case, table, family = observed.case, observed.case.model.table, observed.margin.family
    held = np.array(
        [each.is_reference or (len(table.free) > 0 and each.fixed is not None) for each in table.parameters]
    )
    held |= [
        value in (each.slot.lower, each.slot.upper) for each, value in zip(table.parameters, case.values, strict=True)
    ]
    if case.estimate is not None:
        held |= case.estimate.at_bound | case.estimate.unidentified
    meaningful = np.zeros(len(held) + 1, dtype=bool)
    for regime in np.flatnonzero(observed.regime_process.frequencies):
        values = observed.margin.by_regime(observed.matrix)[regime]
        idle = family.unidentified(values) + observed.margin.density.unidentified(values)
        meaningful[[table.index[row, regime] for name, row in table.row.items() if name not in idle]] = True
    return {table.names[each]: float(case.values[each]) for each in np.flatnonzero(held | ~meaningful[:-1])}


def _estimated(observed: ObservedCase, held: dict[str, float]) -> Blueprint:
    """A mixture has no likelihood of its own, so its estimator is the Gaussian one."""
    model = observed.case.model
    assert isinstance(model, ObservedModel)
    structure, switching = model.blueprint.structure, model.table.switching
    return blueprint_of(replace(structure, fixed=json.dumps(held), switching=switching, presample="sample"))


def _information(observed: ObservedCase, blueprint: Blueprint, steps: int, run: int) -> Floats:
    """The mean Hessian and the scores' mean outer product on one path, in the user's parameters."""
    problem = ObservedProblem(blueprint, blueprint.sample(_path(observed, steps, run), rescale=False))
    x = blueprint.table.vector(blueprint.margin.inverted(observed.matrix))[blueprint.table.free]
    gaussian = not blueprint.margin.density.slots
    outer, of_variance, of_mean, _ = problem.kernel.score_sums(x, with_information=gaussian)
    if gaussian:
        hessian, (points, weights) = of_variance / 2 + of_mean, observed.process.shocks[0].quadrature()
        # Skewness ties the mean's scores to the variance's. Without that tie, the shocks' own kurtosis is exact.
        if not of_mean.any() or abs(weights @ points**3) < 1e-9:
            outer = (weights @ points**4 - 1) / 4 * of_variance + of_mean
    elif observed.case.residuals is None:
        hessian = outer
    else:
        sizes = HESSIAN_STEP * np.sqrt(steps / outer.diagonal())
        # Wide steps in the mean, where the likelihood may have a cusp at every observation.
        sizes[blueprint.table.cell_rows[blueprint.table.free] < blueprint.margin.rows["mean"].stop] *= 200
        gradient = problem.objective.value_and_gradient
        rows = np.array([gradient(x + step)[1] - gradient(x - step)[1] for step in np.diag(sizes)]) / (
            2 * sizes[:, None]
        )
        hessian = (rows + rows.T) / 2
    inverse = np.linalg.inv(problem.to_user(x)[1])
    return inverse.T @ np.array([hessian, outer]) @ inverse / problem.sample.n


def _path(observed: ObservedCase, steps: int, run: int) -> Dataset:
    process, future, data = observed.process, observed.future(steps, BURN_IN, run), observed.case.data
    draws = process.noise(np.random.SeedSequence([observed.seed, run, 5])).draw(BURN_IN + steps, 1)
    drawn, _ = process.advance(process.resting_state(observed.regime_process.frequencies), future, draws)
    values = drawn.values[0, BURN_IN:, 0].copy()
    if not (np.abs(values) < 1e100).all():
        raise UndefinedError("the simulated variance did not stay positive and finite")
    columns = {name: column[BURN_IN:, 0].copy() for name, column in future.columns.items()}
    rule = data.rule if data else learn_rule(observed.case.spec)
    return Dataset(
        np.arange(1, steps + 1), {"value": values}, columns, future.regimes[BURN_IN:, 0].copy(), rule, {}, {}
    )


def _sandwich(pair: Floats) -> Floats:
    hessian, outer = pair
    if np.isfinite(pair).all() and hessian.diagonal().min() > 0:
        units = np.outer(*2 * [hessian.diagonal() ** -0.5])
        if np.linalg.eigvalsh(hessian * units)[0] > 1e-9:
            inverse = np.linalg.inv(hessian * units) * units
            product = inverse @ outer @ inverse
            return (product + product.T) / 2
    raise UndefinedError("some parameters cannot be told apart at these values")
