import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.render import as_text
from tests.comparison.samples import BANDS, weather_and_returns, with_oil
from tests.support import ROOT, codes, run_cli

DATA = with_oil(weather_and_returns(900, 8, cold_factor=3), 9)
DATA["price"] = 0.3 * DATA["temp"].rolling(20, min_periods=1).mean() + DATA["gas"].ewm(alpha=0.1).mean() * 10
DAYS = DATA["gas"].index
FORECASTS = "^(mean|variance|VaR|ES)"
MODELS = {
    "plain": {},
    "learned": {
        "data": {"gas": {"outliers": {"threshold": 3}}, "temp": {}, "oil": {}, "price": {}},
        "regimes": {"kind": "bands", "by": "temp", "count": 2, "relative_to": "seasonal"},
        "mean": {"ar": 1, "regressors": ["temp"], "seasonal": "weekend"},
    },
    "simulated": {"distribution": "t", "mean": {"in_mean": "volatility"}, "estimation": {"starts": 1}},
    "hidden": {"regimes": "markov", "variance": "constant", "estimation": {"starts": 2}},
    "several": {"target": ["gas", "oil"], "correlation": "dcc", "regimes": BANDS, "switching": ["omega"]},
    "prefilter": {
        "target": "price",
        "prefilter": {"kind": "vecm", "series": ["price", "temp"], "lags": 2, "rank": 1},
        "regimes": BANDS,
    },
}


def run(spec, data=DATA, **keys):
    return regimevol.backtest({**spec, "backtest": keys, "forecast": {"paths": 2000}}, data)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("name", MODELS)
def test_no_forecast_sees_the_future(name, horizon):
    """The targets change after day t, and the driver after t + horizon."""
    t, rng = 880, np.random.default_rng(0)
    changed = {key: series.copy() for key, series in DATA.items()}
    for key, series in changed.items():
        first = t + 1 + horizon * (key == "temp")
        series.iloc[first:] += 5 * rng.standard_normal(len(series) - first) + 4
    keys = {"last": 40, "refit_every": 8, "window": 600, "horizon": horizon}
    before, after = (run(MODELS[name], data, **keys).table() for data in (DATA, changed))
    made = (before["origin"] <= DAYS[t]).to_numpy()
    before, after = before.filter(regex=FORECASTS).to_numpy(), after.filter(regex=FORECASTS).to_numpy()
    assert made.sum() == 21 + horizon and np.array_equal(before[made], after[made])
    assert (before[~made] != after[~made]).any(axis=1).all()


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("name", MODELS)
def test_a_day_is_what_fit_and_forecast_give_at_its_origin(name, horizon):
    spec = {**MODELS[name], "forecast": {"horizon": horizon, "paths": 20_000}}
    row = regimevol.backtest({**spec, "backtest": {"last": 4, "horizon": horizon}}, DATA).table().iloc[-1]
    fit = regimevol.fit(spec, DATA, overrides={"sample.end": DAYS[-4 - horizon].date()})
    ahead = regimevol.forecast(fit, DATA, overrides={"sample.end": DAYS[-1 - horizon].date()}).scenarios["base"]
    assert (ahead["date"][-1], row["origin"]) == (str(DAYS[-1].date()), DAYS[-1 - horizon])
    for key in ("mean", "variance"):
        assert row[key] == pytest.approx(ahead[key][-1], rel=1e-9, abs=6 * ahead["std_error"][key][-1])
    for key in ("VaR", "ES"):
        for level, steps in ahead[key].items():
            noise = ahead["std_error"][key][level][-1]
            assert row[f"{key}.{level}"] == pytest.approx(steps[-1], rel=1e-9, abs=6 * noise)


@pytest.mark.parametrize("window", [700, "expanding"])
@pytest.mark.parametrize("spec", [{}, {"variance": "gjr", "distribution": "t", "regimes": BANDS, "switching": ["g"]}])
def test_daily_warm_refits_reach_what_separate_fits_do(spec, window):
    result = run(spec, last=60, refit_every=1, window=window)
    assert (result.models[0]["fits"], result.models[0]["failed_fits"]) == (60, 0)
    for day in (1, 59):
        sample = {"end": DAYS[839 + day].date(), "last": None if window == "expanding" else window}
        ahead = regimevol.forecast({**spec, "sample": sample, "forecast": {"horizon": 1}}, DATA).scenarios["base"]
        assert result.table()["variance"][day] == pytest.approx(ahead["variance"][0], rel=1e-4)


def test_losses_of_a_fixed_model_by_hand():
    result = run({"parameters": {"mu": 0.1, "omega": 0.2, "alpha1": 0.1, "beta1": 0.7}}, last=200)
    errors, variances = DATA["gas"].to_numpy() - 0.1, [1.0]
    for error in errors[:-1]:
        variances.append(0.2 + 0.1 * error**2 + 0.7 * variances[-1])
    squares, variances = errors[-200:] ** 2, np.array(variances[-200:])
    (model,) = result.models
    assert model["mse"] == pytest.approx(np.mean((squares - variances) ** 2))
    assert model["qlike"] == pytest.approx(np.mean(np.log(variances) + squares / variances))
    days = result.table()
    assert model["VaR"]["0.05"]["hits"] == (days["value"] < days["VaR.0.05"]).sum() == days["hit.0.05"].sum() > 0
    assert model["VaR"]["0.95"]["hits"] == (days["value"] > days["VaR.0.95"]).sum() > 0


def test_outliers_are_scored_as_they_happened():
    data = {**DATA, "gas": DATA["gas"].where(DAYS[-5] != DAYS, 50.0)}
    assert run(MODELS["learned"], data, last=10).table()["value"].max() == 50


@pytest.mark.parametrize("outliers", [None, {"threshold": 99}])
def test_a_periodic_pattern_keeps_its_phase_in_a_rolling_window(outliers):
    values = np.random.default_rng(1).standard_normal(600) * np.resize([1, 1, 10], 600)
    spec = {"regimes": {"kind": "periodic", "pattern": [1, 1, 2]}, "data": {"y": {"outliers": outliers}}}
    days = run({**spec, "variance": "constant"}, {"y": values}, last=30, refit_every=1, window=301).table()
    assert np.array_equal(days["variance"] > 20, np.resize([False, False, True], 30))


def test_a_failed_refit_keeps_the_last_parameters():
    """The cold days leave the rolling window, in the middle of one task and for the whole of the next."""
    data = {**DATA, "temp": pd.Series(np.where((np.arange(900) // 100) == 4, 0.0, 20.0), DAYS)}
    spec = {"regimes": BANDS, "variance": "constant"}
    result = run(spec, data, last=200, refit_every=20, window=250)
    (model,) = result.models
    assert (model["fits"], model["failed_fits"]) == (10, 7) and "refits_failed" in codes(result)
    assert "is empty" in model["failures"][0]["cause"]
    variances = result.table()["variance"]
    assert variances[40:].nunique() == 1 and variances.nunique() == 3


@pytest.mark.parametrize("horizon", [1, 2])
def test_the_average_is_a_mixture(horizon):
    from scipy import stats

    def fixed(mu, omega):
        forecast = {"shocks": "model", "paths": 40_000}
        return {"variance": "constant", "parameters": {"mu": mu, "omega": omega}, "forecast": forecast}

    overrides = {"backtest": {"last": 2, "horizon": horizon}}
    row = regimevol.backtest([fixed(0, 1), fixed(1, 9)], DATA, combine=True, overrides=overrides).table().iloc[-1]
    assert (row["model"], row["mean"], row["variance"]) == ("average", 0.5, 5.25)
    chance = (stats.norm.cdf(row["VaR.0.05"]) + stats.norm.cdf(row["VaR.0.05"], 1, 3)) / 2
    assert chance == pytest.approx(0.05, abs=1e-9 if horizon == 1 else 0.003)


def test_the_verdict_names_a_real_lead():
    data = weather_and_returns(1600, 10, cold_factor=15)
    specs = [{"name": "flat", "variance": "constant"}, {"name": "bands", "regimes": BANDS}]
    result = regimevol.backtest(specs, data)
    assert result.winner == "bands" and result.confidence_set["models"] == ["bands"]
    assert "is more than noise" in result.verdict and "rules out flat" in result.verdict
    text = " ".join(as_text(result.to_dict()).split())
    assert text.endswith(result.verdict) and "taken as known over the horizon: temp" in text


def test_models_end_on_the_same_day():
    result = regimevol.backtest([{}, {"sample": {"end": "2012-01-31"}, "backtest": {"last": 50}}], DATA)
    assert result.sample["end"] == "2012-01-31" and {"common_days", "short_backtest"} <= codes(result)
    assert [(each["name"], each["n"]) for each in result.models] == [("model", 50), ("model-2", 50)]


@pytest.mark.parametrize(
    ("specs", "error", "message"),
    [
        ([{"backtest": {"last": 50}}, {"backtest": {"last": 60}}], regimevol.SpecError, "share one backtest"),
        ([{}, {"target": "oil"}], regimevol.SpecError, "different values"),
        ([{}, {"data": {"gas": {"drop": ["2012-06-01"]}}}], regimevol.SpecError, "only one has 2012-06-01"),
        ([{"backtest": {"window": "fixed", "refit_every": 5}}], regimevol.SpecError, "never refitted"),
        ([{"backtest": {"last": 2000}}], regimevol.DataError, "Lower `backtest.last`"),
        ([{"backtest": {"window": 401}}], regimevol.DataError, "backtest.window"),
        ([{"regimes": {"kind": "breaks", "dates": ["2012-01-01"]}}], regimevol.DataError, "first window"),
        (["results/gas/fit.json"], regimevol.SpecError, "Name its spec"),
        ([], regimevol.SpecError, "No spec"),
    ],
)
def test_wrong_calls(specs, error, message):
    with pytest.raises(error, match=message):
        regimevol.backtest(specs, DATA)


def test_workers_do_not_change_a_byte(tmp_path):
    specs = [ROOT / "specs" / f"wti_{name}.yaml" for name in ("plain", "temperature")]
    keys = {"backtest.last": 110, "backtest.refit_every": 25, "backtest.horizon": 2, "forecast.paths": 500}
    regimevol.backtest(specs, out=tmp_path / "one", overrides=keys, combine=True)
    settings = [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]
    done = run_cli("backtest", *specs, *settings, "--combine", "--jobs", 2, "--out", tmp_path / "two")
    assert done.returncode == 0 and "Verdict" in done.stdout
    for name in ("backtest.json", "backtest.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
