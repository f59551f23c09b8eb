"""Fits that once gave a wrong number in silence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import regimevol
from regimevol.estimation.cone import Cone
from regimevol.models.margin.arma import largest_partial_correlation
from regimevol.models.reporting import to_estimate
from regimevol.workflows.backtest import walk_forward
from studies.sweep import DISTRIBUTIONS, hard_series
from tests.contract.cases import model_at_typical_values, point_of, series, spec_of
from tests.support import codes, estimates, reference_file, returns_of, wti_returns
from tests.support.plain import garch_path

STOCKS = "spanish_energy_stocks.csv"


def fit_window(file, start, end, column=None, **keys):
    data = {"y": returns_of(reference_file(file), **({"column": column} if column else {}))}
    return regimevol.fit({"data": data, "sample": {"start": start, "end": end}, **keys})


def growth_of_errors(result):
    z, p = result.table("fitted")["std_residual"], estimates(result)
    return np.log(np.abs(p["beta1"] - (p["alpha1"] * np.abs(z) + p["gamma1"] * z) / 2)).mean()


def test_egarch_is_estimated_where_its_filter_forgets_its_start():
    returns = wti_returns()
    result = regimevol.fit({"variance": "egarch"}, returns["2013-03-28":"2015-03-23"])
    assert growth_of_errors(result) < -0.01
    assert all(each.std_error for each in result.parameters.values())
    later = regimevol.forecast(
        {"variance": "egarch", "parameters": estimates(result)}, returns["2013-03-28":"2015-05-06"]
    )
    assert 2 < later.scenarios["base"]["variance"][0] < 8


def test_egarch_without_an_optimum_inside_ends_on_the_edge_and_says_so():
    result = fit_window(STOCKS, "2012-01-26", "2015-12-24", "endesa", variance="egarch", distribution="t")
    assert growth_of_errors(result) == pytest.approx(-1e-4, abs=1e-7)
    # scipy's SLSQP under the same constraint, written from the formula.
    assert result.loglik == pytest.approx(-1786.844, abs=1e-3)
    assert "not_invertible" in codes(result)


def test_fixed_values_at_which_the_filter_never_forgets_warn():
    values = {"mu": 0, "omega": 0, "alpha1": -0.01, "gamma1": -0.01, "beta1": 0.999}
    result = regimevol.fit({"variance": "egarch", "parameters": values}, wti_returns()["2013-03-28":"2014-03-23"])
    assert growth_of_errors(result) > 0
    assert "not_invertible" in codes(result)


@pytest.mark.parametrize("engine", ["observed", "haas", "ccc"])
def test_the_growth_of_errors_at_higher_orders_is_that_of_a_moved_start(engine):
    spec = spec_of("egarch", "normal", engine) | {"variance": {"kind": "egarch", "arch_lags": 2, "garch_lags": 2}}
    model, data, values = model_at_typical_values(spec, series(60))
    problem, vector = model.problem(data), np.array(list(values.values()))
    startup = model.filter(vector, data).startup
    moved = {key: (np.array(own) + 1e-3).tolist() for key, own in startup.items()}
    apart = np.abs(np.log(model.filter(vector, data, moved).variances / model.filter(vector, data, startup).variances))
    expected = np.log(apart[:, -1].max() / 1e-3) / 60
    assert problem.growth_of_errors(point_of(model, problem, values)) == pytest.approx(expected, abs=0.03)


def test_a_missing_standard_error_has_a_warning():
    result = regimevol.fit({}, wti_returns()[-600:])
    problem = result._model.problem(result._data)
    covariance, nothing = np.diag([1, np.nan, 1, 1]), np.zeros(4, dtype=bool)
    optimum = type("Optimum", (), {"at_bound": nothing, "unidentified": nothing, "converged": True})
    found = to_estimate(problem.table, optimum, np.ones(4), covariance, 0, 600, {"passed_over": 0}, [], None)
    assert [(each.code, "omega" in each.message) for each in found.notices] == [("no_std_error", True)]


def test_a_fit_that_breaks_down_does_not_end_a_backtest(monkeypatch):
    """The second refit is replaced by values whose filter collapses and then overflows."""
    honest, bad = walk_forward.refit_chain, np.array([-0.0773, -0.0001, -0.3, -0.1176, 0.9918])

    def spoilt(task):
        return [
            walk_forward.WindowFit(each.window, bad, each.learned) if i == 1 else each
            for i, each in enumerate(honest(task))
        ]

    spec, returns = {"variance": "egarch", "backtest": {"last": 100, "window": 500}}, wti_returns()[:"2015-08-01"]
    kept = regimevol.backtest(spec, returns).table()["variance"]
    monkeypatch.setattr("regimevol.workflows.backtest.refit_chain", spoilt)
    result = regimevol.backtest(spec, returns, overrides={"backtest.refit_every": 50})
    assert result.table()["variance"].to_numpy() == pytest.approx(kept.to_numpy())
    assert result.models[0]["failed_fits"] == 1
    assert "refits_failed" in codes(result)


def test_egarch_is_backtested_through_the_fall_of_2014():
    spec = {"variance": "egarch", "backtest": {"last": 2000, "refit_every": 50, "window": 500}}
    assert regimevol.backtest(spec, wti_returns()).table()["variance"].between(0.1, 50).all()


def test_the_error_of_the_mean_on_a_cusp_is_near_that_of_a_smooth_model():
    repsol = [
        fit_window(STOCKS, "2014-10-20", "2016-09-30", "repsol", variance=kind, distribution="skew_t")
        for kind in ("egarch", "gjr")
    ]
    smi = pd.read_csv(reference_file("smi.csv"), index_col=0, parse_dates=True)["ret"]["1995-10-16":"1997-10-13"]
    rough, smooth = (each.parameters["mu"] for each in repsol)
    assert rough.std_error == pytest.approx(smooth.std_error, rel=0.15)
    # With a power of 0.1 the optimum is a spike, a whole standard error from the smooth model's mean.
    rough, smooth = (regimevol.fit({"variance": kind}, smi).parameters["mu"] for kind in ("aparch", "gjr"))
    assert rough.std_error == pytest.approx(np.hypot(smooth.std_error, rough.estimate - smooth.estimate), rel=0.15)


@pytest.mark.parametrize("covariance", ["robust", "hessian", "opg"])
def test_the_error_of_the_mean_at_a_small_power_is_that_of_a_weighted_average(covariance):
    keys = {"variance": "aparch", "parameters": {"delta": 0.3}, "estimation": {"covariance": covariance}}
    result = regimevol.fit(keys, garch_path(np.random.default_rng(5), 800, 0.1, 0.1, 0.8))
    weighted = (1 / result.table("fitted")["variance"]).sum() ** -0.5
    assert result.parameters["mu"].std_error == pytest.approx(weighted, rel=0.1)


@pytest.mark.parametrize("keys", [{}, {"regimes": "markov", "variance": "constant"}, {"target": ["y", "x"]}], ids=str)
@pytest.mark.parametrize("lags", [1, 2])
def test_an_explosive_mean_warns_and_stationary_rules_it_out(keys, lags):
    shocks, y = np.random.default_rng(1).standard_normal((2, 300)), np.ones(300)
    for t in range(1, 300):
        y[t] = 1.015 * y[t - 1] + shocks[0, t]
    spec, data = {"target": "y", "mean": {"ar": lags}, **keys}, {"y": y, "x": shocks[1]}
    for stationary in (False, True):
        result = regimevol.fit({**spec, "estimation": {"stationary": stationary, "starts": 2}}, data)
        total = sum(value for name, value in estimates(result).items() if name[:2] == "ar" and name[-1] != "x")
        assert (total < 1) == stationary
        assert "explosive_mean" in codes(result)
    assert "explosive_mean" not in codes(regimevol.fit({**spec, "estimation": {"starts": 2}}, data | {"y": shocks[0]}))


@given(st.lists(st.floats(-1.2, 1.2), min_size=1, max_size=5))
def test_partial_correlations_are_below_one_just_where_the_roots_are(ar):
    radius = np.abs(np.roots([1, *-np.array(ar)])).max(initial=0)
    assert abs(radius - 1) < 1e-6 or (largest_partial_correlation(np.array(ar)) < 1) == (radius < 1)


def test_optima_that_one_start_misses():
    two_lags = {"variance": {"arch_lags": 2, "garch_lags": 2}, "distribution": "ged"}
    assert fit_window("brent.csv", "1991-04-30", "2001-03-19", **two_lags).loglik > -5108.706
    data = {
        "endesa": returns_of(reference_file(STOCKS), column="endesa"),
        "brent": returns_of(reference_file("brent.csv")),
    }
    assert regimevol.fit({"data": data, "target": list(data), "correlation": "dcc"}).loglik > -23817.901


@pytest.mark.parametrize("number", [2, 4, 16, 21])
def test_qgarch_reaches_its_optimum_on_the_constraint(number):
    keys = {"variance": "qgarch", "distribution": DISTRIBUTIONS[number % 4], "regimes": {"kind": "column", "by": "s"}}
    result = regimevol.fit(keys, hard_series(70_000 + number))
    problem = result._model.problem(result._data)
    x = problem.start_from(dict(zip(problem.table.row, problem.table.matrix(result._estimate.values), strict=True)))
    omega, alpha, linear = (problem.table.rows(group)[0] for group in ("omega", "alpha", "lambda"))

    def room(at):
        inner = problem.space.inner(at)
        return 4 * inner[omega] * inner[alpha] - inner[linear] ** 2

    assert room(x).min() == pytest.approx(0, abs=1e-6)
    assert room(x).min() > -1e-12
    near = list(zip(np.maximum(problem.lower, x - 0.01), np.minimum(problem.upper, x + 0.01), strict=True))
    rival = minimize(problem.objective.value, x, method="SLSQP", bounds=near, constraints={"type": "ineq", "fun": room})
    assert room(rival.x).min() < -1e-9 or rival.fun > problem.objective.value(x) - 1e-3


@pytest.mark.parametrize("engine", ["observed", "haas", "dcc"])
def test_the_cones_coordinates_keep_the_point_and_have_the_gradient(engine):
    model, data, values = model_at_typical_values(
        spec_of("qgarch", "t", engine) | {"variance": {"kind": "qgarch", "arch_lags": 2}}, series(200)
    )
    problem = model.problem(data)
    cone, x = Cone.of(problem), point_of(model, problem, values)
    y, value = cone.point(x), cone.objective.value
    assert cone.x(y) == pytest.approx(x)
    differences = [(value(y + step) - value(y - step)) / 2e-6 for step in 1e-6 * np.eye(len(y))]
    assert cone.objective.value_and_gradient(y)[1] == pytest.approx(differences, rel=1e-5, abs=1e-5)
