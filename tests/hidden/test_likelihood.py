"""The kernels against plain Python, against sums over all state paths, and against differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

import regimevol
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model
from tests.hidden.cases import DISTRIBUTIONS, MODELS, case
from tests.hidden.plain import Plain

RNG = np.random.default_rng(3)
Y, X = 0.3 + 2 * RNG.standard_t(5, 300), 40 * RNG.standard_normal(300)
# Every model with every distribution; the number of states and what switches take turns.
CASES = [
    (name, distribution, 2 + (i + j) % (2 if "swarch" in name else 4), (i + j // 2) % 2 == 0, "sample")
    for i, name in enumerate(MODELS)
    for j, distribution in enumerate(DISTRIBUTIONS)
] + [
    (name, distribution, 2, switching, "unconditional")
    for name in ("haas", "gjr", "tarch", "egarch", "gray", "klaassen")
    for distribution, switching in (("normal", False), ("skew_t", True))
]


def problem_at(spec, values, data):
    resolved, dataset = spec_and_data(spec, data, None)
    model = build_model(resolved, dataset)
    problem = model.problem(dataset)
    named = {**model.table.named(model.table.fixed_values), **model.table.resolve(values, "parameters")}
    return problem, problem.point(problem.from_user(model.table.cells(np.array(list(named.values())))))


@pytest.mark.parametrize(("name", "distribution", "count", "all_switch", "presample"), CASES)
def test_likelihood_gradient_and_scores(name, distribution, count, all_switch, presample):
    spec, values, keys = case(name, distribution, count, all_switch, presample, regressor=True)
    data = {"y": Y[:60], "x": X[:60]}
    expected = Plain(data["y"], values, x=data["x"], **keys).loglik()
    assert regimevol.fit({**spec, "parameters": values}, data).loglik == pytest.approx(expected, abs=1e-8)
    problem, x = problem_at(spec, values, data)
    assert problem.loglik(problem.kernel.value(x)) == pytest.approx(expected, abs=1e-8)

    problem, x = problem_at(spec, values, {"y": Y, "x": X})
    value, gradient = problem.kernel.value, problem.kernel.value_and_gradient(x)[1]
    numerical = [(value(x + step) - value(x - step)) / 2e-7 for step in 1e-7 * np.eye(len(x))]
    assert gradient == pytest.approx(numerical, rel=1e-5, abs=2e-5)
    assert -problem.kernel.scores(x).sum(axis=1) == pytest.approx(gradient, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(("name", "distribution", "count", "all_switch", "presample"), CASES)
def test_each_days_scores(name, distribution, count, all_switch, presample):
    """Against the second filter. The means are common, since otherwise most scores are differences themselves."""
    spec, values, _ = case(name, distribution, count, all_switch, presample)
    if name != "constant" and "swarch" not in name:
        spec["switching"] = [group for group in spec["switching"] if group not in ("mu", "ar")]
        values |= {"mu": 0.2, "ar1": 0.15}
    problem, x = problem_at(spec, values, {"y": Y})
    numerical = [
        (problem.trace(x + step).daily - problem.trace(x - step).daily) / 2e-7 for step in 1e-7 * np.eye(len(x))
    ]
    scores = problem.kernel.scores(x)
    assert scores == pytest.approx(np.array(numerical), rel=1e-5, abs=1e-5)
    assert -scores.sum(axis=1) == pytest.approx(problem.kernel.value_and_gradient(x)[1], rel=1e-9, abs=1e-8)


def test_a_spike_on_a_forbidden_switch_leaves_the_information_finite():
    y = np.where(np.isin(np.arange(300), [150, 151]), 80, Y)
    spec = {"mean": "zero", "variance": "constant", "regimes": "markov"}
    problem, x = problem_at(spec, {"omega": [4, 900], "transition": [[0.95, 0.05], [1, 0]]}, {"y": y})
    assert np.isfinite(problem.kernel.information(x)).all()


@pytest.mark.parametrize("name", ["constant", "swarch_l", "haas", "gray", "klaassen"])
def test_gradient_with_probabilities_on_zero(name):
    spec, values, _ = case(name, "t", 3, True)
    values["transition"] = [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0.6, 0.4, 0]]
    problem, x = problem_at(spec, values, {"y": Y})
    value, gradient = problem.kernel.value, problem.kernel.value_and_gradient(x)[1]
    numerical = [(value(x + step) - value(x - step)) / 2e-7 for step in 1e-7 * np.eye(len(x))]
    assert gradient == pytest.approx(numerical, rel=1e-5, abs=2e-5)


def test_a_run_that_rounds_past_a_rows_sum_is_brought_back():
    spec, values, _ = case("constant", count=3)
    problem, x = problem_at(spec, values, {"y": Y})
    x[-2:] = 0.25, 0.75 + 2e-6
    assert problem.cells(x)[-1] == pytest.approx([0.25, 0.75, 0], abs=1e-6)
    assert problem.cells(x)[-1].sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("name", MODELS)
def test_filter_and_smoother_equal_sums_over_all_paths(name):
    spec, values, keys = case(name, "normal", 2, True)
    loglik, smoothed = Plain(Y[:9], values, **keys).over_all_paths()
    result = regimevol.fit({**spec, "parameters": values}, {"y": Y[:9]})
    table = result.table("fitted.csv")
    assert result.loglik == pytest.approx(loglik, abs=1e-10)
    assert table[["smoothed[1]", "smoothed[2]"]].to_numpy() == pytest.approx(smoothed, abs=1e-12)
    assert table["filtered[2]"].iloc[-1] == pytest.approx(smoothed[-1, 1], abs=1e-12)


@pytest.mark.parametrize("name", ["haas", "gjr", "tarch", "egarch"])
@pytest.mark.parametrize("presample", ["sample", "backcast", "unconditional"])
def test_equal_states_give_the_one_regime_model(name, presample):
    spec, values, _ = case(name, "t", 2, False, presample)
    single = {key: np.ravel(value)[0].item() for key, value in values.items() if key != "transition"}
    hidden = regimevol.fit({**spec, "parameters": {**single, "transition": values["transition"]}}, {"y": Y})
    plain = regimevol.fit({**spec, "regimes": None, "switching": None, "parameters": single}, {"y": Y})
    assert hidden.loglik == pytest.approx(plain.loglik, abs=1e-8)


def in_logarithms(y, deviations, transition):
    with np.errstate(divide="ignore"):
        steps, belief = np.log(transition), np.log(np.linalg.matrix_power(transition, 4000)[0])
    for value in y:
        belief = logsumexp(belief[:, None] + steps, axis=0) + norm.logpdf(value, 0, deviations)
    return logsumexp(belief)


@pytest.mark.parametrize("transition", [[[0.95, 0.05], [0.2, 0.8]], [[0.95, 0.05], [1, 0]]])
def test_spikes_of_fifty_and_more_deviations(transition):
    y = Y[:100].copy()
    y[[20, 60, 61]] = 50 * 3, -500 * 3, 80 * 3
    spec = {"mean": "zero", "variance": "constant", "regimes": "markov"}
    values = {"omega": [1, 9], "transition": transition}
    expected = in_logarithms(y, [1, 3], np.array(transition))
    assert regimevol.fit({**spec, "parameters": values}, {"y": y}).loglik == pytest.approx(expected, rel=1e-12)
    if transition[1][1]:
        problem, x = problem_at(spec, values, {"y": y})
        assert problem.loglik(problem.kernel.value(x)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_bears_a_spike(name):
    spec, values, _ = case(name, "normal", 3, True)
    values["transition"] = [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.2, 0.8]]
    y = np.where(np.arange(300) == 150, 50 * Y.std(), Y)
    problem, x = problem_at(spec, values, {"y": y})
    value, gradient = problem.kernel.value_and_gradient(x)
    assert problem.loglik(value) == pytest.approx(regimevol.fit({**spec, "parameters": values}, {"y": y}).loglik)
    assert np.isfinite(gradient).all()


@given(st.sampled_from(list(MODELS)), st.permutations(range(3)), st.integers(0, 200))
def test_numbering_the_states_differently_changes_nothing(name, order, offset):
    spec, values, _ = case(name, "skew_t", 3, True)
    renumbered = {key: np.array(value)[list(order)].tolist() for key, value in values.items()}
    renumbered["transition"] = np.array(renumbered["transition"])[:, list(order)].tolist()
    if "g" in values:
        first = renumbered["g"][0]
        renumbered |= {"g": [g / first for g in renumbered["g"]], "omega": [w * first for w in renumbered["omega"]]}
    fits = [regimevol.fit({**spec, "parameters": each}, {"y": Y[offset:]}) for each in (values, renumbered)]
    assert fits[1].loglik == pytest.approx(fits[0].loglik, abs=1e-8)
