"""Simulation and forecasts against the filter and against closed forms, and the commands that build on them."""

import numpy as np
import pytest
from scipy import stats

import regimevol
from regimevol.models.protocol import Future
from regimevol.models.several.correlations import unit_diagonal
from regimevol.models.several.shocks import Draws, unpacked
from tests.support import ROOT, estimates
from tests.support.several import made_up_series, made_up_values, model_and_data

NAMES = ["power", "gas", "oil"]
EXAMPLE = ROOT / "specs" / "brent_wti.yaml"
RICH = {
    "target": NAMES,
    "mean": {"ar": [2], "ma": 1, "regressors": ["x"]},
    "variance": {"kind": "gjr", "arch_lags": 2, "garch_lags": 2, "spillovers": "all", "regressors": ["x"]},
    "regimes": {"kind": "column", "by": "s"},
}


def rich(**keys):
    model, data = model_and_data({**RICH, **keys}, made_up_series(NAMES, 200))
    values = made_up_values(model)
    return model, data, values, model.filter(values, data)


def future_of(data, rows):
    return Future(data.regimes[rows, None], {"x": data.columns["x"][rows, None]})


@pytest.mark.parametrize("seen", [2, 3, 150])
@pytest.mark.parametrize("correlation", ["constant", "dcc"])
def test_the_filters_own_shocks_give_the_data_back(correlation, seen):
    model, data, values, filtered = rich(correlation=correlation)
    process, days = model.process(values), slice(seen - filtered.first, None)
    shocks = process.shocks
    daily = unit_diagonal(unpacked(filtered.internals.packed.T)) if shocks.a else shocks.targets[filtered.regimes]
    white = np.linalg.solve(shocks.root(daily), filtered.standardised.T[:, :, None])[days].transpose(0, 2, 1)
    state = process.state_after(data, filtered, seen)
    paths, _ = process.advance(state, future_of(data, slice(seen, None)), Draws(np.ascontiguousarray(white), []))
    np.testing.assert_allclose(paths.variances[:, :, 0], filtered.variances[:, days], rtol=1e-9)
    np.testing.assert_allclose(paths.values[:, :, 0], [data.targets[name][seen:] for name in NAMES], atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "empirical"),
    [
        ({"correlation": "dcc", "distribution": "t", "parameters": {"nu": [8, 12, 30]}}, False),
        ({}, False),
        ({}, True),
    ],
)
def test_exact_moments_and_the_next_step_match_simulation(keys, empirical):
    model, data, values, filtered = rich(**keys)
    process, paths = model.process(values, filtered if empirical else None), 60_000
    state, future = process.state_after(data, filtered, 150), future_of(data, slice(150, 155))
    drawn = process.advance(state, future, process.noise(np.random.SeedSequence(1)).draw(5, paths))[0].values
    exact = process.moments(state, future)

    def agrees(terms, expected):
        return (np.abs(terms.mean(axis=-1) - expected) < 4 * terms.std(axis=-1) / np.sqrt(paths)).all()

    apart = drawn - exact.mean.T[:, :, None]
    assert agrees(apart, 0)
    assert agrees(apart[:, None, 0] * apart[None, :, 0], exact.covariance[0])
    assert agrees(apart**2, np.einsum("tii->it", exact.covariance))
    assert agrees(apart.cumsum(axis=1) ** 2, np.einsum("tii->it", exact.cumulative_covariance))
    weights = np.array([1, -2, 0.5])
    predictive = process.next_step(state, future, weights)
    quantile = predictive.quantile(0.05) + 1e-9
    assert agrees(weights @ drawn[:, 0] <= quantile, predictive.cdf(quantile))


def test_two_draws_give_what_one_longer_draw_would():
    model, data, values, _ = rich(correlation="dcc", distribution="t", switching=["nu", "correlation"])
    process, seed = model.process(values), np.random.SeedSequence(5)
    state = process.resting_state(np.full(3, 1 / 3))
    whole, _ = process.advance(state, future_of(data, slice(9)), process.noise(seed).draw(9, 4))
    noise = process.noise(seed)
    _, middle = process.advance(state, future_of(data, slice(4)), noise.draw(4, 4))
    rest, _ = process.advance(middle, future_of(data, slice(4, 9)), noise.draw(5, 4))
    np.testing.assert_array_equal(rest.values, whole.values[:, 4:])


def test_a_portfolios_risk_follows_from_the_covariance_matrix(tmp_path):
    fit = regimevol.fit(EXAMPLE, out=tmp_path)
    base = regimevol.forecast(tmp_path / "brent_wti" / "fit.json").to_dict()["scenarios"]["base"]
    values, last, names = estimates(fit), fit.table("fitted").iloc[-1], ("brent", "wti")
    means = [values[f"mu.{i}"] + values[f"ar1.{i}"] * last[f"value.{i}"] for i in names]
    variances = [
        values[f"omega.{i}"] + values[f"beta1.{i}.{i}"] * last[f"variance.{i}"]
        + sum(values[f"alpha1.{i}.{j}"] * last[f"residual.{j}"] ** 2 for j in names)
        for i in names
    ]  # fmt: skip
    cross, nu = values["rho.brent.wti[2]"] * np.sqrt(np.prod(variances)), values["nu"]
    np.testing.assert_allclose(base["covariance"][0], [[variances[0], cross], [cross, variances[1]]], rtol=1e-10)
    spread = stats.t(nu, means[0] - means[1], np.sqrt((sum(variances) - 2 * cross) * (nu - 2) / nu))
    assert base["VaR"]["0.01"][0] == pytest.approx(spread.ppf(0.01), rel=1e-8)
    assert base["ES"]["0.01"][0] == pytest.approx(spread.expect(ub=spread.ppf(0.01), conditional=True), rel=1e-6)
    assert np.linalg.eigvalsh(base["covariance"]).min() > 0


def test_each_scenario_has_its_regimes_correlation():
    scenarios = {"together": {"regimes": [1, 1]}, "apart": {"regimes": [2, 2]}}
    keys = {"forecast": {"horizon": 2, "scenarios": scenarios}}
    found = regimevol.forecast(ROOT / "specs" / "zakoian_bernoulli.yaml", overrides=keys).to_dict()["scenarios"]
    for name, rho in (("together", 0.9), ("apart", -0.1)):
        assert unit_diagonal(np.array(found[name]["covariance"]))[0, 0, 1] == pytest.approx(rho)


def test_compare_select_and_backtest_take_several_series():
    richer = regimevol.fit(EXAMPLE)
    simpler = regimevol.fit(EXAMPLE, overrides={"name": "simpler", "variance.spillovers": "none"})
    (test,) = regimevol.compare([simpler, richer]).to_dict()["tests"]
    assert (test["df"], test["lr"]) == (2, pytest.approx(2 * (richer.loglik - simpler.loglik)))
    chosen = regimevol.select(EXAMPLE, overrides={"select.candidates": {"correlation": ["constant", "dcc"]}}).to_dict()
    assert richer.bic in [pytest.approx(each["bic"]) for each in chosen["candidates"]]
    keys = {"backtest": {"last": 40, "refit_every": 20}}
    (scored,) = regimevol.backtest(EXAMPLE, overrides=keys).to_dict()["models"]
    assert scored["n"] == 40 and np.isfinite(scored["qlike"])
