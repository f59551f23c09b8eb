"""Forecasts that leave the data behind, prices under simple returns, and where a simulation starts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimevol
from tests.support import codes, reference_file, returns_of, wti_returns

NOISE = np.random.default_rng(0).standard_normal(500)
HIDDEN = {"regimes": {"kind": "markov", "states": 2}}


def warning(spec, data=None, horizon=10):
    result = regimevol.forecast(spec, data, overrides={"forecast.horizon": horizon, "forecast.paths": 200})
    return next((each.message for each in result.warnings if each.code == "explosive_forecast"), "")


def garch(omega, alpha, beta):
    return {"mean": "zero", "parameters": {"omega": omega, "alpha1": alpha, "beta1": beta}}


def test_a_variance_that_runs_away_warns_only_once_it_has():
    assert "runs away: its volatility" in warning(garch(0.01, 0.1, 0.92), NOISE, 252)
    assert not warning(garch(0.01, 0.1, 0.92), NOISE) + warning(garch(0.02, 0.1, 0.88), NOISE, 252)


def test_a_variance_far_below_or_above_the_samples_warns():
    assert "volatility of 8.94e-05 at step 1, far below" in warning(garch(8e-9, 0, 0), NOISE)
    assert "starts at a volatility of 20," in warning(garch(400, 0, 0), NOISE)


def test_one_of_several_series_is_named():
    spec = {"target": ["a", "b"], "parameters": {"omega": [1, 1e-6], "alpha1": np.zeros((2, 2)).tolist()}}
    spec["variance"] = {"kind": "garch", "garch_lags": 0}
    assert "of `b` has a volatility of 0.001" in warning(spec, {"a": NOISE, "b": NOISE[::-1]})


def test_a_mean_that_runs_away_warns():
    spec = {"mean": {"ar": 1, "ma": 1}, "variance": "constant"}
    fixed = {"mu": 0.001, "ar1": 1.002, "ma1": -0.999, "omega": 1}
    assert "its mean reaches" in warning({**spec, "parameters": fixed}, NOISE, 252)
    assert not warning({**spec, "parameters": fixed | {"ar1": 0.99, "ma1": -0.98}}, NOISE, 252)


def test_ttf_runs_away_over_a_year_and_not_in_its_crisis():
    spec = {"data": {"ttf": returns_of(reference_file("ttf.csv"))}, "distribution": "t"}
    assert warning(spec, horizon=252)
    assert not warning(spec) + warning({**spec, "sample": {"end": "2022-03-09"}})


@pytest.mark.parametrize("end", ["1991-01-17", "2001-09-24", "2008-12-22"])
def test_a_real_crisis_is_no_runaway(end):
    returns = wti_returns()[:end][-1000:]
    assert not warning({}, returns) + warning(regimevol.fit({}, returns[:-20]), returns)


def test_a_simple_return_below_minus_one_takes_the_price_to_zero():
    prices = 50 * np.exp(0.3 * NOISE)
    spec = {
        "data": {"p": {"transform": "simple_return", "scale": 100}}, "mean": "zero", "variance": "constant",
        "parameters": {"omega": 40**2}, "forecast": {"shocks": "model", "levels": [0.02, 0.5]},
    }  # fmt: skip
    result = regimevol.forecast(spec, {"p": prices})
    base = result.scenarios["base"]
    assert base["price"]["0.02"][0] == pytest.approx(prices[-1] * (1 + 0.4 * stats.norm.ppf(0.02)))
    # Each step ruins 0.62% of the paths, so 1.2% after two and 3.1% after five.
    assert base["price"]["0.02"][1] > 0.01 and base["price"]["0.02"][4:] == [0] * 6
    assert max(base["std_error"]["price"]["0.02"]) < prices[-1] and "price_reaches_zero" in codes(result)


@pytest.mark.parametrize("engine", [{}, HIDDEN, {"target": ["a", "b"]}], ids=["observed", "hidden", "several"])
def test_a_path_without_burn_in_starts_at_its_weekdays_level(engine):
    days = pd.date_range("2020-01-06", periods=700)
    generator, data = np.random.default_rng(1), {"x": pd.Series(5 + NOISE.repeat(2)[:700], days)}
    for name in "ab":
        values = np.full(701, 100.0)
        for t, day in enumerate(days):
            shock = generator.standard_normal() * (1 + t // 100 % 2)
            values[t + 1] = [0, 20, 20, 20, 20, 5, 0][day.day_of_week] + 2 * data["x"].iloc[t] + 0.7 * values[t] + shock
        data[name] = pd.Series(values[1:], days)[70:]
    spec = {
        "target": "a", "mean": {"ar": 1, "seasonal": "weekday", "regressors": ["x"]}, "variance": "garch",
        "simulate": {"n": 1, "paths": 60, "burn_in": 0}, **engine,
    }  # fmt: skip
    first = regimevol.simulate(spec, data).table().filter(like="value").iloc[:, 0].mean()
    sunday = data["a"][data["a"].index.day_of_week == 6].mean()
    assert first == pytest.approx(2 * data["x"].iloc[70] + 0.7 * sunday, abs=1)


@pytest.mark.parametrize("engine", [{}, HIDDEN, {"target": ["a", "b"]}], ids=["observed", "hidden", "several"])
def test_a_path_starts_at_the_variance_that_its_regressor_gives(engine):
    data = {"a": 3 * NOISE, "b": 3 * NOISE[::-1], "x": np.append(1, 1 + 0.5 * (-1) ** np.arange(499))}
    own = {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8, "c.x": 0.9}
    if "target" in engine:
        own = {f"{key}.{s}" + f".{s}" * key.endswith("1"): value for key, value in own.items() for s in "ab"}
    elif engine:
        own["transition"] = [[0.9, 0.1], [0.1, 0.9]]
    spec = {
        "target": "a", "mean": "zero", "variance": {"kind": "garch", "regressors": ["x"]}, "parameters": own,
        "simulate": {"n": 1, "burn_in": 0}, **engine,
    }  # fmt: skip
    first = regimevol.simulate(spec, data).table().filter(like="variance").iloc[0, 0]
    assert first == pytest.approx((0.1 + 0.9) / (1 - 0.9), rel=1e-2)
