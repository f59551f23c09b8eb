"""Peak days, delivery hours, delivery periods, and prices that turn quarter-hourly."""

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.errors import SpecError
from regimevol.render import as_text
from tests.power.markets import LEVELS, daily, with_series, within_days, written

HOURS = within_days("2024-01-01", "2024-12-01")
TURNING = pd.concat([within_days("2025-06-02", "2025-10-01"), within_days("2025-10-01", "2025-11-03", "15min", seed=1)])
PRICES = daily()
FIXED = {"mean": "zero", "variance": "constant", "parameters": {"omega": 1}}


def values(prices, **resample):
    result = regimevol.fit({"data": {"power": {"resample": resample}}, **FIXED}, prices)
    return result.table("fitted").set_index("date")["value"], [each.code for each in result.warnings]


def test_peak_is_monday_to_friday_where_asked():
    local = HOURS.tz_localize(None)
    peak = local[(local.index.hour >= 8) & (local.index.hour < 20) & (local.index.day_of_week < 5)]
    expected = peak.groupby(peak.index.normalize()).mean()
    found, _ = values(HOURS, hours="peak", days="weekdays")
    assert found.index.tolist() == expected.index.tolist() and np.allclose(found, expected)


@pytest.mark.parametrize(("every", "rule"), [("day", "D"), ("week", "W")])
def test_an_hour_weighs_the_same_before_and_after_the_turn(every, rule):
    expected = TURNING.resample("h").mean().resample(rule).mean()
    found, codes = values(TURNING, every=every)
    assert np.allclose(found, expected) and not {"short_period", "partial_period"} & set(codes)


def test_a_part_of_the_first_quarter_hourly_day_is_no_day():
    found, codes = values(TURNING[:"2025-10-01 07:45"], every="day")
    assert found.index[-1] == pd.Timestamp("2025-09-30") and "partial_period" in codes


def test_steps_follow_the_newest_resolution():
    spec = {"data": {"power": {}}, **FIXED, "forecast": {"horizon": 700, "paths": 100}}
    dates = regimevol.forecast(spec, TURNING[:"2025-10-02"]).scenarios["base"]["date"]
    assert pd.to_datetime(dates).tolist() == pd.date_range("2025-10-03", periods=700, freq="15min").tolist()


@pytest.fixture
def by_hour(tmp_path):
    spec = with_series(LEVELS, file=written(HOURS, tmp_path / "p.csv"))
    return {**spec, "name": "de", "for_each": {"series": "power", "hours": [7, 19]}, "backtest": {"last": 30}}


def test_24_models_run_from_one_spec(by_hour, tmp_path):
    fits = regimevol.fit([{**by_hour, "for_each": {"series": "power", "hours": "all"}}], out=tmp_path / "out")
    assert list(fits.results) == [f"de-{hour:02}" for hour in range(24)]
    evening = HOURS[HOURS.index.hour == 19].tz_localize(None)
    assert fits["de-19"].loglik == regimevol.fit(LEVELS, evening.set_axis(evening.index.normalize())).loglik
    assert regimevol.forecast(tmp_path / "out/de-19").last_price == evening.iloc[-1]


def test_every_command_that_takes_several_specs_takes_hours(by_hour, tmp_path):
    rival, out = {**by_hour, "name": "normal", "distribution": "normal"}, tmp_path / "out"
    searched = {**by_hour, "select": {"candidates": {"variance": ["garch", "constant"]}}}
    batches = [
        regimevol.check(by_hour), regimevol.forecast([by_hour]), regimevol.select(searched, out=out),
        regimevol.backtest([by_hour, rival], out=out), regimevol.compare([by_hour, rival], out=out),
    ]  # fmt: skip
    assert all(list(batch.results) == ["de-07", "de-19"] for batch in batches)
    for batch in batches[3:]:
        assert [each["name"] for each in batch["de-19"].models] == ["de-19", "normal-19"]
    assert regimevol.fit(out / "de-19/selected.yaml").loglik == pytest.approx(batches[2]["de-19"].selected["loglik"])
    assert (out / "de-07/backtest.csv").exists() and (out / "de-07/compare.json").exists()
    with pytest.raises(SpecError, match="same `for_each`"):
        regimevol.backtest([by_hour, {**rival, "for_each": {"series": "power", "hours": [7]}}])


def test_hours_are_chosen_in_one_place(by_hour):
    with pytest.raises(SpecError, match=r"for_each\.hours"):
        regimevol.check(with_series(by_hour, resample={"hours": "peak"}))


@pytest.mark.parametrize(("start", "end"), [("2023-07-01", "2023-07-31"), ("2023-06-01", "2023-06-30")])
def test_the_average_price_is_that_of_simulated_paths(start, end):
    spec = {**LEVELS, "forecast": {"horizon": 3, "paths": 20_000, "delivery": {"start": start, "end": end}}}
    result = regimevol.forecast(spec, PRICES)
    paths = regimevol.simulate({**LEVELS, "seed": 1, "simulate": {"from": "last", "n": 45, "paths": 20_000}}, PRICES)
    ahead, known = paths.table().pivot(index="date", columns="path", values="price")[start:end], PRICES[start:end]
    averages, found = (ahead.sum() + known.sum()) / (len(ahead) + len(known)), result.delivery
    assert found == result.scenarios["base"]["delivery"] and len(result.scenarios["base"]["date"]) == 3
    assert (found["steps"], found["known"]) == (int(end[-2:]), len(known))
    assert found["median"] == pytest.approx(averages.median(), abs=6 * found["std_error"]["median"])
    for level, price in found["price"].items():
        assert price == pytest.approx(averages.quantile(float(level)), abs=6 * found["std_error"]["price"][level])
    assert f"Average price from {start} to {end}" in as_text(result.to_dict())


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("week", "2022-11-21", "2022-11-27"),
        ("month", "2022-12-01", "2022-12-31"),
        ("quarter", "2023-01-01", "2023-03-31"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"lead": "1d"}])
def test_a_named_period_follows_the_newest_price(name, start, end, keys):
    spec = {**with_series(LEVELS, **keys), "forecast": {"paths": 100, "delivery": f"next_{name}"}}
    found = regimevol.forecast(spec, PRICES[:"2022-11-14"]).delivery
    assert (found["start"], found["end"], found["steps"]) == (start, end, len(pd.date_range(start, end)))


def test_a_period_that_is_over_and_a_scenario_that_ends_too_soon_say_so():
    over = regimevol.forecast(
        {**LEVELS, "forecast": {"delivery": {"start": "2023-05-01", "end": "2023-05-31"}}}, PRICES
    )
    assert over.delivery["price"]["0.01"] == pytest.approx(PRICES["2023-05"].mean())
    assert "delivery_over" in [each.code for each in over.warnings]
    scenarios = {"short": {"regimes": [1, 1]}, "spike": {"shock": {"power": 3}}}
    keys = {"horizon": 2, "delivery": "next_week", "scenarios": scenarios}
    result = regimevol.forecast({**LEVELS, "regimes": {"kind": "calendar", "by": "weekend"}, "forecast": keys}, PRICES)
    assert "delivery" not in result.scenarios["short"] and "delivery_left_out" in [e.code for e in result.warnings]
    assert result.scenarios["spike"]["delivery"]["median"] > result.delivery["median"]


@pytest.mark.parametrize(
    ("keys", "delivery", "message"),
    [
        ({"transform": "none"}, "next_month", "has no price"),
        ({"resample": {"every": "week"}}, "next_month", "days or hours"),
        ({}, {"start": "2023-08-01", "end": "2023-07-01"}, "before `start`"),
        ({}, {"start": "2001-01-01", "end": "2023-07-01"}, "before the first price"),
        ({}, {"start": "2023-08-01", "end": "2923-07-01"}, "steps ahead"),
    ],
)
def test_a_delivery_that_cannot_be_is_refused(keys, delivery, message):
    with pytest.raises(SpecError, match=message):
        regimevol.forecast(
            {**with_series(LEVELS, **keys), "mean": {"ar": 1}, "forecast": {"delivery": delivery}}, PRICES
        )


def test_under_a_lead_peak_days_are_those_of_delivery():
    series = {"resample": {"hours": "peak", "days": "weekdays"}, "lead": "1d"}
    found = regimevol.fit({"data": {"power": series}, **FIXED}, HOURS).table("fitted")
    plain, _ = values(HOURS, hours="peak", days="weekdays")
    assert (found["date"] + pd.Timedelta("1D")).tolist() == plain.index.tolist() and np.allclose(found["value"], plain)


def test_a_delivery_period_weighs_hours_alike_across_the_turn():
    spec = {"data": {"power": {"transform": "asinh"}}, "mean": {"ar": 1}, "variance": "constant"}
    keys = {"paths": 200, "delivery": {"start": "2025-09-29", "end": "2025-10-02"}}
    result = regimevol.forecast({**spec, "forecast": keys}, TURNING)
    expected = TURNING["2025-09-29":"2025-10-02"].resample("h").mean().mean()
    assert result.scenarios["base"]["delivery"]["median"] == pytest.approx(expected)
    assert result.to_dict()["observations_per_year"] == pytest.approx(4 * 24 * 365.25, rel=0.005)


def test_a_delivery_period_may_start_just_before_clocks_go_back():
    spec = {"data": {"power": {"transform": "asinh"}}, "mean": {"ar": 1}, "variance": "constant"}
    keys = {"paths": 200, "delivery": {"start": "2024-10-26", "end": "2024-10-27"}}
    seen = HOURS[HOURS.index < pd.Timestamp("2024-10-27 00:00Z")]
    assert regimevol.forecast({**spec, "forecast": keys}, seen).scenarios["base"]["delivery"]["steps"] == 24 + 25


def test_an_hour_that_clocks_skip_has_no_step_on_that_day():
    def dates(hour):
        spec = with_series(LEVELS, resample={"hours": [hour, hour + 1]})
        result = regimevol.forecast({**spec, "forecast": {"horizon": 3, "paths": 200}}, prices)
        return result.table()["date"].astype(str).tolist()

    prices = within_days("2023-09-01", "2024-03-30")
    assert dates(2) == ["2024-03-30", "2024-04-01", "2024-04-02"] and dates(3)[1] == "2024-03-31"


def test_a_report_on_hours_gives_their_prices_and_backtests(tmp_path):
    spec = {
        **with_series(LEVELS, file=written(HOURS, tmp_path / "p.csv")), "name": "p", "backtest": {"last": 30},
        "for_each": {"series": "power", "hours": [8, 19]}, "forecast": {"paths": 500, "delivery": "next_week"},
    }  # fmt: skip
    regimevol.backtest(spec, out=tmp_path)
    report = regimevol.report(spec, out=tmp_path)
    assert "delivery average" in report.text and "traffic light" in report.text
    assert all(each.message.startswith("p-") for each in report.warnings)
