"""The optimiser: peers, units, bounds, constraints, cusps and starts."""

import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import nasdaq, sp500
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import regimevol
from regimevol.kernels.newton import Composed, Descent
from studies import sweep
from tests.support import ROOT, codes, estimates, reference_file, run_cli, wti_returns
from tests.support.plain import PlainModel, garch_path

BY_COLUMN = {"regimes": {"kind": "column", "by": "s"}}
ARCH_FAMILIES = {
    "garch": {}, "gjr": {"o": 1}, "tarch": {"o": 1, "power": 1.0}, "taylor_schwert": {"power": 1.0},
    "aparch": {"vol": "APARCH", "o": 1}, "parch": {"vol": "APARCH"}, "egarch": {"vol": "EGARCH", "o": 1},
}  # fmt: skip
ARCH_DISTRIBUTIONS = {"normal": "normal", "t": "t", "ged": "ged", "skew_t": "skewt"}


def real_series(name):
    if name == "wti":
        return wti_returns()[-2500:]
    return 100 * np.log({"sp500": sp500, "nasdaq": nasdaq}[name].load()["Adj Close"]).diff().dropna()[-2500:]


@pytest.mark.parametrize("series", ["wti", "sp500", "nasdaq"])
@pytest.mark.parametrize("family", ARCH_FAMILIES)
def test_backcast_reaches_at_least_archs_likelihood(series, family):
    returns = real_series(series)
    for ours, theirs in ARCH_DISTRIBUTIONS.items():
        with warnings.catch_warnings(action="ignore"):
            peer = arch_model(returns, dist=theirs, **ARCH_FAMILIES[family]).fit(disp="off", show_warning=False)
        keys = {"variance": family, "distribution": ours, "estimation": {"presample": "backcast"}}
        assert regimevol.fit(keys, returns).loglik >= peer.loglikelihood - 1e-3, ours


def test_ar_mean_with_a_regressor_equals_archs():
    returns = wti_returns()[-3000:]
    x = pd.Series(np.sin(np.arange(3000) / 9), returns.index)
    peer = arch_model(returns, x=x, mean="ARX", lags=[1, 5]).fit(disp="off", tol=1e-12)
    keys = {"mean": {"ar": [1, 5], "regressors": ["x"]}, "estimation": {"presample": "backcast"}}
    result = regimevol.fit(keys, {"y": returns, "x": x})
    assert (result.sample["n"], result.loglik) == (peer.nobs, pytest.approx(peer.loglikelihood, abs=1e-4))
    assert list(estimates(result).values()) == pytest.approx(peer.params.to_numpy(), abs=2e-4)
    assert [each.std_error for each in result.parameters.values()] == pytest.approx(peer.std_err.to_numpy(), rel=0.01)


def errors_in_other_units(keys, exponent):
    """The ratios of the standard errors, for the parameters whose errors convert by a plain factor."""
    returns = wti_returns()[-2200:]
    plain, scaled = regimevol.fit(keys, returns), regimevol.fit(keys, returns * 10**exponent)
    assert scaled.loglik + 2200 * exponent * np.log(10) == pytest.approx(plain.loglik, abs=1e-4)
    assert scaled.parameters["beta1"].estimate == pytest.approx(plain.parameters["beta1"].estimate, rel=1e-4)
    factors = dict.fromkeys(("alpha1", "gamma1", "beta1", "delta"), 1)
    if keys["mean"]["in_mean"] != "log_variance":
        factors["mu"] = 10**exponent
    return {
        name: scaled.parameters[name].std_error / factors[name] / each.std_error
        for name, each in plain.parameters.items()
        if name in factors and not each.at_bound
    }


UNIT_CASES = [
    (family, exponent, in_mean)
    for family, exponent in zip(sweep.FAMILIES, np.linspace(-8, 8, 8), strict=True)
    for in_mean in (None, "variance", "log_variance")
    if (family, in_mean) != ("aparch", "variance")  # It has the next test.
]


@pytest.mark.parametrize(("family", "exponent", "in_mean"), [*UNIT_CASES, ("egarch", 5, "volatility")])
def test_the_fit_does_not_depend_on_the_units(exponent, family, in_mean):
    ratios = errors_in_other_units({"variance": family, "mean": {"in_mean": in_mean}}, exponent)
    assert "beta1" in ratios and ratios == pytest.approx(dict.fromkeys(ratios, 1), rel=1e-2)


@pytest.mark.parametrize(("covariance", "limit"), [("opg", 1e-2), ("hessian", 1e-2), ("robust", 2e-2)])
def test_on_a_cusp_the_units_move_two_robust_errors_by_up_to_two_percent(covariance, limit):
    """Delta is 0.77, so the gradients whose differences give the Hessian are rough. The sandwich uses it twice."""
    keys = {"variance": "aparch", "mean": {"in_mean": "variance"}, "estimation": {"covariance": covariance}}
    ratios = errors_in_other_units(keys, -3)
    assert [ratios.pop("mu"), ratios.pop("beta1")] == pytest.approx([1, 1], rel=limit)
    assert ratios == pytest.approx({"alpha1": 1, "gamma1": 1, "delta": 1}, rel=1e-2)


@pytest.mark.parametrize("seed", [*range(8), 319, 668])
def test_hard_series_against_a_slow_search(seed):
    """The last two have a maximum at a beta of 0, and a higher one just beside it."""
    assert sweep.examine((seed, "garch", "normal")) == ["fits"]


@given(st.integers(0, 10_000))
def test_the_minimiser_solves_quadratic_programmes_as_scipy_does(seed):
    rng = np.random.default_rng(seed)
    root, slope, rows = rng.normal(size=(7, 5)), 3 * rng.normal(size=5), rng.normal(size=(3, 5))
    matrix, limits, lower, upper = root.T @ root, -rng.random(3), -rng.random(5) * (rng.random(5) < 0.7), np.ones(5)

    def function(x, with_gradient=True):
        return slope @ x + x @ matrix @ x / 2, slope + matrix @ x

    descent = Descent(Composed(5, function, lambda x: np.eye(5)), np.zeros(5), lower, upper, rows, limits)
    assert descent.run(1e-13, 200)
    peer = minimize(
        function, np.zeros(5), jac=True, method="SLSQP", bounds=list(zip(lower, upper, strict=True)), tol=1e-13,
        constraints={"type": "ineq", "fun": lambda x: rows @ x - limits},
    )  # fmt: skip
    assert descent.value == pytest.approx(peer.fun, abs=1e-8)
    assert (rows @ descent.x >= limits - 1e-10).all()


def test_a_run_that_is_cut_short_is_not_converged():
    with pytest.raises(regimevol.ConvergenceError, match="no optimum") as caught:
        regimevol.fit({"estimation": {"max_iterations": 1}}, wti_returns())
    assert not caught.value.attempt.converged


def test_one_regime_may_be_explosive():
    regimes = (np.arange(20_000) // 10 % 5 == 0).astype(int)
    y = garch_path(np.random.default_rng(3), 20_000, [0.1, 0.1], [0.05, 0.4], [0.8, 0.85], regimes)
    result = regimevol.fit(BY_COLUMN, {"y": y, "s": regimes})
    for name, true in {"alpha1[1]": 0.05, "alpha1[2]": 0.4, "beta1[1]": 0.8, "beta1[2]": 0.85}.items():
        assert abs(result.parameters[name].estimate - true) < 3 * result.parameters[name].std_error
    assert result.regimes[1]["persistence"] > 1 > result.persistence
    assert result.regimes[1]["long_run_variance"] is None


@pytest.mark.parametrize("with_regimes", [False, True])
def test_stationary_holds_the_optimum_on_its_boundary(with_regimes):
    regimes = np.arange(1500) // 25 % 2
    y = garch_path(np.random.default_rng(5), 1500, 0.05, 0.42, 0.66)
    keys = {"mean": "zero", **(BY_COLUMN if with_regimes else {})}
    free = regimevol.fit(keys, {"y": y, "s": regimes})
    held = regimevol.fit({**keys, "estimation": {"stationary": True}}, {"y": y, "s": regimes})
    assert free.persistence > 1 > held.persistence > 0.9999
    assert sum(each.at_bound for each in held.parameters.values()) == 1
    if not with_regimes:

        def on_boundary(x):
            model = PlainModel({"omega": x[0], "alpha1": x[1], "beta1": 1 - 1e-6 - x[1]})
            return -model.daily_loglik(y, regimes).sum()

        start = [held.parameters[name].estimate for name in ("omega", "alpha1")]
        assert -minimize(on_boundary, start, method="Nelder-Mead", options={"maxfev": 12}).fun < held.loglik + 1e-5


def test_qgarch_stays_positive_definite():
    z = np.random.default_rng(2).standard_normal(3000)
    y = PlainModel({"omega": 0.05, "alpha1": 0.05, "lambda1": -0.16, "beta1": 0.9}, "qgarch").simulate(z, [0] * 3000)
    result = regimevol.fit({"variance": "qgarch"}, y)
    found = estimates(result)
    assert found["lambda1"] ** 2 == pytest.approx(4 * found["alpha1"] * found["omega"], rel=1e-5)
    assert result.parameters["lambda1"].at_bound
    assert result.parameters["beta1"].std_error > 0


def test_gjr_keeps_alpha_plus_gamma_from_turning_negative():
    z = np.random.default_rng(0).standard_normal(2500)
    y = PlainModel({"omega": 0.1, "alpha1": 0.3, "gamma1": -0.305, "beta1": 0.8}, "gjr").simulate(z, [0] * 2500)
    result = regimevol.fit({"variance": "gjr"}, y)
    assert estimates(result)["alpha1"] + estimates(result)["gamma1"] == pytest.approx(0, abs=1e-10)
    assert (result.parameters["gamma1"].at_bound, result.parameters["gamma1"].std_error) == (True, None)
    assert result.parameters["alpha1"].std_error > 0


def test_what_is_not_identified_gets_no_error():
    y = np.random.default_rng(0).uniform(-1, 1, 2000)
    thin = regimevol.fit({"variance": "constant", "distribution": "t"}, y)
    assert (thin.parameters["nu"].identified, thin.parameters["nu"].std_error) == (False, None)
    assert {"thin_tails", "unidentified"} <= codes(thin)
    idle = regimevol.fit({"variance": "tarch", "parameters": {"alpha1": 0}}, y)
    assert (idle.parameters["gamma1"].identified, idle.parameters["gamma1"].std_error) == (False, None)
    assert idle.parameters["mu"].std_error == pytest.approx(y.std() / np.sqrt(2000), rel=0.01)


def test_ged_below_shape_one_on_simulated_spikes():
    rng = np.random.default_rng(4)
    z = rng.standard_gamma(1 / 0.7, 3000) ** (1 / 0.7) * rng.choice([-1, 1], 3000)
    y = 0.2 + garch_path(rng, 3000, 0.1, 0.1, 0.8, shocks=z / z.std())
    result = regimevol.fit({"distribution": "ged", "mean": {"ar": 1}}, y)
    for name, true in {"nu": 0.7, "mu": 0.2, "ar1": 0.0, "beta1": 0.8}.items():
        assert abs(result.parameters[name].estimate - true) < 3.5 * result.parameters[name].std_error, name
    # The GED's information on its location, which is finite above a shape of one half.
    information = 0.7**2 * math.gamma(3 / 0.7) * math.gamma(2 - 1 / 0.7) / math.gamma(1 / 0.7) ** 2
    expected = (information * (1 / result.table("fitted")["variance"]).sum()) ** -0.5
    assert 0.5 < result.parameters["mu"].std_error / expected < 2


def test_ged_below_shape_one_on_daily_power_prices():
    series = {"file": reference_file("power_france_hourly.csv"), "date": "time_local", "column": "fr"}
    series |= {"resample": {"every": "day"}, "transform": "asinh_return"}
    keys = {"data": {"fr": series}, "mean": {"ar": [1, 7]}, "variance": "constant", "distribution": "ged"}
    simple, result = regimevol.fit(keys), regimevol.fit({**keys, "variance": "garch"})
    assert simple.parameters["nu"].estimate < 1
    assert result.loglik > simple.loglik
    assert all(each.std_error or each.at_bound for each in result.parameters.values())


def test_fixed_parameters_are_held_and_a_zero_omega_gives_ewma():
    returns = wti_returns()[-500:]
    result = regimevol.fit({"mean": "zero", "parameters": {"omega": 0, "alpha1": 0.06, "beta1": 0.94}}, returns)
    squares = pd.Series([(returns**2).mean(), *returns[:-1] ** 2])
    assert result.table("fitted")["variance"].to_numpy() == pytest.approx(squares.ewm(alpha=0.06, adjust=False).mean())
    partly = regimevol.fit({"parameters": {"beta1": 0.9}}, returns)
    assert (partly.parameters["beta1"].estimate, partly.parameters["beta1"].fixed) == (0.9, True)
    assert partly.aic == pytest.approx(-2 * partly.loglik + 2 * 3)


@pytest.mark.parametrize("family", ["aparch", "egarch"])
def test_a_fixed_intercept_is_in_the_users_units(family):
    returns = wti_returns()[-2500:]
    free = regimevol.fit({"variance": family}, returns)
    held = regimevol.fit({"variance": family, "parameters": {"omega": estimates(free)["omega"]}}, returns)
    assert held.loglik == pytest.approx(free.loglik, abs=1e-4)


def test_a_coarser_fit_starts_a_finer_one(tmp_path):
    spec = ROOT / "specs" / "wti_temperature.yaml"
    coarse = regimevol.fit(spec, out=tmp_path)
    start = {"start": str(tmp_path / "wti_temperature" / "fit.json"), "starts": 1, "max_iterations": 1}
    with pytest.raises(regimevol.ConvergenceError) as caught:
        regimevol.fit(spec, overrides={"regimes.edges": [-5, 0, 10, 20], "estimation": start})
    assert caught.value.attempt.loglik >= coarse.loglik


def test_the_portable_kernels_agree(tmp_path):
    arguments = ["fit", ROOT / "specs" / "wti_temperature.yaml", "--json", "--out", tmp_path]
    arguments.append("--set=estimation.starts=1")
    for settings_ in (["--set=variance=parch", "--set=distribution=skew_t"], ["--set=variance=egarch"]):
        chosen, portable = (
            json.loads(run_cli(*arguments, *settings_, env={"REGIMEVOL_KERNELS": name}).stdout)
            for name in ("", "portable")
        )
        assert portable["loglik"] == pytest.approx(chosen["loglik"], abs=1e-5)


def test_many_mean_parameters_on_cusps_keep_their_errors():
    series = {"file": reference_file("power_2024_hourly.csv"), "date": "time_local", "column": "de_lu"}
    series |= {"resample": {"every": "day", "hours": "peak"}, "transform": "asinh_return"}
    keys = {"data": {"de": series}, "mean": {"ar": [1, 7], "seasonal": "weekday"}, "distribution": "ged"}
    result = regimevol.fit({**keys, "estimation": {"starts": 1}})
    assert all(each.std_error for name, each in result.parameters.items() if name.startswith(("mu", "ar", "b.")))
