"""The Hessian from the model's structure, against differences of the gradient."""

import numpy as np
import pytest

from regimevol.estimation.certificate import STEP, measure_curvature
from tests.support.several import made_up_series, made_up_values, model_and_data

NAMES = [f"y{i}" for i in range(5)]
REGIMES = {"regimes": {"kind": "column", "by": "s"}}
CASES = {
    "plain": {},
    "t": {"distribution": "t", "estimation": {"presample": "backcast"}},
    "regimes": {"variance": "gjr", "distribution": "t", "switching": ["omega", "nu", "correlation"], **REGIMES},
    "shared correlation": {"switching": ["alpha"], **REGIMES},
    "rich mean": {"mean": {"ar": [2], "ma": 1, "regressors": ["x"]}, "variance": {"garch_lags": 2}},
    "in-mean": {"mean": {"in_mean": "volatility"}},
    "a step that reads the shape": {"mean": "zero", "variance": "egarch", "distribution": "t"},
    "some fixed": {"parameters": {"rho.y0.y1": [0.2, None, 0.1], "omega.y1": 1.5}, **REGIMES},
    "fixed correlations": {"parameters": {"correlation": 0.2}},
    "fixed margins": {"mean": "zero", "parameters": {"omega": 1, "alpha1": 0.1, "beta1": 0.5}},
}


def setting(keys):
    model, data = model_and_data({"target": NAMES, **keys}, made_up_series(NAMES, 400))
    problem = model.problem(data)
    descent = problem.descent(problem.start_from(model.table.matrix(made_up_values(model))))
    descent.run(0.0, 0)
    return problem, descent


def assert_close(hessian, expected, tolerance):
    scale = np.sqrt(np.abs(expected).max(axis=0)) + 1e-100
    np.testing.assert_allclose(hessian / np.outer(scale, scale), expected / np.outer(scale, scale), 0, tolerance)


@pytest.mark.parametrize("correlation", ["constant", "dcc"])
@pytest.mark.parametrize("case", CASES)
def test_it_matches_central_differences(case, correlation):
    problem, descent = setting({**CASES[case], "correlation": correlation})
    loose = np.ones(len(descent.x), dtype=bool)
    expected = descent.curvature(loose.view(np.uint8), STEP, np.full(len(loose), 1e-6))
    assert_close(problem.hessian(descent, loose, STEP), expected, 2e-5)


@pytest.mark.parametrize("correlation", ["constant", "dcc"])
def test_the_certificate_gets_it_in_a_few_passes_and_in_the_loose_parameters_alone(correlation):
    problem, descent = setting({"distribution": "t", "correlation": correlation})
    loose = np.arange(len(descent.x)) % 3 > 0
    expected, before = descent.curvature(loose.view(np.uint8), STEP), problem.objective.evaluations
    hessian = measure_curvature(problem, descent, loose, np.zeros((0, len(loose))), None).hessian
    assert problem.objective.evaluations - before <= 4
    assert not hessian[~loose].any()
    assert_close(hessian, expected, 2e-5)


def test_spillovers_are_left_to_differences():
    problem, descent = setting({"variance": {"spillovers": "arch"}})
    assert problem.hessian(descent, np.ones(len(descent.x), dtype=bool), STEP) is None
