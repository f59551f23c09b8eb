"""Stability under hidden regimes, against formulas written out and against direct simulation."""

import math

import numpy as np
import pytest

import regimevol
from regimevol.analysis.stability import is_stable
from regimevol.analysis.stability.hidden_growth import moment_growth, simulated_moment_growth
from regimevol.errors import SpecError
from regimevol.fitting.fitted import resolve
from tests.hidden.cases import MODELS, case
from tests.hidden.plain import stationary

P = np.array([[0.9, 0.1], [0.3, 0.7]])
OMEGA, ALPHA, BETA = np.array([0.1, 0.5]), np.array([0.05, 0.3]), np.array([0.8, 0.6])


def garch(recursion="haas", alpha=ALPHA, beta=BETA, **keys):
    values = {"omega": OMEGA.tolist(), "alpha1": list(alpha), "beta1": list(beta), "transition": P.tolist()}
    return {"mean": "zero", "regimes": {"kind": "markov", "recursion": recursion}, "parameters": values, **keys}


def test_haas_second_moment_condition_and_variances():
    # Haas, Mittnik and Paolella (2004): the block from state i to state j is P[i, j] (diag(beta) + alpha e_i').
    matrix = np.block([[P[i, j] * (np.diag(BETA) + np.outer(ALPHA, np.eye(2)[i])) for i in (0, 1)] for j in (0, 1)])
    found = regimevol.stability(garch())
    assert found.moments["2"]["coefficient"] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())
    assert (found.moments["2"]["method"], found.moments["2"]["finite"]) == ("exact", True)
    levels = np.linalg.solve(np.eye(4) - matrix, np.kron(stationary(P), OMEGA))
    assert [each["variance"] for each in found.regimes] == pytest.approx(levels[[0, 3]] / stationary(P))


def test_haas_exponent_equals_a_product_of_matrices():
    rng, paths = np.random.default_rng(0), 400
    levels, states, logs = np.ones((paths, 2)), np.zeros(paths, dtype=int), []
    for _ in range(1200):
        states = (rng.random(paths) > P[states, 0]).astype(int)
        levels = BETA * levels + ALPHA * (levels[np.arange(paths), states] * rng.standard_normal(paths) ** 2)[:, None]
        logs.append(np.log(levels.sum(axis=1)))
        levels /= levels.sum(axis=1, keepdims=True)
    assert regimevol.stability(garch()).lyapunov["estimate"] == pytest.approx(np.mean(logs[200:]), abs=0.002)


def test_swarch_is_as_stable_as_its_arch():
    values = {"omega": 1, "alpha1": 0.5, "g": [1, 9], "transition": P.tolist()}
    found = regimevol.stability({"mean": "zero", "variance": "swarch", "regimes": "markov", "parameters": values})
    assert found.lyapunov["estimate"] == pytest.approx(math.log(0.5 / 3.562145), abs=1e-6)
    assert [found.moments[order]["coefficient"] for order in "24"] == pytest.approx([0.5, 3 * 0.25])
    assert [each["variance"] for each in found.regimes] == pytest.approx([2, 18])
    assert [each["kurtosis"] for each in found.regimes] == pytest.approx([9, 9])


@pytest.mark.parametrize("name", ["gjr", "tarch", "swarch_l"])
def test_simulated_moment_growth_finds_the_exact_one(name):
    spec, values, _ = case(name, "normal", 2, True)
    process = resolve({**spec, "parameters": values}).process("model", "")
    exact, simulated = moment_growth(process, 2, 0), simulated_moment_growth(process, 2, 0)
    assert exact.method == "exact"
    assert simulated.estimate == pytest.approx(exact.estimate, abs=0.01)


@pytest.mark.parametrize("recursion", ["gray", "klaassen"])
@pytest.mark.parametrize(("alpha", "stable"), [([0.05, 0.5], True), ([0.4, 1.5], False)])
def test_simulated_verdicts_agree_with_paths(recursion, alpha, stable):
    spec = garch(recursion, alpha, [0.8, 0.7], simulate={"n": 20_000})
    assert is_stable(resolve(spec).stability_case()) is stable
    assert bool(regimevol.simulate(spec).overflows) is not stable


def test_klaassen_second_moment_where_the_states_are_equally_persistent():
    found = regimevol.stability(garch("klaassen", [0.1, 0.3], [0.8, 0.6]))
    assert found.moments["2"]["coefficient"] == pytest.approx(0.9, abs=0.005)
    assert found.lyapunov["method"] == found.moments["2"]["method"] == "simulation"
    assert "No stability condition is known" in found.notes[0]


def test_egarch_with_equal_states_contracts_at_its_beta():
    values = {"omega": [0, 0], "alpha1": 0.02, "gamma1": 0.0, "beta1": 0.9, "transition": P.tolist()}
    spec = {"mean": "zero", "variance": "egarch", "regimes": "markov", "parameters": values}
    found = regimevol.stability(spec)
    assert found.lyapunov["estimate"] == pytest.approx(math.log(0.9), abs=1e-3)
    assert found.moments["4"]["finite"]
    heavy = regimevol.stability({**spec, "distribution": "t", "parameters": {**values, "nu": 30}})
    assert heavy.moments["2"]["finite"] is False


def test_an_explosive_ar_state_need_not_make_the_process_explosive():
    values = {"ar1": [0.5, 1.3], "omega": [1, 2], "transition": P.tolist()}
    spec = {"mean": {"constant": False, "ar": 1}, "variance": "constant", "regimes": "markov", "parameters": values}
    found = regimevol.stability(spec)
    assert (found.stable, [each["stable"] for each in found.regimes]) == (True, [True, False])
    radius = np.abs(np.linalg.eigvals(np.diag([0.25, 1.69]) @ P.T)).max()
    assert found.moments["2"]["coefficient"] == pytest.approx(radius)
    assert found.moments["2"]["finite"] is False
    longer = {**spec, "mean": {"constant": False, "ar": 2}, "parameters": {**values, "ar2": 0}}
    assert regimevol.stability(longer).moments["2"]["coefficient"] == pytest.approx(radius)


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("gray", "klaassen", "egarch")])
def test_long_run_moments_equal_those_of_a_long_path(name):
    spec, values, _ = case(name)
    spec = {**spec, "mean": "zero", "simulate": {"n": 100_000}}
    spec["parameters"] = {key: value for key, value in values.items() if key not in ("mu", "ar1")}
    found, drawn = regimevol.stability(spec), regimevol.simulate(spec).table().groupby("regime")["value"]
    assert found.moments_csv == {"variance": "exact", "kurtosis": "exact"}
    assert [each["variance"] for each in found.regimes] == pytest.approx(drawn.var().tolist(), rel=0.03)
    kurtosis = [3 + values.kurt() for _, values in drawn]
    assert [each["kurtosis"] for each in found.regimes] == pytest.approx(kurtosis, rel=0.08)


def test_region_and_what_is_refused():
    region = {"x": "alpha1", "y": "beta1", "points": 2, "range": [0.1, 0.3]}
    found = regimevol.stability(garch(stability={"region": region})).region
    assert found["finite_variance"]["to"] == pytest.approx([0.9, 0.7], abs=1e-6)
    with pytest.raises(SpecError, match="`region` needs"):
        regimevol.stability(garch("gray", stability={"region": True}))
    with pytest.raises(SpecError, match="`asymptotic_covariance` with hidden regimes"):
        regimevol.stability(garch(stability={"asymptotic_covariance": True}))
