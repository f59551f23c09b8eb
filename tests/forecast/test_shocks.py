"""A scenario's shock, and paths from the last observation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimevol
from tests.support import ROOT, codes
from tests.support.books import GARCH, THREE, WTI, book, one_position

MOVE = 100 * np.log(1.3)


def stressed(spec, shock, **simulate):
    scenarios = {"scenarios": {"outage": {"shock": shock}}, "horizon": 3, "shocks": "model"}
    return {**spec, "forecast": scenarios, "simulate": {"from": "last", "scenario": "outage", **simulate}}


def test_a_shock_moves_the_price_and_the_variance_responds():
    result = regimevol.forecast(stressed(one_position(parameters=GARCH), {"oil": 0.3}), {"oil": WTI})
    calm, found = result.scenarios["base"], result.scenarios["outage"]
    assert [found["pnl"][key][level][0] for key in ("VaR", "ES") for level in ("0.01", "0.99")] == pytest.approx(
        [300 * WTI.iloc[-1]] * 4
    )
    second = 0.1 + 0.1 * (MOVE - 0.05) ** 2 + 0.87 * calm["variance"][0]
    assert found["variance"][:2] == pytest.approx([0, second], abs=0, rel=1e-12)
    assert found["inputs"] == {"shock": {"oil": 0.3}} and "explosive_forecast" not in codes(result)


@pytest.mark.parametrize("transform", ["log", "diff", "simple_return", "asinh_return"])
def test_a_shock_is_a_share_of_the_price_under_every_transform(transform):
    spec = one_position(series={"transform": transform, "scale": -3}, mean={"ar": 1})
    found = regimevol.forecast(stressed(spec, {"oil": -0.2}), {"oil": WTI}).scenarios["outage"]
    assert found["median_price"][0] == pytest.approx(0.8 * WTI.iloc[-1])


@pytest.mark.parametrize("correlation", ["constant", "dcc"])
@pytest.mark.parametrize("nu", [6, None])
@pytest.mark.parametrize("shock", [{"oil": 0.08}, {"oil": 0.08, "coal": -0.01}], ids=["one", "two"])
def test_the_other_series_are_drawn_given_the_shock(correlation, nu, shock):
    values = GARCH | {"correlation": 0.6} | ({"nu": nu} if nu else {})
    values |= {"dcc_a": 0.05, "dcc_b": 0.9} if correlation == "dcc" else {}
    spec = stressed(
        book(parameters=values, correlation=correlation, distribution="t" if nu else "normal"), shock, paths=20_000
    )
    covariance = np.array(regimevol.forecast(spec, THREE).scenarios["base"]["covariance"][0])
    given, moves = [list(THREE).index(name) for name in shock], 100 * np.log1p(list(shock.values())) - 0.05
    slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, 0])
    mean, variance = 0.05 + slopes @ moves, covariance[0, 0] - slopes @ covariance[given, 0]
    expected = stats.norm(mean, np.sqrt(variance))
    if nu:
        distance = moves @ np.linalg.solve(covariance[np.ix_(given, given)], moves)
        expected = stats.t(nu + len(given), mean, np.sqrt(variance * (nu - 2 + distance) / (nu + len(given))))
    first = regimevol.simulate(spec, THREE).table().query("t == 1")
    assert first["price.oil"].to_numpy() == pytest.approx(1.08 * THREE["oil"].iloc[-1])
    assert stats.kstest(first["value.gas"], expected.cdf).pvalue > 0.01


def test_a_hidden_state_is_drawn_given_the_shock():
    values = {"mu": 0, "omega": [1, 9], "transition": [[0.95, 0.05], [0.6, 0.4]]}
    spec = stressed(
        one_position(variance="constant", regimes="markov", parameters=values), {"oil": 0.025}, paths=20_000
    )
    scenarios = regimevol.forecast(spec, {"oil": WTI}).scenarios
    chances = scenarios["base"]["state_probabilities"][0] * stats.norm.pdf(100 * np.log(1.025), scale=[1, 3])
    chances /= chances.sum()
    first = regimevol.simulate(spec, {"oil": WTI}).table().query("t == 1")
    assert 0.1 < chances[1] < 0.9 and (first["regime"] == 2).mean() == pytest.approx(chances[1], abs=0.01)
    error = scenarios["outage"]["std_error"]["variance"][1]
    assert scenarios["outage"]["variance"][1] == pytest.approx(chances @ values["transition"] @ [1, 9], abs=3 * error)


@pytest.mark.parametrize(
    "keys", [{"variance": "swarch"}, {"regimes": {"kind": "markov", "recursion": "klaassen"}}], ids=str
)
def test_a_shock_raises_the_variance_of_hidden_models(keys):
    spec = stressed(one_position(**{"regimes": "markov", "estimation": {"starts": 2}, **keys}), {"oil": -0.3})
    scenarios = regimevol.forecast(spec, {"oil": WTI}).scenarios
    assert scenarios["outage"]["median_price"][0] == pytest.approx(0.7 * WTI.iloc[-1])
    assert scenarios["outage"]["variance"][1] > 1.5 * scenarios["base"]["variance"][1]


def test_a_mixture_has_a_shock_only_where_every_model_does():
    specs = [stressed(one_position(name="a"), {"oil": 0.3}), one_position(name="b", forecast={"horizon": 3})]
    result = regimevol.forecast(specs, {"oil": WTI}, combine=True)
    assert list(result.scenarios) == ["base"] and "scenario_not_shared" in codes(result)


@pytest.mark.parametrize("scenario", ["base", "cold_snap"])
def test_paths_from_the_last_observation_have_the_forecasts_prices(scenario):
    fitted = regimevol.fit(ROOT / "specs" / "wti_cold_snap.yaml")
    found = regimevol.forecast(fitted, overrides={"forecast.paths": 40_000}).scenarios[scenario]
    keys = {"from": "last", "paths": 40_000, "scenario": scenario}
    paths = regimevol.simulate(fitted, overrides={"simulate": keys}).table()
    assert list(paths["date"][paths["path"] == 7].astype(str)) == found["date"]
    errors = np.array(found["std_error"]["price"]["0.05"])
    for level in ("0.05", "0.95"):
        quantiles = paths.groupby("t")["price"].quantile(float(level)).to_numpy()
        assert (np.abs(quantiles - found["price"][level]) < 4 * np.sqrt(2) * np.maximum(errors, errors[1])).all()


def test_more_paths_steps_or_jobs_leave_what_was_drawn(tmp_path):
    def drawn(jobs=1, **keys):
        spec = book(simulate={"from": "last", **keys})
        regimevol.simulate(spec, THREE, jobs=jobs, out=tmp_path)
        return pd.read_csv(tmp_path / "model" / "simulate.csv")

    few, many = drawn(n=3, paths=260), drawn(2, n=5, paths=700)
    assert len(many) == 3500
    pd.testing.assert_frame_equal(few, many.query("t <= 3 and path <= 260").reset_index(drop=True))
