import numpy as np
import pandas as pd
import pytest

from regimevol.data.in_memory import from_python
from regimevol.data.resampling import resampled
from regimevol.errors import DataError
from regimevol.spec.series import Resample

HOURS = pd.date_range("2024-01-01", "2024-07-01", freq="h", tz="Europe/Berlin", inclusive="left")
PRICES = pd.Series(np.random.default_rng(1).normal(size=len(HOURS)), HOURS)


def resample(prices, **keys):
    return resampled(from_python("price", prices), Resample(**keys))


@pytest.mark.parametrize("how", ["mean", "last", "min", "max", "sum"])
@pytest.mark.parametrize(("every", "rule"), [("day", "D"), ("week", "W"), ("month", "ME")])
def test_periods_are_those_of_pandas(every, rule, how):
    series, expected = resample(PRICES, every=every, how=how), PRICES.resample(rule).agg(how)
    assert series.index.astype(str).tolist() == expected.index.strftime("%Y-%m-%d").tolist()
    np.testing.assert_allclose(series.values, expected, atol=1e-12)
    assert not series.notices


@pytest.mark.parametrize(
    ("hours", "kept"), [("peak", range(8, 20)), ("offpeak", [*range(8), *range(20, 24)]), ((22, 2), [22, 23, 0, 1])]
)
def test_hours(hours, kept):
    expected = PRICES[HOURS.hour.isin(kept)].resample("D").mean()
    np.testing.assert_allclose(resample(PRICES, hours=hours).values, expected, atol=1e-12)


def test_half_a_day_at_an_end_is_dropped_and_inside_only_warns():
    prices = pd.concat([PRICES.iloc[12:100], PRICES.iloc[110:252]])
    series = resample(prices)
    assert (str(series.index[0]), str(series.index[-1]), len(series.index)) == ("2024-01-02", "2024-01-10", 9)
    assert [notice.code for notice in series.notices] == ["partial_period", "partial_period", "short_period"]
    assert len(resample(prices, min_coverage=0.5).index) == 11


def test_a_move_to_quarter_hours_shortens_no_day():
    index = HOURS[:480].append(pd.date_range(HOURS[480], periods=96 * 40, freq="15min"))
    series = resample(pd.Series(1.0, index))
    assert (len(series.index), series.notices) == (60, ())


def test_a_whole_february_of_working_days_is_kept():
    days = pd.bdate_range("2023-02-01", "2023-08-15")
    assert resample(pd.Series(1.0, days), every="month").index.astype(str)[[0, -1]].tolist() == [
        "2023-02-28",
        "2023-07-31",
    ]


def test_what_cannot_be_resampled():
    with pytest.raises(DataError, match="no dates"):
        resample(np.ones(5))
    with pytest.raises(DataError, match="no times of day"):
        resample(PRICES.resample("D").mean(), hours="peak")
