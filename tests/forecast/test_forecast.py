import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, stats

import regimevol
from regimevol.analysis.forecast.exact import exact_moments
from regimevol.analysis.forecast.simulated import simulate_forecast
from regimevol.analysis.forecast.tails import tail_figures
from regimevol.data.future import next_dates
from regimevol.fitting.fitted import resolve
from regimevol.spec import Spec
from regimevol.workflows.forecast import ForecastOrigin
from tests.support import ROOT, codes, estimates, returns_of, run_cli, shipped, wti_returns

Y = wti_returns()[-1500:]
SPEC = ROOT / "specs" / "wti_temperature.yaml"


@pytest.fixture(scope="module")
def banded():
    return regimevol.fit(SPEC)


def scenarios_of(model, scenarios=None, **keys):
    return regimevol.forecast(model, overrides={"forecast": {"scenarios": scenarios or {}, **keys}}).scenarios


@pytest.mark.parametrize(
    ("keys", "peer"),
    [
        ({}, {}),
        ({"variance": {"kind": "gjr", "arch_lags": 2, "garch_lags": 2}}, {"p": 2, "o": 2, "q": 2}),
        ({"mean": {"ar": [1, 3]}}, {"mean": "AR", "lags": [1, 3]}),
    ],
)
def test_analytic_forecasts_equal_archs(keys, peer):
    fitted = regimevol.fit({**keys, "estimation": {"presample": "backcast"}}, Y)
    expected = arch_model(Y, **peer).fix(list(estimates(fitted).values())).forecast(horizon=10)
    found = scenarios_of(fitted, shocks="model")["base"]
    assert found["variance"] == pytest.approx(expected.variance.iloc[-1].to_numpy(), rel=1e-9)
    assert found["mean"] == pytest.approx(expected.mean.iloc[-1].to_numpy(), rel=1e-9)
    deviation, quantile = np.sqrt(found["variance"][0]), stats.norm.ppf(0.01)
    assert found["VaR"]["0.01"][0] == pytest.approx(found["mean"][0] + deviation * quantile)
    assert found["ES"]["0.99"][0] == pytest.approx(found["mean"][0] + deviation * stats.norm.pdf(quantile) / 0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"mean": {"ar": 1, "ma": 2}, "parameters": {"ar1": 0.6, "ma1": [0.3, -0.4]}},
        {"variance": "gjr", "distribution": "skew_t", "parameters": {"nu": 12, "skew": [-0.5, 0.4]}},
        {"variance": {"kind": "qgarch", "arch_lags": 2}, "switching": ["g"]},
        {"variance": "egarch"},
        {"variance": "egarch", "distribution": "ged"},
        {"variance": "constant", "mean": {"seasonal": "weekday"}},
    ],
    ids=str,
)
def test_analytic_forecasts_agree_with_simulated_ones(keys):
    regimes = {"kind": "periodic", "pattern": [1, 1, 2]}
    component = ForecastOrigin.of(resolve({**keys, "regimes": regimes}, Y)).members[0].components["base"]
    exact = exact_moments([component])
    drawn = simulate_forecast([component], np.ones(1), [0.05], 100_000, np.random.SeedSequence(1), True)
    assert exact.exact_steps == 10
    for column, name in enumerate(("mean", "covariance", "cumulative_covariance")):
        gap = np.abs(getattr(exact, name) - getattr(drawn, name)).ravel()
        assert (gap <= 4 * drawn.errors[:, column] + 1e-9).all(), name
    assert drawn.errors[-1, 1] < 0.01 * exact.covariance[-1]


def test_a_simulated_aparch_forecast_agrees_with_archs():
    fitted = regimevol.fit({"variance": "aparch", "estimation": {"presample": "backcast"}}, Y)
    peer = arch_model(Y, vol="APARCH", o=1).fix(list(estimates(fitted).values()))
    draw = np.random.default_rng(0).standard_normal
    paths = peer.forecast(horizon=10, method="simulation", simulations=100_000, rng=draw).simulations
    found = scenarios_of(fitted, shocks="model")["base"]
    errors, sums = found["std_error"], paths.values[0].sum(axis=1)
    assert (found["exact_steps"], errors["variance"][0]) == (1, 0)
    assert abs(found["variance"][-1] - paths.variances[0, :, -1].mean()) < 4 * errors["variance"][-1]
    assert abs(found["cumulative_VaR"]["0.05"][-1] - np.quantile(sums, 0.05)) < 4 * errors["cumulative_VaR"]["0.05"][-1]


def test_monte_carlo_errors_match_the_spread_over_repeats():
    figures = tail_figures(np.random.default_rng(0).standard_normal((400, 5000)), [0.01, 0.95])
    assert figures[2:].mean(axis=-1) == pytest.approx(figures[:2].std(axis=-1), rel=0.15)
    assert figures[:2].mean(axis=-1) == pytest.approx(np.array([[-2.326, 1.645], [-2.665, 2.063]]), abs=0.015)


def test_scenarios_follow_the_recursion_and_share_their_random_numbers(banded):
    given = {"cold": {"values": [-4, 5, 12]}, "same": {"regimes": [1, 2, 3]}}
    found, values = scenarios_of(banded, given, horizon=3), estimates(banded)
    last = banded.table("fitted").iloc[-1]
    square, variance, expected = last["residual"] ** 2, last["variance"], []
    for j in (1, 2, 3):
        square = variance = values[f"omega[{j}]"] + values[f"alpha1[{j}]"] * square + values[f"beta1[{j}]"] * variance
        expected.append(variance)
    assert found["cold"]["variance"] == pytest.approx(expected)
    assert found["cold"]["cumulative_variance"] == pytest.approx(np.cumsum(expected))
    assert found["cold"]["cumulative_ES"] == found["same"]["cumulative_ES"]
    assert found["cold"]["date"] == ["2016-08-29", "2016-08-30", "2016-08-31"]
    assert found["cold"]["price"]["0.05"] == pytest.approx(
        47.64 * np.exp(np.array(found["cold"]["cumulative_VaR"]["0.05"]) / 100)
    )
    assert scenarios_of(banded, given, horizon=2)["cold"]["VaR"]["0.01"] == found["cold"]["VaR"]["0.01"][:2]


def test_an_ensemble_is_the_mixture_of_its_members(tmp_path):
    fitted = regimevol.fit(SPEC, overrides={"switching": ["mu", "omega"], "parameters": {"mu": [-2, 0, 1]}})
    file = tmp_path / "members.csv"
    file.write_text("date,a,b\n2016-08-29,-5,20\n2016-08-30,-5,20\n")
    given = {"both": {"file": str(file)}, "a": {"values": [-5, -5]}, "b": {"values": [20, 20]}}
    found = scenarios_of(fitted, given, horizon=2, shocks="model")
    means, variances = (np.array([found[name][key] for name in "ab"]) for key in ("mean", "variance"))
    assert found["both"]["variance"] == pytest.approx(variances.mean(axis=0) + means.var(axis=0))
    quantile = optimize.brentq(lambda q: stats.norm.cdf(q, means[:, 0], np.sqrt(variances[:, 0])).mean() - 0.01, -30, 0)
    assert found["both"]["VaR"]["0.01"][0] == pytest.approx(quantile)
    with pytest.raises(regimevol.DataError, match="no value for 2016-08-31"):
        scenarios_of(fitted, {"both": given["both"]}, horizon=3)


def test_the_default_uses_the_drivers_own_rows_and_then_the_climate():
    temperature = pd.read_csv(shipped("chicago_temperature.csv"), index_col="date", parse_dates=True)["temp_c"]
    keys = {"regimes": {"kind": "bands", "by": "temp", "edges": [0, 10]}, "forecast": {"horizon": 3}}
    data = {"oil": wti_returns()["2001-02":"2015-12-14"], "temp": temperature[:"2015-12-15"]}
    found = regimevol.forecast(keys, data).scenarios["base"]
    assert found["source"] == "temp: its own rows to step 1, then the climate of 14 past years"
    past = temperature[[f"{year}-12-17" for year in range(2001, 2015)]]
    assert found["regime_probabilities"][2][0] == pytest.approx((past < 0).mean())
    assert max(found["regime_probabilities"][0]) == 1


def test_regressors_need_future_values():
    x = pd.Series(np.cos(np.arange(1500)), Y.index)
    keys = {"mean": {"regressors": ["x"]}, "parameters": {"mu": 0, "b.x": 2}, "forecast": {"horizon": 1}}
    with pytest.raises(regimevol.DataError, match="`x` has no value for 2019-01-04"):
        regimevol.forecast(keys, {"y": Y, "x": x})
    given = {"forecast.scenarios": {"up": {"regressors": {"x": [3]}}}}
    assert regimevol.forecast(keys, {"y": Y, "x": x}, overrides=given).scenarios["up"]["mean"] == [6]
    lagged = regimevol.forecast({**keys, "data": {"y": {}, "x": {"lag": 1}}}, {"y": Y, "x": x})
    assert lagged.scenarios["base"]["mean"] == pytest.approx([2 * x.iloc[-1]])


@pytest.mark.parametrize(
    ("index", "holidays", "expected"),
    [
        (pd.bdate_range(end="2024-12-20", periods=30), ["2024-12-24"], ["2024-12-23", "2024-12-25"]),
        (pd.date_range(end="2024-12-20", periods=30), [], ["2024-12-21", "2024-12-22"]),
        (pd.date_range(end="2024-12-20", periods=30, freq="W-FRI"), [], ["2024-12-27", "2025-01-03"]),
        (pd.date_range(end="2023-12-31", periods=30, freq="ME"), [], ["2024-01-31", "2024-02-29"]),
        (pd.date_range(end="2023-12-01", periods=30, freq="MS"), [], ["2024-01-01", "2024-02-01"]),
    ],
)
def test_steps_keep_the_samples_rhythm(index, holidays, expected):
    assert (
        next_dates(index.to_numpy().astype("datetime64[D]"), 2, Spec(forecast={"holidays": list(holidays)}))
        .astype(str)
        .tolist()
        == expected
    )


@pytest.mark.parametrize("transform", ["log_return", "simple_return", "diff", "asinh_return"])
def test_price_quantiles_undo_the_transform(transform):
    keys = {"data": {"wti": returns_of(shipped("wti.csv"), transform=transform)}, "sample": {"last": 1500}}
    found = regimevol.forecast(keys).scenarios["base"]
    change = found["VaR"]["0.05"][0] / 100
    undone = {"log_return": 46.92 * np.exp(change), "simple_return": 46.92 * (1 + change), "diff": 46.92 + change}
    expected = undone.get(transform, np.sinh(np.arcsinh(46.92) + change))
    assert abs(found["price"]["0.05"][0] - expected) <= 4 * found["std_error"]["price"]["0.05"][0] + 1e-9


def test_a_stored_fit_filters_to_the_newest_row(tmp_path):
    lines = (ROOT / "data" / "wti.csv").read_text().splitlines(keepends=True)
    file, stored = tmp_path / "wti.csv", tmp_path / "model" / "fit.json"
    file.write_text("".join([lines[0], *lines[-600:-5]]))
    fitted = regimevol.fit({"data": {"wti": returns_of(file)}}, out=tmp_path)
    file.write_text("".join([lines[0], *lines[-600:]]))
    result, values = regimevol.forecast(stored), estimates(fitted)
    last = fitted.table("fitted").iloc[-1]
    variance = last["variance"]
    for value in (last["value"], *Y[-5:]):
        variance = values["omega"] + values["alpha1"] * (value - values["mu"]) ** 2 + values["beta1"] * variance
    assert (result.origin, codes(result)) == ("2019-01-03", set())
    assert result.scenarios["base"]["variance"][0] == pytest.approx(variance)
    file.write_text("".join([lines[0], *lines[-600:-300], *lines[-299:]]))
    assert codes(regimevol.forecast(stored)) == {"data_changed"}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda fit: json.dumps(fit)[:500], "damaged"),
        (lambda fit: json.dumps({**fit, "format": 2}), "newer"),
        (lambda fit: json.dumps({**fit, "derived": {**fit["derived"], "regimes": {"labels": []}}}), "damaged"),
        (lambda fit: json.dumps({**fit, "parameters": {**fit["parameters"], "mu": {"estimate": None}}}), "`mu`"),
        (lambda fit: json.dumps({key: value for key, value in fit.items() if key != "spec"}), "`spec`"),
    ],
)
def test_a_damaged_fit_is_refused(tmp_path, damage, message):
    document = regimevol.fit(SPEC, out=tmp_path).to_dict()
    (tmp_path / "wti_temperature" / "fit.json").write_text(damage(document))
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.forecast(tmp_path / "wti_temperature" / "fit.json")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scenarios": {"short": {"values": [1, 2]}}}, "short.values.*2 values.*horizon of 10"),
        ({"scenarios": {"odd": {"regimes": [4] * 10}}}, "no regime 4"),
        ({"levels": [1.5]}, "levels"),
        ({"weights": [1]}, "several series"),
    ],
)
def test_bad_settings_are_named(banded, keys, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.forecast(banded, overrides={"forecast": keys})


def test_combine_adds_the_equal_weight_mixture(tmp_path):
    for name, variance in (("a", "garch"), ("b", "constant")):
        spec = {"data": {"wti": returns_of(shipped("wti.csv"))}, "variance": variance}
        (tmp_path / f"{name}.yaml").write_text(json.dumps(spec))
    done = run_cli("forecast", "a.yaml", "b.yaml", "--combine", "--horizon", 2, "--json", cwd=tmp_path)
    a, b, average = (json.loads(line)["scenarios"]["base"] for line in done.stdout.splitlines())
    expected = (a["variance"][1] + b["variance"][1]) / 2 + (a["mean"][1] - b["mean"][1]) ** 2 / 4
    assert average["variance"][1] == pytest.approx(expected)
    assert list(pd.read_csv(tmp_path / "results" / "average" / "forecast.csv")["date"]) == ["2019-01-04", "2019-01-07"]
