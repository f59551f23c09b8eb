"""The kernel against the plain formulas, and its derivatives against differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regimevol.models.several.dynamics import Dynamics
from tests.support.several import made_up_series, made_up_values, model_and_data, plain_filter

NAMES = ["gas", "oil", "power"]
REGIMES = {"regimes": {"kind": "column", "by": "s"}}
EVERYTHING = {
    "mean": {"ar": [2], "ma": [2], "regressors": ["x"]},
    "variance": {"kind": "gjr", "arch_lags": 2, "garch_lags": 2, "spillovers": "all", "regressors": ["x"]},
    "distribution": "t",
    "switching": ["mu", "ma", "omega", "alpha", "beta", "nu", "correlation"],
    **REGIMES,
}
CASES = {
    "plain": {},
    "one": {"target": ["gas"], "variance": "gjr", "distribution": "t"},
    "arch": {"variance": {"garch_lags": 0, "spillovers": "arch"}, "mean": {"ma": 1}, **REGIMES},
    "own lags": {"variance": {"kind": "gjr", "garch_lags": 2}, **REGIMES},
    "shared correlation": {"switching": ["omega"], **REGIMES, "correlation": "dcc"},
    "some fixed": {"parameters": {"rho.gas.oil": [0.2, None, 0.1], "omega.oil": 1.5}, **REGIMES},
    "some fixed, dcc": {"parameters": {"rho.gas.oil": 0.2, "dcc_b": 0.5}, **REGIMES, "correlation": "dcc"},
    "dcc": {"correlation": "dcc"},
    "everything": {**EVERYTHING, "target": NAMES[:2]},
    "everything, dcc": {**EVERYTHING, "correlation": "dcc"},
}


def setting(keys, n=300, seed=0):
    spec = {"target": NAMES, **keys}
    series = made_up_series(spec["target"], n, seed)
    model, data = model_and_data(spec, series)
    values = made_up_values(model, seed)
    problem = model.problem(data)

    def plain(at):
        return plain_filter(model.table.named(at), spec["target"], series, data.regimes, {"x": series["x"]})

    return model, data, values, problem, problem.start_from(model.table.matrix(values)), plain


@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_variances_follow_the_formulas(case):
    model, data, values, problem, x, plain = setting(CASES[case])
    logliks, variances, correlations = plain(values)
    filtered = model.filter(values, data)
    assert problem.loglik(problem.objective.value(x)) == pytest.approx(logliks.sum(), abs=1e-8)
    np.testing.assert_allclose(filtered.variances.T, variances, rtol=1e-11)
    if model.layout.dynamic:
        np.testing.assert_allclose(filtered.columns["correlation.gas.power"], correlations[:, 0, 2], atol=1e-12)


@pytest.mark.parametrize("presample", ["sample", "backcast"])
@pytest.mark.parametrize("case", CASES)
def test_gradient_matches_differences_and_the_sum_of_the_scores(case, presample):
    *_, problem, x, _ = setting({**CASES[case], "estimation": {"presample": presample}})
    objective = problem.objective
    differences = [(objective.value(x + step) - objective.value(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    gradient = objective.value_and_gradient(x)[1]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6, atol=2e-6)
    scores, chain = problem.scores(x)
    np.testing.assert_allclose(scores.sum(axis=1) @ chain, gradient, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("case", ["arch", "everything, dcc"])
def test_each_days_score_and_the_map_to_user_units_match_differences(case):
    model, _, values, problem, x, plain = setting(CASES[case])
    direction = np.random.default_rng(1).normal(size=len(x))
    scores, chain = problem.scores(x)
    step = 1e-6 * problem.to_user(x)[1] @ direction
    differences = (plain(values + step)[0] - plain(values - step)[0]) / 2e-6
    np.testing.assert_allclose(-(chain @ direction) @ scores, differences, rtol=1e-6, atol=1e-6)
    assert len(model.table.free) == len(values)


@settings(max_examples=15)
@given(
    m=st.integers(2, 8), n=st.sampled_from([5, 63, 64, 65, 128, 129, 257]), seed=st.integers(0, 1000),
    correlation=st.sampled_from(["constant", "dcc"]), spillovers=st.sampled_from(["none", "all"]),
)  # fmt: skip
def test_any_size_follows_the_formulas(m, n, seed, correlation, spillovers):
    keys = {"target": [f"y{i}" for i in range(m)], "correlation": correlation, "variance": {"spillovers": spillovers}}
    _, _, values, problem, x, plain = setting(keys, n, seed)
    value, gradient = problem.objective.value_and_gradient(x)
    assert problem.loglik(value) == pytest.approx(plain(values)[0].sum(), abs=1e-8)
    step = 1e-7 * np.random.default_rng(seed).normal(size=len(x))
    difference = (problem.objective.value(x + step) - problem.objective.value(x - step)) / 2
    assert gradient @ step == pytest.approx(difference, rel=1e-5, abs=1e-11)


@given(coordinates=st.lists(st.floats(-30, 30), min_size=3, max_size=3))
def test_every_point_of_the_search_has_a_valid_correlation_matrix(coordinates):
    model, _, _, problem, x, _ = setting({}, n=30)
    x[problem.groups == "correlation"] = coordinates
    assert np.linalg.eigvalsh(model.layout.array(problem.matrix(x), "correlation")).min() > 0
    assert np.isfinite(problem.objective.value(x))


@pytest.mark.parametrize("case", ["own lags", "everything"])
def test_the_stationary_constraint_is_on_the_reported_persistence(case):
    model, data, values, problem, x, _ = setting({**CASES[case], "estimation": {"stationary": True}})
    dynamics = Dynamics.of(model.layout, model.table.matrix(values))
    rate = dynamics.rate(
        model.layout.expected_features(model.table.matrix(values)), data.regimes[model.layout.margin.mean.lost :]
    )
    assert min(problem.slacks(x))[0] == pytest.approx(1 - 1e-6 - np.exp(rate), abs=1e-10)
