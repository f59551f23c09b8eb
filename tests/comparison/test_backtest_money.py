"""Sums over the horizon, the gains of positions, exceptions and the traffic light."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimevol
from regimevol.analysis.backtest.traffic_light import zone_of
from regimevol.render import as_text
from studies import overlap
from tests.comparison.samples import weather_and_returns, with_oil

RETURNS = with_oil(weather_and_returns(900, 8), 9)
DATA = {name: 30 * np.exp(RETURNS[name].cumsum() / 100) for name in ("gas", "oil")}
DAYS = DATA["gas"].index
PRICES = {"data": {name: {"transform": "log_return", "scale": 100} for name in DATA}, "currency": "EUR"}
LONG = {**PRICES, "positions": {"gas": 100_000}}
BOOK = {**PRICES, "target": ["gas", "oil"], "positions": {"gas": 100_000, "oil": -40_000}}
LEVELS = {"data": {name: {"transform": "log"} for name in DATA}, "positions": {"gas": 1000}}
MODELS = {
    "sum": {**PRICES, "variance": "tarch", "mean": {"ar": 1}},
    "long": {**LONG, "distribution": "t"},
    "hidden": {**LONG, "regimes": "markov", "variance": "constant", "estimation": {"starts": 2}},
    "book": BOOK,
    "one of two": {**BOOK, "positions": {"oil": -500}},
    "prefilter": {**LEVELS, "prefilter": {"kind": "vecm", "series": ["gas", "oil"], "lags": 2, "rank": 1}},
}


def run(spec, data=DATA, paths=1000, **keys):
    keys = {"cumulative": "prefilter" not in spec, **keys}
    return regimevol.backtest({**spec, "backtest": keys, "forecast": {"paths": paths}}, data)


@pytest.mark.parametrize("horizon", [1, 6])
@pytest.mark.parametrize("name", MODELS)
def test_no_forecast_sees_later_prices(name, horizon):
    noise = np.where(np.arange(900) > 890, np.random.default_rng(0).uniform(1.02, 1.1, 900), 1)
    before, after = (
        run(MODELS[name], data, last=12, horizon=horizon).table()
        for data in (DATA, {key: prices * noise for key, prices in DATA.items()})
    )
    made = (before["origin"] <= DAYS[890]).to_numpy()
    before, after = (each.filter(regex="^(mean|variance|VaR|ES)").to_numpy() for each in (before, after))
    assert made.sum() == 3 + horizon and np.array_equal(before[made], after[made])
    assert (before[~made] != after[~made]).any(axis=1).all()


@pytest.mark.parametrize("horizon", [1, 6])
@pytest.mark.parametrize("name", MODELS)
def test_a_day_is_what_forecast_gives_at_its_origin(name, horizon):
    spec = {**MODELS[name], "forecast": {"horizon": horizon, "paths": 20_000}}
    row = run(spec, paths=20_000, last=1, horizon=horizon).table().iloc[0]
    ahead = regimevol.forecast(spec, {key: prices[:-horizon] for key, prices in DATA.items()}).scenarios["base"]
    errors, key = ahead["std_error"], "variance" if name == "prefilter" else "cumulative_variance"
    assert row["variance"] == pytest.approx(ahead[key][-1], rel=1e-7, abs=6 * errors[key][-1])
    if name != "prefilter":
        assert row["mean"] == pytest.approx(sum(ahead["mean"]), rel=1e-7, abs=6 * sum(errors["mean"]))
    for key in ("VaR", "ES"):
        theirs, noise = (each["pnl"][key] if "pnl" in each else each[f"cumulative_{key}"] for each in (ahead, errors))
        for level, steps in theirs.items():
            assert row[f"{key}.{level}"] == pytest.approx(steps[-1], rel=1e-7, abs=6 * noise[level][-1])


@pytest.mark.parametrize("horizon", [1, 10])
def test_gains_exceptions_and_the_light_by_hand(horizon):
    data = {name: {**keys, "outliers": {"threshold": 2.5}} for name, keys in PRICES["data"].items()}
    result = run({**BOOK, "data": data}, last=300, horizon=horizon, levels=[0.05])
    days, own = result.table(), result.models[0]["VaR"]["0.05"]
    gains = (100_000 * DATA["gas"] - 40_000 * DATA["oil"]).diff(horizon)[-300:]
    assert days["gain"].to_numpy() == pytest.approx(gains.to_numpy(), abs=1e-5)
    sums = ((RETURNS["gas"] + RETURNS["oil"]) / 2).rolling(horizon).sum()[-300:]
    assert days["sum"].to_numpy() == pytest.approx(sums.to_numpy(), abs=1e-9)
    hits = gains < days["VaR.0.05"].to_numpy()
    assert own["exceptions"] == [str(day.date()) for day in gains.index[hits]] and own["hits"] == hits.sum() > 0
    apart = hits[::-horizon][::-1]
    counts, light = apart.rolling(min(250, len(apart))).sum(), own["traffic_light"]
    assert (light["hits"], light["worst"], light["every"]) == (counts.iloc[-1], counts.max(), horizon)
    assert (light["zone"] == "green") == (stats.binom.cdf(light["hits"], light["days"], 0.05) < 0.95)
    text = " ".join(as_text(result.to_dict()).split())
    assert f"the {horizon}-day gain of the positions, in EUR" in text and "short 40,000 oil" in text
    assert f"{gains[hits].iloc[-1]:,.0f} EUR" in text and text.endswith(result.verdict)


def test_basels_zones():
    assert [zone_of(hits, 250, 0.01) for hits in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_a_level_beside_a_return_keeps_its_dates():
    data = {"gas": PRICES["data"]["gas"], "oil": {"transform": "log"}}
    days = run({**BOOK, "data": data, "variance": "constant"}, last=5, cumulative=False).table()
    assert days["gain"].to_numpy() == pytest.approx(
        (100_000 * DATA["gas"] - 40_000 * DATA["oil"]).diff()[-5:].to_numpy()
    )


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_average_mixes_gains_equally_whatever_the_paths(horizon):
    specs = [
        {**LONG, "mean": "zero", "variance": "constant", "parameters": {"omega": omega}}
        | {"forecast": {"shocks": "model", "paths": paths}, "backtest": {"last": 1, "horizon": horizon}}
        for omega, paths in ((1, 20_000), (9, 70_000))
    ]
    row = regimevol.backtest(specs, DATA, combine=True).table().iloc[-1]
    move = 100 * np.log1p(row["VaR.0.05"] / 100_000 / row["origin_price.gas"]) / horizon**0.5
    assert stats.norm.cdf(move, 0, [1, 3]).mean() == pytest.approx(0.05, abs=1e-9 if horizon == 1 else 0.003)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ([LONG, {**LONG, "positions": {"gas": 5}}], "different `positions`"),
        ([LONG, PRICES], "different `positions`"),
        ([LONG, {**LONG, "currency": "USD"}], "currency"),
        ([{**LEVELS, "backtest": {"cumulative": True}}], "backtest.cumulative.*sum of levels"),
    ],
)
def test_wrong_calls(specs, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.backtest(specs, DATA)


def test_a_true_models_ten_day_sums_hit_at_the_nominal_rate():
    returns = pd.Series(overlap.simulate(4.0, 3200, 1, 3)[0][:, 0])
    truth = {"omega": overlap.OMEGA, "alpha1": overlap.ALPHA, "beta1": overlap.BETA, "nu": overlap.NU}
    spec = {"mean": "zero", "distribution": "t", "parameters": truth}
    result = run(spec, {"y": returns.to_numpy()}, paths=500, last=3000, horizon=10, levels=[0.05, 0.95])
    assert np.mean([each["rate"] for each in result.models[0]["VaR"].values()]) == pytest.approx(0.05, abs=0.02)


def test_the_tests_keep_their_size_despite_the_overlap():
    found = overlap.rates(200, 500, paths=50_000)
    # Three standard errors above 5%.
    assert max(found.pop("Diebold-Mariano").values()) < 0.097
    for case, own in found.items():
        assert own["hits"] == pytest.approx(0.01 if case.endswith("1%") else 0.05, rel=0.2)
        assert max(own[test] for test in ("Kupiec", "independence", "Christoffersen", "ES")) < 0.097


@pytest.mark.parametrize(("end", "lagging"), [(DAYS[800], 0), (DAYS[-1], 1)])
def test_a_series_lags_only_where_it_ends_before_the_sample(end, lagging):
    spec = {**BOOK, "sample": {"end": str(end.date())}, "backtest": {"last": 20}, "forecast": {"paths": 200}}
    result = regimevol.backtest(spec, {**DATA, "oil": DATA["oil"][:801]})
    assert [each.code for each in result.warnings].count("lagging_series") == lagging
