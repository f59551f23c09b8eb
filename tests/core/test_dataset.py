"""Transforms, alignment and regimes, against pandas and by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.fitting.preparation import spec_and_data

DAYS = pd.bdate_range("2021-01-04", periods=600)
PRICES = pd.Series(50 * np.exp(np.random.default_rng(0).normal(0, 0.02, 600).cumsum()), DAYS)
ALL_DAYS = pd.date_range("2020-06-01", "2023-12-31")
TEMP = pd.Series(
    10 - 9 * np.cos(2 * np.pi * ALL_DAYS.day_of_year / 365.25) + np.sin(np.arange(len(ALL_DAYS))), ALL_DAYS
)
BANDS = {"kind": "bands", "by": "temp", "edges": [5, 15]}


def dataset(keys, **series):
    return spec_and_data(keys, {"price": PRICES, "temp": TEMP, **series}, None)[1]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"transform": "log"}, np.log(PRICES)),
        ({"transform": "diff", "scale": 2}, 2 * PRICES.diff()),
        ({"transform": "log_return", "scale": 100}, 100 * np.log(PRICES).diff()),
        ({"transform": "simple_return"}, PRICES.pct_change()),
        ({"transform": "asinh_return", "unit": 10}, np.arcsinh(PRICES / 10).diff()),
        ({"transform": "diff", "lag": 2}, PRICES.diff().shift(2)),
        ({"transform": "diff", "drop": ["2021-01-06"]}, PRICES.drop(pd.Timestamp("2021-01-06")).diff()),
    ],
)
def test_transforms(keys, expected):
    data = dataset({"data": {"price": keys}})
    assert data.y == pytest.approx(expected.dropna().to_numpy())
    assert np.array_equal(data.index, expected.dropna().index.to_numpy())


def test_a_lag_in_days_takes_the_last_value_on_or_before():
    data = dataset({"data": {"price": {}, "other": {"lag": "10d"}}, "mean": {"regressors": ["other"]}}, other=PRICES)
    assert data.columns["other"] == pytest.approx(PRICES.asof(pd.DatetimeIndex(data.index) - pd.Timedelta(days=10)))
    assert (str(data.index[0]), data.notices) == ("2021-01-14", ())


def test_the_sample_is_inclusive_and_last_counts_what_is_used():
    data = dataset({"sample": {"start": "2021-02-01", "end": "2021-02-05"}})
    assert [str(data.index[0]), str(data.index[-1]), len(data)] == ["2021-02-01", "2021-02-05", 5]
    cut = dataset({"sample": {"last": 100}, "regimes": BANDS}, temp=TEMP[:"2022-12-30"])
    assert (len(cut), str(cut.index[-1]), [each.code for each in cut.notices]) == (
        100,
        "2022-12-30",
        ["lagging_series"],
    )


def test_a_short_gap_is_filled_with_a_warning_and_a_long_one_is_refused():
    data = dataset({"regimes": BANDS}, temp=TEMP.drop(pd.date_range("2021-03-02", "2021-03-04")))
    assert data.columns["temp"][data.index == np.datetime64("2021-03-04")] == TEMP["2021-03-01"]
    assert [each.code for each in data.notices] == ["filled"]
    with pytest.raises(regimevol.DataError, match=r"between 2021-03-01 and 2021-03-06.*fill: 3d"):
        dataset({"regimes": BANDS}, temp=TEMP.drop(pd.date_range("2021-03-02", "2021-03-05")))


def test_a_days_driver_holds_for_all_its_hours():
    hours = pd.date_range("2021-10-30", periods=73, freq="h", tz="Europe/Berlin")
    data = dataset({"regimes": BANDS}, price=pd.Series(np.arange(73.0), hours))
    assert data.columns["temp"] == pytest.approx(TEMP[hours.tz_localize(None).normalize()].to_numpy())
    both = dataset({"regimes": BANDS}, price=pd.Series(np.arange(73.0), hours), temp=pd.Series(np.arange(73.0), hours))
    assert np.array_equal(both.columns["temp"], both.y)


@given(st.lists(st.integers(0, 20), min_size=1, max_size=5, unique=True).map(sorted))
def test_an_edge_belongs_to_the_band_above(edges):
    data = dataset({"regimes": {**BANDS, "edges": edges}}, temp=TEMP.round())
    assert np.array_equal(
        data.regimes, pd.cut(TEMP.round()[DAYS], [-np.inf, *edges, np.inf], right=False, labels=False)
    )


@pytest.mark.parametrize(
    ("regimes", "expected", "labels"),
    [
        (
            {**BANDS, "groups": [1, 2, 1]},
            (TEMP[DAYS] >= 5) & (TEMP[DAYS] < 15),
            ["temp < 5 or temp >= 15", "5 <= temp < 15"],
        ),
        (
            {"kind": "calendar", "by": "weekday"},
            DAYS.day_of_week,
            ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"],
        ),
        ({"kind": "calendar", "by": "weekday", "groups": [1, 2, 2, 2, 2]}, DAYS.day_of_week > 0, None),
        ({"kind": "calendar", "by": "month"}, DAYS.month - 1, None),
        ({"kind": "calendar", "by": "season"}, DAYS.month.isin(range(4, 10)), ["winter", "summer"]),
        ({"kind": "periodic", "pattern": [1, 1, 2]}, np.arange(600) % 3 == 2, None),
        ({"kind": "breaks", "dates": ["2022-01-03"]}, DAYS >= "2022-01-03", ["before 2022-01-03", "from 2022-01-03"]),
        ({"kind": "column", "by": "side"}, np.arange(600) % 2 == 0, ["side = buy", "side = sell"]),
    ],
)
def test_regimes(regimes, expected, labels):
    data = dataset({"regimes": regimes}, side=pd.Series(["sell", "buy"] * 300, DAYS))
    assert np.array_equal(data.regimes, np.asarray(expected, dtype=int))
    if labels:
        assert data.rule.labels == labels


def test_equal_frequencies_and_the_seasonal_excess():
    keys = {"kind": "bands", "by": "temp", "count": 3}
    assert dataset({"regimes": keys}).regime_counts == [200, 200, 200]
    excess = dataset({"regimes": {**keys, "count": 2, "relative_to": "seasonal"}})
    wiggle = pd.Series(np.sin(np.arange(len(ALL_DAYS))), ALL_DAYS)[DAYS]
    assert (excess.regimes == (wiggle > 0)).mean() > 0.97


def test_outliers_become_the_mean_of_the_rest():
    spiked = PRICES.diff().dropna()
    spiked.iloc[7] = 500
    data = dataset({"data": {"price": {"outliers": {"threshold": 8}}}}, price=spiked)
    assert data.y[7] == pytest.approx(spiked.drop(spiked.index[7]).mean())
    assert np.array_equal(np.delete(data.y, 7), np.delete(spiked, 7))


def test_seasonal_dummies_equal_the_weekdays_means():
    returns = PRICES.diff().dropna()
    result = regimevol.fit({"mean": {"seasonal": "weekday"}, "variance": "constant"}, returns)
    means = returns.groupby(returns.index.day_of_week).mean()
    assert result.parameters["b.tuesday"].estimate == pytest.approx(means[1] - means[0], abs=1e-8)
