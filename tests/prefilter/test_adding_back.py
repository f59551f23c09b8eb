"""Forecasts and simulations give the target itself."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM

import regimevol
from regimevol.fitting.fitted import resolve
from regimevol.models.protocol import Future
from tests.support.systems import NAMES, system, vecm_spec

BANDS = {"kind": "bands", "by": "temp", "count": 2}


def their_fit(data, deterministic="ci"):
    return VECM(data.to_numpy(), k_ar_diff=2, coint_rank=1, deterministic=deterministic).fit()


@pytest.mark.parametrize(("constant", "deterministic"), [("restricted", "ci"), ("unrestricted", "co")])
def test_forecast_with_a_constant_variance_is_statsmodels(constant, deterministic):
    data = system()
    # The target need not come first.
    keys = {"constant": constant, "series": NAMES[::-1]}
    spec = vecm_spec(keys, mean="zero", variance="constant", forecast={"shocks": "model", "paths": 40_000})
    found = regimevol.forecast(spec, data=data).scenarios["base"]
    mean, low, _ = (each[:, 0] for each in their_fit(data, deterministic).predict(10, alpha=0.1))
    assert found["mean"] == pytest.approx(mean, rel=1e-9)
    assert 1.6448536 * np.sqrt(found["variance"]) == pytest.approx(mean - low, rel=1e-3)
    assert found["VaR"]["0.05"][0] == pytest.approx(low[0], abs=1e-7)
    assert found["ES"]["0.05"][0] == pytest.approx(mean[0] - 2.0627128 * np.sqrt(found["variance"][0]))
    assert found["VaR"]["0.05"] == pytest.approx(low, abs=0.006)


def test_scenario_gives_the_temperature():
    data, cold = system(), [-20.0, -25.0, -30.0, -25.0]
    spec = vecm_spec(mean="zero", regimes=BANDS, forecast={"horizon": 4, "scenarios": {"cold": {"values": cold}}})
    theirs, path = their_fit(data), list(data.to_numpy())
    for temperature in cold:
        step = sum(weights @ path[-lag] for lag, weights in enumerate(theirs.var_rep, 1))
        path.append(np.array([*(step + theirs.alpha @ theirs.det_coef_coint[0])[:2], temperature]))
    found = regimevol.forecast(spec, data=data).scenarios["cold"]
    assert found["mean"] == pytest.approx(np.array(path)[-4:, 0], rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "exact_steps"), [({}, 8), ({"regimes": BANDS}, 8), ({"mean": {"ar": 1}, "parameters": {"ar1": 0.3}}, 1)]
)
def test_exact_moments_are_those_of_the_paths(keys, exact_steps):
    fitted = resolve(vecm_spec(**keys), system())
    process = fitted.process("model", "shocks")
    state = process.state_after(fitted.data, fitted.filtered, len(fitted.data))
    given = {"temp": np.linspace(0, 20, 8)[:, None]} if "regimes" in keys else {}
    future = Future(np.zeros((8, 1), dtype=np.int32), given)
    moments = process.moments(state, future)
    paths = process.advance(state, future, process.noise(np.random.SeedSequence(0)).draw(8, 100_000))[0].values[0]
    assert moments.exact_steps == exact_steps
    assert moments.mean[:, 0] == pytest.approx(paths.mean(axis=1), abs=0.002)
    assert moments.covariance[:, 0, 0] == pytest.approx(paths.var(axis=1)[:exact_steps], rel=0.025)
    assert moments.cumulative_covariance[:, 0, 0] == pytest.approx(paths.cumsum(0).var(axis=1)[:exact_steps], rel=0.025)


@pytest.mark.parametrize("count", [1, 2, 3, 400])
def test_next_mean_from_any_day_is_the_value_less_its_residual(count):
    data = system()
    fitted = resolve(vecm_spec(), data)
    process = fitted.process("model", "shocks")
    state = process.state_after(fitted.data, fitted.filtered, count)
    mean = process.moments(state, Future(np.zeros((1, 1), dtype=np.int32))).mean.item()
    assert mean == pytest.approx(data["gas"].iloc[3 + count] - fitted.filtered.residuals[0, count])


def test_hidden_regimes_forecast_the_target_too():
    data = system()
    spec = vecm_spec(mean="zero", variance="constant", regimes={"kind": "markov"})
    found = regimevol.forecast(spec, data=data).scenarios["base"]
    mean, low, _ = (each[:, 0] for each in their_fit(data).predict(10, alpha=0.1))
    assert found["mean"] == pytest.approx(mean, rel=1e-9)
    assert found["VaR"]["0.05"] == pytest.approx(low, abs=0.04)


def test_paths_do_not_depend_on_how_the_steps_are_split():
    process = resolve(vecm_spec(), system()).process("model", "shocks")

    def drawn(*stretches):
        state, noise, parts = process.resting_state(np.ones(1)), process.noise(np.random.SeedSequence(3)), []
        for steps in stretches:
            paths, state = process.advance(state, Future(np.zeros((steps, 1), dtype=np.int32)), noise.draw(steps, 4))
            parts.append(paths.values[0])
        return np.vstack(parts)

    assert drawn(1, 2, 7) == pytest.approx(drawn(10), rel=1e-12)


def test_stored_fit_forecasts_prices_from_new_rows_without_estimating_anew(tmp_path):
    data = system()
    data.assign(gas=np.exp(data["gas"])).to_csv(tmp_path / "prices.csv")
    series = {name: {"file": str(tmp_path / "prices.csv"), "column": name} for name in NAMES}
    series["gas"]["transform"] = "log"
    end = str(data.index[599].date())
    spec = vecm_spec(data=series, mean="zero", sample={"end": end}, forecast={"levels": [0.5], "shocks": "model"})
    regimevol.fit(spec, out=tmp_path)
    found = regimevol.forecast(tmp_path / "model" / "fit.json")
    theirs, recent = their_fit(data[:600]), data.to_numpy()[::-1]
    expected = (
        sum(w @ row for w, row in zip(theirs.var_rep, recent, strict=False)) + theirs.alpha @ theirs.det_coef_coint[0]
    )
    assert found.origin == str(data.index[-1].date())
    assert found.scenarios["base"]["price"]["0.5"][0] == pytest.approx(np.exp(expected[0]), rel=1e-9)
    assert not found.warnings
    table = regimevol.simulate(tmp_path / "model" / "fit.json").table()
    assert table["price"].to_numpy() == pytest.approx(np.exp(table["value"].to_numpy()))
    assert table["value"][0] == pytest.approx(data["gas"].iloc[2], abs=0.2)
    assert table["value"].diff().std() == pytest.approx(data["gas"].diff().std(), rel=0.2)
