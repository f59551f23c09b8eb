"""Holidays, lists of seasonal terms, and the dates of a forecast."""

import holidays
import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.data.business_days import business_days_between
from regimevol.data.holidays import is_holiday
from regimevol.errors import CheckError, DataError, SpecError
from regimevol.fitting import guards
from regimevol.spec.calendars import Holidays
from tests.power.markets import LEVELS, daily, with_series, within_days, written
from tests.support import codes

DAYS = daily().index
FRENCH = pd.Series([float(day in holidays.country_holidays("FR")) for day in DAYS], DAYS)
PRICES = (daily() - 20 * FRENCH).rename("power")


def test_a_list_of_terms_is_the_same_regressors_by_hand():
    fit = regimevol.fit({**LEVELS, "calendar": "FR", "mean": {"seasonal": ["weekend", "holiday", "annual"]}}, PRICES)
    angle = 2 * np.pi * (DAYS - pd.Timestamp(0)).days / 365.2425
    own = {f"annual_{f.__name__}{k}": pd.Series(f(k * angle), DAYS) for k in (1, 2, 3) for f in (np.cos, np.sin)}
    own |= {"weekend": pd.Series(DAYS.day_of_week // 5, DAYS), "holiday": FRENCH}
    spec = {**LEVELS, "data": {**LEVELS["data"], **{name: {} for name in own}}, "mean": {"regressors": list(own)}}
    by_hand = regimevol.fit(spec, {"power": PRICES, **own})
    assert fit.loglik == pytest.approx(by_hand.loglik, abs=1e-5) and fit.parameters["b.holiday"].estimate < -0.2
    for name in own:
        assert fit.parameters[f"b.{name}"].estimate == pytest.approx(by_hand.parameters[f"b.{name}"].estimate, abs=1e-4)


def test_without_an_intercept_only_the_first_part_keeps_all_its_values():
    mean = {"seasonal": ["holiday", "weekend", "season"]}
    fits = [regimevol.fit({**LEVELS, "calendar": "FR", "mean": {**mean, "constant": c}}, PRICES) for c in (True, False)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, abs=1e-5)


def test_power_is_delivered_on_a_holiday_at_a_low_price(tmp_path):
    spec = with_series({**LEVELS, "calendar": "france"}, file=written(PRICES[:"2022-07-10"], tmp_path / "p.csv"))
    regimevol.fit({**spec, "mean": {"seasonal": ["weekday", "holiday"]}}, out=tmp_path)
    base = regimevol.forecast(tmp_path / "model", overrides={"forecast.horizon": 11}).scenarios["base"]
    assert (base["date"][3], base["date"][10]) == ("2022-07-14", "2022-07-21")
    assert base["median_price"][3] < base["median_price"][10] - 10
    assert len(regimevol.simulate(tmp_path / "model").table()) > 500
    with pytest.raises(SpecError, match="calendar"):
        regimevol.forecast(tmp_path / "model", overrides={"calendar": "DE"})


@pytest.mark.parametrize(
    ("calendar", "quoted_on_holidays", "expected"),
    [("NYSE", False, "27"), ("NYSE", True, "27"), ("US", False, "27"), ("US", True, "26"), (None, False, "26")],
)
def test_a_market_that_shuts_has_no_step_on_a_holiday(calendar, quoted_on_holidays, expected):
    shut = holidays.country_holidays("US")
    prices = PRICES[[day.day_of_week < 5 and (quoted_on_holidays or day not in shut) for day in DAYS]][:"2022-12-23"]
    ahead = regimevol.forecast({**LEVELS, "calendar": calendar}, prices)
    assert ahead.scenarios["base"]["date"][0] == f"2022-12-{expected}"


def test_regimes_follow_holidays_and_days_off():
    for by, days in (("holiday", FRENCH > 0), ("business_day", (FRENCH > 0) | (DAYS.day_of_week >= 5))):
        spec = {**LEVELS, "mean": {}, "calendar": "FR", "regimes": {"kind": "calendar", "by": by}}
        assert regimevol.check(spec, PRICES).regimes[1]["n"] == days.sum()


def test_an_age_in_business_days_passes_over_holidays(monkeypatch):
    monkeypatch.setattr(guards, "_local_now", lambda spec: np.datetime64("2022-12-27T09:00:00"))
    spec, prices = {**LEVELS, "checks": {"max_age": "1bd"}}, PRICES[:"2022-12-23"]
    assert regimevol.fit({**spec, "calendar": "NYSE"}, prices).converged
    with pytest.raises(CheckError, match="max_age"):
        regimevol.fit(spec, prices)
    assert business_days_between(np.datetime64("2024-03-28"), np.datetime64("2024-04-03"), "ECB") == 2


def test_a_plain_sunday_is_no_holiday_in_sweden():
    days = np.array(["2024-03-24", "2024-03-31", "2024-06-06"], dtype="datetime64[D]")
    assert is_holiday(days, Holidays("SE")).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calendar": "Frence"}, "The nearest are FR"),
        ({"calendar": "NYSEE"}, "The nearest are NYSE"),
        ({"calendar": "DE-BAY"}, "DE-BY"),
        ({"mean": {"seasonal": ["holiday"]}}, "calendar: FR"),
        ({"mean": {"seasonal": ["weekday", "weekend"]}}, "remove one"),
        ({"mean": {"seasonal": ["weekday", "hollyday"]}}, "holiday"),
        ({"regimes": {"kind": "calendar", "by": "holiday"}}, "calendar: FR"),
    ],
)
def test_what_cannot_be_is_refused_when_the_spec_is_read(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.check({**LEVELS, **keys}, PRICES)


def test_a_holiday_term_needs_prices_on_holidays():
    with pytest.raises(DataError, match="no price on a holiday of FR"):
        regimevol.check({**LEVELS, "calendar": "FR", "mean": {"seasonal": "holiday"}}, PRICES[FRENCH == 0])


def test_dates_beyond_a_calendars_years_warn():
    spec = {**LEVELS, "calendar": "ECB"}
    assert "calendar_years" in codes(regimevol.check(spec, daily(300, start="1995-01-01")))
    late = daily(300, start="2100-03-01")
    assert "calendar_years" not in codes(regimevol.check(spec, late))
    assert "calendar_years" in codes(regimevol.forecast(spec, late))


HOURLY = {"data": {"power": {"transform": "asinh"}}, "mean": {"ar": 1}, "estimation": {"starts": 1}}


@pytest.mark.parametrize("form", ["python", "offsets", "local", "named"])
@pytest.mark.parametrize(
    ("zone", "step", "first", "last"),
    [
        ("Europe/Berlin", "h", "2023-10-20", "2024-03-30"),
        ("Europe/Berlin", "15min", "2024-03-25", "2024-10-26"),
        ("Europe/London", "30min", "2023-10-20", "2024-03-30"),
        ("America/New_York", "h", "2024-03-01", "2024-11-02"),
        ("Asia/Tokyo", "h", "2023-03-20", "2023-10-28"),
    ],
)
def test_steps_keep_the_markets_clock(tmp_path, form, zone, step, first, last):
    prices = within_days(first, last, step, zone)
    ahead = pd.date_range(last, periods=210, freq=step, tz=zone).tz_localize(None)
    keys = {} if form == "python" else {"file": written(prices, tmp_path / "p.csv", local=form != "offsets")}
    spec = with_series(HOURLY, **keys, **({"format": {"timezone": zone}} if form == "named" else {}))
    spec |= {"sample": {"last": 300}, "forecast": {"horizon": 210, "paths": 100}}
    result = regimevol.forecast(spec, None if keys else prices)
    assert pd.to_datetime(result.scenarios["base"]["date"]).tolist() == ahead.tolist()
    assert "clock_unknown" not in codes(result)


@pytest.mark.parametrize("rows", [3, 4])
def test_an_origin_inside_the_repeated_hour(rows):
    prices = within_days("2024-10-10", "2024-10-28")
    seen = prices[: len(prices) - 25 + rows]
    dates = regimevol.forecast({**HOURLY, "forecast": {"horizon": 2}}, seen).scenarios["base"]["date"]
    assert pd.to_datetime(dates).tolist() == prices.index[len(seen) :][:2].tz_localize(None).tolist()


def test_a_clock_that_the_data_does_not_show_warns(tmp_path):
    prices, forecast = within_days("2024-03-15", "2024-03-30"), {"forecast": {"horizon": 48}}
    local = regimevol.forecast(with_series(HOURLY, file=written(prices, tmp_path / "a.csv", local=True)) | forecast)
    offsets = regimevol.forecast(with_series(HOURLY, file=written(prices, tmp_path / "b.csv")) | forecast)
    assert "clock_unknown" in codes(local) and "clock_unknown" not in codes(offsets)
    assert "2024-03-31T02:00:00" not in offsets.scenarios["base"]["date"]


def test_under_a_lead_a_holiday_is_one_of_delivery():
    spec = {**LEVELS, "calendar": "DE", "mean": {"ar": 1, "seasonal": "holiday"}}
    plain, led = (regimevol.fit(with_series(spec, lead=lead), daily()) for lead in (None, "1d"))
    assert led.loglik == pytest.approx(plain.loglik, abs=1e-8)


def test_under_a_lead_clocks_change_on_the_day_of_delivery():
    prices = within_days("2024-01-01", "2024-03-31")
    spec = {"mean": {"ar": 1}, "variance": "constant", "forecast": {"horizon": 30, "paths": 200}}
    plain, led = (
        pd.to_datetime(regimevol.forecast({**spec, "data": {"power": {"lead": lead}}}, prices).table()["date"].values)
        for lead in (None, "1d")
    )
    assert (led + pd.Timedelta("1D")).tolist() == plain.tolist() and 2 not in plain.hour[:23]
