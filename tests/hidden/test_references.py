"""Published and recomputed likelihoods, and statsmodels."""

from functools import cache

import numpy as np
import pytest

import regimevol
from tests.hidden.references import MEAN_AND_VARIANCE, SEARCHES, markov
from tests.support import codes, estimates, reference_file, shipped, wti_returns


@cache
def searched(name, **series):
    file, keys, model, _ = SEARCHES[name]
    path = shipped(file) if file == "wti.csv" else reference_file(file)
    return regimevol.fit({"data": {"y": {"file": path, **keys, **series}}, **model})


def on_smi(**keys):
    return regimevol.fit({"data": {"y": {"file": reference_file("smi.csv")}}, **keys})


def test_msgarchs_published_likelihood():
    values = {
        "omega": [0.021631876185, 0.020659831566],
        "alpha1": [0.087024443479, 0.005396009353],
        "beta1": [0.881493722371, 0.994040728662],
        "p[1,1]": 0.978348086740,
        "p[2,1]": 0.998703301894,
    }
    result = on_smi(mean="zero", **markov(), parameters=values, estimation={"presample": "unconditional"})
    assert result.loglik == pytest.approx(-3389.296243091, abs=1e-8)


@pytest.mark.parametrize(
    ("recursion", "loglik"), [("haas", -3403.840092), ("gray", -3474.718345), ("klaassen", -3427.581583)]
)
def test_each_recursion_at_fixed_values(recursion, loglik):
    values = {"mu": [0.1, -0.05], "omega": [0.05, 0.3], "alpha1": [0.05, 0.15], "beta1": [0.85, 0.75]}
    values["transition"] = [[0.98, 0.02], [0.05, 0.95]]
    assert on_smi(**markov(2, recursion), parameters=values).loglik == pytest.approx(loglik, abs=1e-6)


def test_swarch_at_fixed_values():
    values = {"mu": 0.07, "ar1": 0.05, "omega": 0.4, "alpha1": 0.03, "alpha2": 0.08, "gamma1": 0.15, "nu": 8}
    values |= {"g": [1, 2.5, 8], "transition": [[0.98, 0.02, 0], [0.02, 0.97, 0.01], [0, 0.05, 0.95]]}
    result = on_smi(**SEARCHES["power_swarch"][2] | markov(3), parameters=values)
    assert (result.loglik, result.sample["n"]) == (pytest.approx(-3368.786769, abs=1e-6), 2497)


@pytest.mark.parametrize("name", SEARCHES)
def test_the_search_reaches_the_best_known_optimum(name):
    result = searched(name)
    assert result.loglik >= SEARCHES[name][3]
    assert not codes(result) & {"collapsed_state", "single_start"}
    variances = [each["mean_variance"] for each in result.regimes]
    assert variances == sorted(variances)
    assert all(each.std_error or each.at_bound or each.fixed for each in result.parameters.values())


@pytest.mark.parametrize("name", ["smi_haas", "smi_gray", "smi_klaassen"])
def test_a_state_of_single_outliers_is_named(name):
    result = searched(name)
    assert "outlier_state" in codes(result)
    assert (result.parameters["p[2,2]"].estimate, result.parameters["p[2,2]"].at_bound) == (0, True)


def test_decimal_returns_give_the_same_fit():
    percent, decimal = searched("three_states"), searched("three_states", column="dec")
    assert decimal.loglik - percent.sample["n"] * np.log(100) == pytest.approx(percent.loglik, abs=1e-6)
    for name, each in percent.parameters.items():
        factor, other = {"mu": 100, "om": 1e4}.get(name[:2], 1), decimal.parameters[name]
        # The optimiser stops within 1e-9 of the maximum, which is 5e-5 standard errors from it.
        assert factor * other.estimate == pytest.approx(each.estimate, abs=1e-4 * (each.std_error or 0))
        assert factor * (other.std_error or 0) == pytest.approx(each.std_error or 0, rel=1e-3)


def test_stale_prices_give_the_regular_optimum_and_say_why():
    result = searched("stale_prices")
    assert result.loglik == pytest.approx(-1178.722, abs=1e-3)
    assert {"many_zeros", "irregular_optimum"} <= codes(result)


@pytest.mark.parametrize("count", [2, 3])
def test_probabilities_and_errors_equal_statsmodels(count):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    y = wti_returns().to_numpy()[:1200]
    spec = {**MEAN_AND_VARIANCE, **markov(count), "mean": {"ar": 1}, "switching": ["mu", "ar", "omega"]}
    result = regimevol.fit({**spec, "estimation": {"starts": 3}}, {"y": y})
    states, ours = range(1, count + 1), estimates(result)
    names = [f"p[{i},{j}]" for j in states[:-1] for i in states]
    names += [f"{group}[{j}]" for group in ("mu", "ar1", "omega") for j in states]
    peer = MarkovRegression(y[1:], count, exog=y[:-1], switching_variance=True)
    theirs = peer.smooth(np.array([ours[name] for name in names]), cov_type="robust" if count == 2 else "none")
    table = result.table("fitted.csv")
    assert result.loglik == pytest.approx(theirs.llf, abs=1e-7)
    for kind in ("predicted", "filtered", "smoothed"):
        expected = getattr(theirs, f"{kind}_marginal_probabilities")
        assert table[[f"{kind}[{j}]" for j in states]].to_numpy() == pytest.approx(expected, abs=1e-9)
    assert [each["duration"] for each in result.regimes] == pytest.approx(theirs.expected_durations)
    if count == 2:
        assert [result.parameters[name].std_error for name in names] == pytest.approx(theirs.bse, rel=2e-3)
