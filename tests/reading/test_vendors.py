"""Markets' own layouts: the reference files, and small ones of the same kinds."""

import numpy as np
import pytest

from regimevol.data.reader import column_names, read_series
from regimevol.data.suggesting import chosen_series
from regimevol.errors import DataError
from regimevol.spec.series import SeriesSpec
from tests.support import reference_file

READINGS = {
    "year_sheets.xlsx": ({"format": {"sheet": "all"}}, 56, "2023-11-06", "2024-01-22", 3422.85),
    "bbg_pairs.csv": ({"column": "PX_LAST", "date": "NG1 Comdty"}, 40, "2024-01-02", "2024-02-28", 1175.48),
    "klines.csv": ({}, 40, "2024-12-12", "2025-01-20", 2137.97),
    "aemo.csv": ({}, 48, "2024-01-01T00:00:00", "2024-01-01T23:30:00", 2139.88),
    "caiso.csv": ({}, 24, "2024-01-15T00:00:00", "2024-01-15T23:00:00", 1116.31),
    "jepx.csv": ({}, 56, "2024-01-15T00:00:00", "2024-01-16T03:30:00", 806.03),
    "two_tables.csv": ({}, 36, "2020-01-01", "2022-12-01", 13.71),
    "iso_week.csv": ({}, 40, "2023-09-04", "2024-06-03", 2833.66),
}


def dates(series):
    return series.index.astype(str).tolist()


def codes(series):
    return [notice.code for notice in series.notices]


@pytest.mark.parametrize("name", READINGS)
def test_reference_layout(name):
    keys, n, start, end, total = READINGS[name]
    _, series = chosen_series({"file": reference_file(f"layouts/{name}"), **keys})
    assert (len(series.values), dates(series)[0], dates(series)[-1]) == (n, start, end)
    assert series.values.sum() == pytest.approx(total)


PAIRS = """CO1,,,NG1,
Date,PX,,Date,PX
2024-01-15,70.5,,2024-01-16,2.5
2024-01-16,71.5,,2024-01-17,2.6
,,,2024-01-18,2.7
"""


@pytest.mark.parametrize(
    "keys", [{"column": "PX", "date": "NG1"}, {"column": "NG1"}, {"column": "NG1 PX"}, {"date": "NG1"}]
)
def test_a_ticker_takes_its_own_dates(read, keys):
    series = read(PAIRS, **keys)
    assert (dates(series), series.values.tolist()) == (["2024-01-16", "2024-01-17", "2024-01-18"], [2.5, 2.6, 2.7])


def test_tickers_are_never_crossed(read, refusal, tmp_path):
    assert "heads several" in refusal(PAIRS, column="PX")
    assert "not of the same" in refusal(PAIRS, column="CO1 PX", date="NG1")
    assert column_names("x", SeriesSpec(file=tmp_path / "prices.csv")) == ["CO1 PX", "NG1 PX"]
    flat = PAIRS.replace("CO1,,,NG1,\nDate,PX,,Date,PX", "Date,oil,Date,gas").replace(",,2", ",2")
    assert dates(read(flat, column="gas"))[0] == "2024-01-16"
    assert dates(read(flat, column="oil")) == ["2024-01-15", "2024-01-16"]


@pytest.mark.parametrize("units", [(1, 1000), (1000, 10**6), (10**9, 1)])
def test_unix_time_may_change_its_unit(read, units):
    text = "".join(f"{(1735516800 + 86400 * day) * units[day >= 3]},5{day}.5\n" for day in range(6))
    assert dates(read(text)) == (np.datetime64("2024-12-30") + np.arange(6)).astype(str).tolist()


def test_a_damaged_first_row_is_no_header(refusal):
    text = "".join(f"{1735516800 + 86400 * day},5{day}.5,6{day}.5,7{day}.5\n" for day in range(6))
    assert "line 1: `about 50.5`" in refusal(text.replace("50.5", "about 50.5"), column=2)


def test_hours_written_with_a_point(read):
    rows = "".join(f"2024-01-15,{hour}.0,{hour}.25\n" for hour in range(1, 25))
    assert dates(read(f"day,hour,price\n{rows}"))[::23] == ["2024-01-15T00:00:00", "2024-01-15T23:00:00"]


def test_milliseconds_since_1970_are_one_unit(read):
    text = "time,v\n" + "".join(f"{86400_000 * day},1.5\n" for day in range(0, 12000, 20))
    assert dates(read(text))[:2] == ["1970-01-01", "1970-01-21"]


def half_hours(header):
    times = np.datetime64("2024-03-01T00:30") + 30 * np.arange(48)
    return f"{header},price\n" + "".join(f"{time},{at}.5\n" for at, time in enumerate(times))


@pytest.mark.parametrize("header", ["SETTLEMENTDATE", "Interval End", "period_end", "settlementdate"])
def test_times_that_end_their_periods(read, header):
    series = read(half_hours(header))
    assert (dates(series)[::47], codes(series)) == (["2024-03-01T00:00:00", "2024-03-01T23:30:00"], [])


def test_times_that_may_be_ends_warn(read):
    assert codes(read(half_hours("time"))) == ["period_ends"]
    assert not codes(read(half_hours("time"), format={"time_marks": "start"}))
    closing = read(half_hours("time").replace("03-02T", "03-01T"))
    assert (dates(closing)[-1], closing.values[-1]) == ("2024-03-01T23:30:00", 47.5)


@pytest.mark.parametrize(
    ("header", "count", "last", "warned"),
    [
        ("時刻コード", 48, "23:30", []),
        ("Block", 96, "23:45", []),
        ("Period", 288, "23:55", []),
        ("Nr", 24, "23:00", ["periods_assumed"]),
    ],
)
def test_periods_by_number(read, header, count, last, warned):
    rows = "".join(f"2024/1/{day},{n},{n}.25\n" for day in (15, 16) for n in range(1, count + 1))
    series = read(f"day,{header},price\n{rows}")
    assert (len(series.values), dates(series)[-1], codes(series)) == (2 * count, f"2024-01-16T{last}:00", warned)


def test_the_local_day_and_hour_win_over_utc(read):
    start = np.datetime64("2024-01-15T08:00")
    rows = "".join(f"{start + 60 * n}:00-00:00,2024-01-{15 + n // 24},{n % 24 + 1},{n}.5\n" for n in range(48))
    assert dates(read(f"START_GMT,OPR_DT,OPR_HR,MW\n{rows}"))[::47] == ["2024-01-15T00:00:00", "2024-01-16T23:00:00"]


def test_tables_one_below_another(read, refusal):
    months = "Monthly\n\n,A,B\n" + "".join(f"2020{month:02},{month}.5,1.5\n" for month in range(1, 13))
    text = f"{months}\nYearly\n,A,C\n2020,7.5,1.5\n2021,8.5,2.5\n"
    first = read(text, column="A")
    assert (dates(first)[::11], codes(first)) == (["2020-01-01", "2020-12-01"], ["other_table"])
    assert not codes(read(text, column="A", format={"header_row": 3}))
    assert "header_row: 18" in refusal(text, column="C")
    assert read(text, column="C", format={"header_row": 18}).values.tolist() == [1.5, 2.5]
    assert "continues the first" in refusal(f"{months}\nNext year\n,A,B\n202101,7.5,1.5\n202102,8.5,2.5\n", column="A")


@pytest.mark.parametrize(
    ("header", "form", "date_format"),
    [
        ("when", "{}-W{:02}", None),
        ("when", "{}W{:02}", None),
        ("when", "KW {1}/{0}", None),
        ("Week", "{}{:02}", None),
        ("Week", "{}-{:02}", None),
        ("Year,Week", "{},{}", None),
        ("when", "{}-W{:02}", "%G-W%V"),
        ("when", "{}-W{:02}", "%Y-W%V"),
    ],
)
def test_weeks(read, header, form, date_format):
    rows = "".join(f"{form.format(*week)},1.5\n" for week in [(2020, 52), (2020, 53), (2021, 1), (2021, 2)])
    series = read(f"{header},price\n{rows}", format={"date_format": date_format})
    assert dates(series) == ["2020-12-21", "2020-12-28", "2021-01-04", "2021-01-11"]


def test_a_week_that_does_not_exist(refusal):
    assert "line 4" in refusal("week,price\n2021-W51,1.5\n2021-W52,1.5\n2021-W53,1.5\n")


def choice(tmp_path, header):
    numbers = np.random.default_rng(1).uniform(20, 60, (9, header.count(",") + 1)).round(2)
    rows = "".join(f"2024-01-{13 + day},{','.join(map(str, row))}\n" for day, row in enumerate(numbers))
    (tmp_path / "a.csv").write_text(f"date,{header}\n{rows}", encoding="utf-8")
    return chosen_series({"file": str(tmp_path / "a.csv")})[0]["column"].value


@pytest.mark.parametrize(
    "header",
    [
        "TOTALDEMAND,RRP",
        "Open Price,Last",
        "OPENPRICE,CLOSEPRICE",
        "Prev Close,Close",
        "Settlement Period,System Price",
        "Price Area ID,Spot",
        "Volume,Open",
        "Hour,node_id,Brent",
        "Settlement Volume,Volume weighted price",
        "Sold [MWh],DE [€/MWh]",
        "約定総量(kWh),システムプライス",
        "Eröffnung,Schluss",
        "Price change,Price",
    ],
)
def test_init_chooses_the_price(tmp_path, header):
    assert choice(tmp_path, header) == header.rpartition(",")[2]


def test_init_takes_no_volume_or_identifier(tmp_path):
    for header in ("Volume,Node ID", "Volume"):
        with pytest.raises(DataError, match="no column looks like a price"):
            choice(tmp_path, header)
    assert read_series("x", SeriesSpec(file=tmp_path / "a.csv", column="Volume")).values.size == 9
