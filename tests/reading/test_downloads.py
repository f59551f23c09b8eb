"""Vendors' own files, against the counts and sums that are known for them."""

import pytest

import regimevol
from regimevol.data.reader import read_series
from regimevol.data.resampling import resampled
from regimevol.spec.series import Resample, SeriesSpec
from tests.support import reference_file

SMARD = {"column": "Deutschland/Luxemburg [€/MWh] Originalauflösungen"}
READINGS = {
    "fred_DCOILBRENTEU.csv": ({}, 8474, "1987-05-20", "2020-10-05", 392717.15),
    "fred_DHHNGSP.csv": ({}, 2530, "2015-04-14", "2025-04-14", 7899.01),
    "eia_henry_hub.csv": ({}, 5787, "1997-01-07", "2020-01-13", 24601.94),
    "eia_brent_weekly.xls": ({}, 1631, "1987-05-15", "2018-08-10", 74514.67),
    "yfinance_NG_3row_header.csv": ({"column": "Close"}, 125, "2025-09-08", "2026-03-06", 469.621),
    "yahoo_REP_dayfirst.csv": ({"column": "Close"}, 1279, "2015-07-01", "2020-06-29", 17229.0269),
    "investing_TTF.csv": ({"column": "Price"}, 1450, "2017-10-23", "2023-07-24", 64300.415),
    "smard_2024_autumn.csv": (SMARD, 1435, "2024-10-01", "2024-11-29", 142927.78),
    "entsoe_FR_2020.csv": ({"column": "Day-ahead Price [EUR/MWh]"}, 3850, "2020-01-01", "2020-06-09", 88881.57),
    "knmi_etmgeg_257.txt": ({"column": "TG"}, 774, "2001-05-01", "2003-06-13", 84946),
    "noaa_cdo_central_park.csv": ({"column": "TMAX"}, 2149, "2009-01-01", "2014-11-19", 135779),
    "noaa_ghcn_long.csv": ({"column": "value", "where": {"attr": "TMAX"}}, 401, "2014-01-01", "2015-02-05", 61017),
}


def download(name, **keys):
    return read_series("x", SeriesSpec(file=reference_file(f"downloads/{name}"), **keys))


@pytest.mark.parametrize("name", READINGS)
def test_reading(name):
    keys, n, start, end, total = READINGS[name]
    series = download(name, **keys)
    assert (len(series.values), str(series.index[0])[:10], str(series.index[-1])[:10]) == (n, start, end)
    assert series.values.sum() == pytest.approx(total, abs=5e-5)


def test_hours_across_the_columns_are_refused():
    with pytest.raises(regimevol.DataError, match="hours run across the columns"):
        download("omie_20200329.txt")


def test_daily_means_over_a_clock_change():
    hours = download("smard_2024_autumn.csv", **SMARD)
    days, peaks = resampled(hours, Resample()), resampled(hours, Resample(hours="peak"))
    assert (len(days.values), days.values.sum()) == (59, pytest.approx(5851.5215, abs=5e-5))
    assert str(days.index[26]) == "2024-10-27"
    assert (days.values[26], peaks.values[26]) == (pytest.approx(90.334, abs=5e-4), pytest.approx(87.67, abs=5e-3))


def test_a_false_zero_is_named_and_dropped():
    gas = {"file": reference_file("downloads/fred_DHHNGSP.csv"), "transform": "log_return"}
    with pytest.raises(regimevol.DataError, match="2015-05-25"):
        regimevol.check({"data": {"gas": gas}})
    assert regimevol.check({"data": {"gas": {**gas, "drop": ["2015-05-25"]}}}).series["gas"]["n"] == 2528
