"""`transform: asinh`, its unit, and what `init` makes of spot power."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import regimevol
from regimevol.data.units import in_other_unit, in_unit
from regimevol.errors import SpecError
from regimevol.render import as_text
from tests.power.markets import LEVELS, daily, with_series, within_days, written

PRICES = daily()


def test_the_fit_is_that_of_the_transformed_values_at_the_samples_median():
    sample = {"start": "2021-03-01", "end": "2022-12-31"}
    fit = regimevol.fit({**LEVELS, "sample": sample}, PRICES)
    unit = PRICES[sample["start"] : sample["end"]].abs().median()
    by_hand = regimevol.fit({**with_series(LEVELS, transform="none"), "sample": sample}, np.arcsinh(PRICES / unit))
    assert PRICES.min() < 0 and fit.to_dict()["derived"]["units"] == {"power": unit}
    assert fit.loglik == pytest.approx(by_hand.loglik, abs=1e-8)


@pytest.mark.parametrize("keys", [{}, {"unit": 20}, {"scale": -100}])
def test_prices_money_and_paths_undo_it(keys):
    spec = {**with_series(LEVELS, **keys), "positions": {"power": 10}, "simulate": {"from": "last", "paths": 5}}
    unit, scale = keys.get("unit", PRICES.abs().median()), keys.get("scale", 1)
    base = regimevol.forecast(spec, PRICES).scenarios["base"]
    value = base["VaR"]["0.01" if scale > 0 else "0.99"][0]
    assert base["price"]["0.01"][0] == pytest.approx(unit * np.sinh(value / scale))
    assert base["pnl"]["VaR"]["0.01"][0] == pytest.approx(10 * (base["price"]["0.01"][0] - PRICES.iloc[-1]))
    paths = regimevol.simulate(spec, PRICES).table()
    assert np.allclose(paths["price"], unit * np.sinh(paths["value"] / scale))


def test_a_stored_fit_keeps_its_unit_and_a_refit_sees_no_revision(tmp_path):
    spec = with_series(LEVELS, file=written(PRICES[:700], tmp_path / "p.csv"))
    unit = regimevol.fit(spec, out=tmp_path).to_dict()["derived"]["units"]["power"]
    written(pd.concat([PRICES[:700], PRICES[700:] + 40]), tmp_path / "p.csv")
    ahead = regimevol.forecast(tmp_path / "model")
    assert ahead.transforms["power"]["unit"] == unit and "data_changed" not in [each.code for each in ahead.warnings]
    refit = regimevol.fit(spec, out=tmp_path)
    assert refit.to_dict()["derived"]["units"]["power"] > 1.05 * unit
    assert (refit.changes["new_rows"], refit.changes["revised_rows"]) == (200, 0)
    stored = json.loads((tmp_path / "model/fit.json").read_text())
    del stored["derived"]["units"]
    (tmp_path / "model/fit.json").write_text(json.dumps(stored))
    with pytest.raises(SpecError, match=r"derived\.units\.power"):
        regimevol.forecast(tmp_path / "model/fit.json")


def test_a_published_forecast_is_scored_in_its_own_unit(tmp_path):
    spec = {**LEVELS, "forecast": {"horizon": 1, "levels": [0.3], "paths": 100}}
    prices, hits = pd.concat([PRICES[:100], PRICES[100:400] + 60]), 0
    for end in range(100, 400, 30):
        ahead = regimevol.forecast(spec, prices[:end], out=tmp_path)
        hits += prices.iloc[end] < ahead.scenarios["base"]["price"]["0.3"][0]
    record = regimevol.forecast(spec, prices, out=tmp_path).standing["record"]["first"]["0.3"]
    assert (record["n"], record["hits"]) == (10, hits) and hits


def test_check_describe_and_select_see_the_transformed_values():
    values = np.arcsinh(PRICES / PRICES.abs().median())
    for command in (regimevol.check, regimevol.describe):
        assert command(LEVELS, PRICES).series["power"]["mean"] == pytest.approx(values.mean())
    chosen = regimevol.select({**LEVELS, "select": {"candidates": {"mean.ar": [[1], [1, 7]]}}}, PRICES)
    assert [each["n"] for each in chosen.candidates] == [893, 893]
    assert regimevol.fit(chosen.selected_spec, PRICES).loglik == pytest.approx(chosen.selected["loglik"])


@settings(deadline=None, derandomize=True, max_examples=50)
@given(st.floats(-4000, 4000), st.floats(0.1, 500), st.floats(0.1, 500))
def test_a_value_moves_between_units_as_its_price_would(price, unit, other):
    moved = in_other_unit(in_unit(np.array([price]), unit, 100), unit, other, 100)
    assert moved == pytest.approx(100 * np.arcsinh(price / other), abs=1e-9)


def test_an_automatic_unit_is_for_the_level_alone():
    with pytest.raises(SpecError, match="`unit: auto` belongs to `transform: asinh`"):
        regimevol.check(with_series(LEVELS, transform="asinh_return", unit="auto"), PRICES)


def test_returns_of_a_reverting_price_warn_and_point_to_levels():
    spec = {"data": {"power": {"transform": "asinh_return"}}, "forecast": {"horizon": 31}}
    [warning] = [each for each in regimevol.forecast(spec, PRICES).warnings if each.code == "price_beyond_history"]
    assert "`transform: asinh`" in warning.message
    levels = regimevol.forecast({**LEVELS, "forecast": {"horizon": 31}}, PRICES)
    assert "price_beyond_history" not in [each.code for each in levels.warnings]
    assert "asinh(price / " in as_text(levels.to_dict()) and "cumulative VaR" not in as_text(levels.to_dict())


WALK = pd.Series(50 * np.exp(np.cumsum(0.02 * np.random.default_rng(1).standard_normal(900))), PRICES.index, name="p")
PEAK = {"resample": {"hours": "peak", "days": "weekdays"}}


@pytest.mark.parametrize(
    ("series", "keys", "transform", "mean"),
    [
        (PRICES, {}, "asinh", {"ar": [1, 2, 7], "seasonal": "weekday"}),
        (PRICES + 200, {}, "asinh", {"ar": [1, 2, 7], "seasonal": "weekday"}),
        (within_days("2023-01-01", "2023-09-01"), {}, "asinh", {"ar": [1, 2, 7], "seasonal": "weekday"}),
        (within_days("2023-01-01", "2023-09-01"), PEAK, "asinh", {"ar": [1, 2, 5], "seasonal": "weekday"}),
        (within_days("2023-01-01", "2023-01-25"), {}, "asinh", {"ar": [1, 2, 24], "seasonal": "hour"}),
        (PRICES[:59], {}, "asinh", {"ar": [1], "seasonal": "weekend"}),
        (WALK, {}, "log_return", None),
        ((PRICES + 200)[PRICES.index.day_of_week < 5], {}, "log_return", None),
        (PRICES.rename("temperature"), {}, "diff", None),
        (np.log(WALK).diff().dropna(), {}, "none", None),
    ],
)
def test_init_tells_spot_power_from_the_rest(tmp_path, series, keys, transform, mean):
    result = regimevol.init(written(series, tmp_path / "p.csv"), overrides=keys)
    spec = yaml.safe_load(result.text)
    assert (next(iter(spec["data"].values()))["transform"], spec.get("mean")) == (transform, mean)
    mixed = result.sample["n"] >= 250 and "temp" not in str(series.name)
    expected = ("auto", None) if mixed else ("garch", "t" if mean else "normal")
    assert (spec["variance"], spec.get("distribution")) == expected


def test_no_price_passes_the_markets_limits():
    low, high = PRICES.min() - 1, PRICES.max() + 1
    spec = {**LEVELS, "positions": {"power": -1}, "simulate": {"from": "last", "n": 30, "paths": 5000}}
    free, held = (
        regimevol.simulate(each, PRICES).table()["price"]
        for each in (spec, with_series(spec, price_limits=[low, high]))
    )
    assert free.max() > high and np.array_equal(held, free.clip(low, high))
    ahead = regimevol.forecast(
        with_series(spec, price_limits=[low, high]), PRICES, overrides={"forecast.levels": [1e-5]}
    )
    assert ahead.scenarios["base"]["pnl"]["ES"]["1e-05"][0] == pytest.approx(PRICES.iloc[-1] - high)
    with pytest.raises(regimevol.DataError, match="outside `price_limits`"):
        regimevol.check(with_series(spec, price_limits=[0, high]), PRICES)


def test_a_norwegian_zone_is_no_row_number(tmp_path):
    assert regimevol.init(written(daily(100).rename("no2"), tmp_path / "p.csv")).sample["n"] == 100


def test_a_rough_loss_on_power_points_to_the_markets_limits():
    fixed = {"mu": 0.8, "omega": 1.0, "alpha1": 0.1, "beta1": 0.8, "nu": 3}
    spec = {
        **LEVELS,
        "mean": "constant",
        "parameters": fixed,
        "positions": {"power": -1},
        "forecast": {"scenarios": None},
    }
    (message,) = [each.message for each in regimevol.forecast(spec, daily()).warnings if each.code == "few_tail_paths"]
    assert "price_limits" in message
