import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from regimevol.analysis.stability.exponent import lyapunov
from regimevol.analysis.stability.growth import product_growth, recurrence_growth
from regimevol.analysis.stability.moments import hidden_moment_growth, moment_growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from tests.stability.models import PATTERN, STICKY, assessed, by_name, subject_of
from tests.support import codes
from tests.support.plain import PlainModel, log_density

BASE = {"alpha1": [0.1, 0.5], "beta1": [0.8, 0.3]}
FIRST_ORDER = [
    ("garch", {}, "t", {"nu": [4.5, 12]}),
    ("gjr", {"gamma1": [0.2, -0.3]}, "skew_t", {"nu": 7, "skew": [-0.4, 0.3]}),
    ("aparch", {"gamma1": 0.4, "delta": 1.3}, "ged", {"nu": [0.8, 1.6]}),
    ("parch", {"delta": 2.6}, "t", {"nu": 4.4}),
    ("tarch", {"gamma1": [0.5, -0.2]}, "normal", {}),
    ("taylor_schwert", {"g": [1, 9]}, "normal", {}),
    ("qgarch", {"lambda1": -0.1}, "normal", {}),
]


def exponent_of(*arguments, **keys):
    observed = subject_of(*arguments, **keys)
    return lyapunov(observed.recursion, observed.regime_process, 0)


@pytest.mark.parametrize(("kind", "own", "distribution", "shape"), FIRST_ORDER)
def test_first_order_against_adaptive_integration(kind, own, distribution, shape):
    """In the pattern 1, 2, 3 each regime's coefficients meet the shock of the regime before."""
    parameters = {key: [*value, value[1]] if isinstance(value, list) else value for key, value in (BASE | own).items()}
    parameters |= {key: [value[0], *value] if isinstance(value, list) else value for key, value in shape.items()}
    plain = PlainModel(by_name(parameters) | {"lambda1": 0}, kind)

    def mean(function, today):
        def integrand(z):
            density = log_density(distribution, z, plain.get("nu", (today - 1) % 3), plain.get("skew", (today - 1) % 3))
            return function(plain.news(1, today, z, 1) + plain.get("beta1", today)) * math.exp(density)

        return sum(integrate.quad(integrand, *side, epsabs=1e-9, limit=200)[0] for side in ((-np.inf, 0), (0, np.inf)))

    observed = subject_of(parameters, kind, {"kind": "periodic", "pattern": [1, 2, 3]}, distribution=distribution)
    found = lyapunov(observed.recursion, observed.regime_process, 0)
    assert found.estimate == pytest.approx(np.mean([mean(math.log, j) for j in range(3)]), abs=1e-7)
    assert found.std_error < 1e-7
    for order in (2, 4):
        expected = np.mean([math.log(mean(lambda a: a ** (order / plain.power), j)) for j in range(3)])  # noqa: B023
        assert moment_growth(observed.recursion, observed.regime_process, order, 0).estimate == pytest.approx(
            expected, abs=1e-6
        )


def test_mixture_shocks():
    mixture = {"kind": "mixture", "weights": [0.9, 0.1], "sds": [0.5**0.5, 5.5**0.5]}
    result = assessed({"alpha1": 0.2, "beta1": 0.7}, distribution=mixture)
    parts = [stats.norm(scale=sd).expect(lambda z: np.log(0.2 * z * z + 0.7)) for sd in mixture["sds"]]
    assert result.lyapunov["estimate"] == pytest.approx(np.dot(mixture["weights"], parts), abs=1e-8)
    assert result.moments["4"]["coefficient"] == pytest.approx(0.81 + 0.04 * (3 * (0.9 * 0.25 + 0.1 * 5.5**2) - 1))


@pytest.mark.parametrize(
    ("kind", "own"),
    [
        ("gjr", {"gamma1": 0.2, "gamma2": [0.3, -0.1]}),
        ("aparch", {"gamma1": 0.5, "gamma2": -0.3, "delta": 1.4}),
        ("qgarch", {"lambda1": 0, "lambda2": 0, "alpha1x2": [0.2, -0.15]}),
    ],
)
def test_higher_orders_against_the_plain_recursion_without_intercept(kind, own):
    parameters = {"alpha1": [0.3, 0.6], "alpha2": 0.2, "beta1": [0.5, 0.1], "beta2": [0.05, 0.3], **own}
    plain, rng = PlainModel(by_name(parameters) | {"omega": 0}, kind), np.random.default_rng(1)
    shocks, variances, logs = [1.0] * 3, [1.0] * 3, []
    for t, z in enumerate(rng.standard_normal(30_000).tolist()):
        variance = plain.next_variance(t, (0, 0, 1)[t % 3], shocks, variances, {}, None)
        shocks = [*(each / math.sqrt(variance) for each in shocks[1:]), z]
        variances = [*(each / variance for each in variances[1:]), 1.0]
        logs.append(math.log(plain.level(variance)))
    batches = np.reshape(logs, (20, -1)).mean(axis=1)
    found = exponent_of(parameters, kind, PATTERN)
    assert found.method == "simulation"
    assert found.estimate == pytest.approx(batches.mean(), abs=3.5 * batches.std() / math.sqrt(19))


def test_the_simulation_error_is_honest():
    """With lag 2 alone, even and odd days are two GARCH(1,1) of half the speed."""
    exact = exponent_of({"alpha1": 0.4, "beta1": 0.5}).estimate / 2
    found = exponent_of({"alpha1": 0, "alpha2": 0.4, "beta1": 0, "beta2": 0.5})
    assert found.estimate == pytest.approx(exact, abs=3 * found.std_error)
    assert 0.5 < found.std_error / (0.43 / 2 / math.sqrt(4e5)) < 1.5


def test_a_simulated_exponent_near_zero_is_too_close_to_call():
    result = assessed({"alpha1": 2 * math.exp(np.euler_gamma), "alpha2": 1e-14})
    assert (result.stable, result.lyapunov["method"]) == (None, "simulation")
    assert codes(result) == {"too_close_to_call"}


@pytest.mark.parametrize(("pattern", "alpha"), [([1, 2], 2), ([1, 1, 2, 2], 0.2)])
def test_the_order_of_regimes_matters_beyond_the_first_lag(pattern, alpha):
    """Where regimes alternate, every other day sees only the larger coefficient of lag 2."""
    found = exponent_of({"alpha1": 0, "alpha2": [2, 0.02]}, regimes={"kind": "periodic", "pattern": pattern})
    assert found.estimate == pytest.approx(math.log(alpha / 3.562145) / 2, abs=3 * found.std_error)


@pytest.mark.parametrize("parameters", [{"alpha1": [9, 0]}, {"alpha1": [9, 0], "alpha2": [9, 0]}])
def test_a_regime_that_forgets_everything(parameters):
    result = assessed(parameters, regimes=STICKY)
    assert (result.stable, result.lyapunov["estimate"], result.regimes[0]["stable"]) == (True, None, False)
    assert result.moments["2"]["coefficient"] == 0
    assert result.moments["2"]["hidden"]["finite"] is False


def test_a_regime_that_is_left_for_good_does_not_count():
    chain = {"kind": "random", "transition": [[0.5, 0.5], [0, 1]]}
    result = assessed({"alpha1": [0, 0.13], "beta1": [0, 0.79]}, regimes=chain)
    assert result.lyapunov["estimate"] == pytest.approx(-0.098977, abs=5e-7)


def test_egarch_follows_its_betas():
    result = assessed({"alpha1": 0.2, "gamma1": -0.1, "beta1": [0.7, -1.4]}, "egarch", PATTERN)
    assert result.lyapunov["estimate"] == pytest.approx(math.log(0.7**2 * 1.4) / 3)
    assert [each["stable"] for each in result.regimes] == [True, False]
    second = exponent_of({"alpha1": 0.2, "gamma1": 0, "beta1": 1.5, "beta2": -0.56}, "egarch")
    assert second.estimate == pytest.approx(math.log(0.8))


@pytest.mark.parametrize(("ar", "root", "stable"), [((1.2, -0.35), 0.7, True), ((1.5, -0.5), 1, False)])
def test_the_roots_of_the_mean(ar, root, stable):
    result = assessed({"alpha1": 0.1, "mu": 0, "ar1": ar[0], "ar2": ar[1]}, mean={"ar": 2})
    assert result.mean == {"root": pytest.approx(root), "stable": stable}
    assert (result.stable, result.lyapunov["stable"]) == (stable, True)
    assert ("the mean has a unit or explosive root" in result.verdict) is not stable


@pytest.mark.parametrize("lag", [30, 700])
def test_long_lags_of_the_mean_that_switch(lag):
    coefficients = np.zeros((2, lag))
    coefficients[:, -1] = 0.5, 0.8
    found = recurrence_growth(coefficients, RegimeProcess.of_cycle([0, 1], 2))
    assert found.estimate == pytest.approx(math.log(0.8) / lag, abs=2 * found.std_error)
    assert found.negative


def test_products_along_a_long_cycle_and_a_chain():
    rng = np.random.default_rng(3)
    matrices, cycle = rng.random((2, 3, 3)) / 2, rng.integers(0, 2, 600)
    product = np.linalg.multi_dot(matrices[cycle[::-1]][:2])
    for regime in cycle[-3::-1]:
        product = product @ matrices[regime]
    expected = math.log(np.abs(np.linalg.eigvals(product)).max()) / 600
    assert product_growth(matrices, RegimeProcess.of_cycle(cycle, 2)).estimate == pytest.approx(expected, abs=1e-10)
    diagonal = np.array([np.diag([2.0, 0.1]), np.diag([0.3, 0.2])])
    found = product_growth(diagonal, RegimeProcess.of_chain(np.array([[0.9, 0.1], [0.3, 0.7]])))
    assert found.estimate == pytest.approx(0.75 * math.log(2) + 0.25 * math.log(0.3), abs=3 * found.std_error)


@given(st.lists(st.floats(0.01, 2), min_size=4, max_size=4), st.floats(0.05, 0.95), st.floats(0.05, 0.95))
def test_the_conditions_are_ordered(values, stay, back):
    chain = {"kind": "random", "transition": [[stay, 1 - stay], [back, 1 - back]]}
    observed = subject_of({"alpha1": values[:2], "beta1": values[2:]}, regimes=chain)
    both = observed.recursion, observed.regime_process
    second, fourth = (moment_growth(*both, order, 0).estimate for order in (2, 4))
    necessary = observed.regime_process.frequencies @ np.log(values[2:])
    assert necessary < lyapunov(*both, 0).estimate < second < fourth / 2
    assert second <= hidden_moment_growth(*both, 2, 0).estimate + 1e-12
