import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

DAYS = [dt.datetime(2023, 12, 29), dt.datetime(2024, 1, 2), dt.datetime(2024, 1, 3), dt.datetime(2024, 2, 1)]
ISO = [f"{day:%Y-%m-%d}" for day in DAYS]


def table(stamps, header="date"):
    return f"{header};price\n" + "".join(f"{stamp};{row}.5\n" for row, stamp in enumerate(stamps))


def shown(series):
    return series.index.astype(str).tolist()


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d", "%Y.%m.%d.", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y", "%d-%m-%y", "%m/%d/%y",
        "%y-%m-%d", "%d-%b-%y", "%d %B %Y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%a %d.%m.%Y", "%Y-%b-%d",
        "%Y年%m月%d日", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00:00 PM",
        "%Y-%m-%dT06:00+01:00", "%d.%m.%Y 00:00 - %d.%m.%Y 23:59", "%a, %d %b %Y 00:00:00 GMT",
    ],
)  # fmt: skip
def test_days(read, form):
    assert shown(read(table(day.strftime(form) for day in DAYS))) == ISO


@pytest.mark.parametrize(
    "stamps",
    [
        ["29. Dez 2023", "2. Jan 2024", "3. Januar 2024", "1. Februar 2024"],
        ["29 déc. 2023", "2 janv. 2024", "3 janv. 2024", "1er févr. 2024"],
        ["29 gru 2023", "2 sty 2024", "3 stycznia 2024", "1 lutego 2024"],
        ["29 de diciembre de 2023", "2 ene 2024", "3-ene-2024", "1 feb 2024"],
        ["12/29/2023", "1/2/2024", "1/3/2024", "2/1/2024"],
        [45289, 45293, 45294, 45323],
        [1703808000, 1704153600, 1704240000, 1706745600],
        [1703808000000, 1704153600000, 1704240000000, 1706745600000],
    ],
)
def test_other_ways_to_write_days(read, stamps):
    assert shown(read(table(stamps))) == ISO


def test_year_month_and_day_in_columns(read):
    stamps = [f"{day:%Y;%m;%d}" for day in DAYS]
    assert shown(read(table(stamps, "YEAR;MO;DY"))) == ISO
    assert shown(read(table(stamps, "a;b;c"), date=["a", "b", "c"])) == ISO


@pytest.mark.parametrize("form", ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m"])
def test_months_are_dated_on_their_first_day(read, form):
    months = [dt.date(2023, 12, 1), dt.date(2024, 1, 1), dt.date(2024, 2, 1)]
    assert shown(read(table(month.strftime(form) for month in months))) == list(map(str, months))


def test_two_digit_years_run_across_the_century(read):
    days = pd.date_range("1955-01-31", "2024-12-31", freq="ME")
    assert shown(read(table(days.strftime("%d/%m/%y")))) == days.strftime("%Y-%m-%d").tolist()


def test_day_or_month_first_is_never_guessed(read, refusal):
    stamps = ["01/02/2024", "02/02/2024", "03/02/2024"]
    message = refusal(table(stamps))
    assert all(part in message for part in ("line 2", "2024-02-01", "2024-01-02", '"%d/%m/%Y"', '"%m/%d/%Y"'))
    assert shown(read(table(stamps), format={"date_format": "%m/%d/%Y"}))[1:] == ["2024-02-02", "2024-03-02"]
    assert shown(read(table(stamps, "date (dd/mm/yyyy)")))[0] == "2024-02-01"


def test_days_without_a_year_and_unknown_digits_are_refused(refusal):
    for stamps in (["Jan-10", "Jan-11", "Jan-12"], ["240112", "240115", "240116"], ["10.01", "11.01", "12.01"]):
        assert "date_format" in refusal(table(stamps))


def test_years_and_days_of_the_year(read):
    assert shown(read(table([2024, 2023], "Year"))) == ["2023-01-01", "2024-01-01"]
    assert shown(read(table((f"{day:%Y;%j}" for day in DAYS), "YEAR;DOY"))) == ISO


def test_a_contracts_month_is_no_date(read):
    assert shown(read(table((f"{day:%b-%y;%F}" for day in DAYS), "contract;day"))) == ISO


def test_any_format_may_be_given(read):
    assert shown(read(table((f"{day:%j of %Y}" for day in DAYS), "x"), format={"date_format": "%j of %Y"})) == ISO
    assert shown(read(table((f"{day:%d%m%Y}" for day in DAYS), "x"), format={"date_format": "%d%m%Y"})) == ISO


def test_dates_that_a_spreadsheet_half_converted_are_refused(refusal):
    assert "swaps" in refusal(
        table(["2024-11-01", "2024-12-01", "13/01/2024", "14/01/2024", "2024-01-02", "13/02/2024"])
    )


def test_of_two_unrelated_dates_one_must_be_named(read, refusal):
    text = table((f"{day:%F};{day + dt.timedelta(1):%F}" for day in DAYS), "trade;delivery")
    assert "`trade`, `delivery` with `date`" in refusal(text)
    assert shown(read(text, date="trade")) == ISO


def hours_around(day, zone="Europe/Berlin", minutes=60):
    """The local times of three whole days."""
    first = pd.Timestamp(day) - pd.Timedelta(days=1)
    span = [first.tz_localize(zone), (first + pd.Timedelta(days=3)).tz_localize(zone)]
    return list(pd.date_range(*span, freq=f"{minutes}min", inclusive="left"))


def count_in_day(moment, minutes=60):
    return (moment - moment.normalize()) // pd.Timedelta(minutes=minutes) + 1


def utc(moment):
    return moment.astimezone(ZoneInfo("UTC"))


HOUR = pd.Timedelta(hours=1)
CLOCKS = {
    "offsets": ("time", lambda t: t.isoformat()),
    "plain": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}"),
    "zone names": ("time", lambda t: f"{t:%Y-%m-%d %H:%M %Z}"),
    "twelve hours": ("time", lambda t: f"{t:%b %d %Y %I:%M %p}"),
    "compact": ("time", lambda t: f"{t:%Y%m%d%H}"),
    "intervals": ("time", lambda t: f"{t:%Y-%m-%d %H:%M} - {t + HOUR:%Y-%m-%d %H:%M}"),
    "short intervals": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t.hour + 1:02}:00"),
    "up to 24:00": ("time", lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00"),
    "from and to": ("to;from", lambda t: f"{t + HOUR:%Y-%m-%d %H:%M};{t:%Y-%m-%d %H:%M}"),
    "utc and local": ("time_utc;time_local", lambda t: f"{utc(t):%Y-%m-%dT%H:%MZ};{t.isoformat()}"),
    "utc by its header": ("start (UTC);start", lambda t: f"{utc(t):%Y-%m-%d %H:%M};{t:%Y-%m-%d %H:%M}"),
    "a column of times": ("date;time", lambda t: f"{t:%Y-%m-%d;%H:%M}"),
    "a column of intervals": ("date;hours", lambda t: f"{t:%Y-%m-%d;%H} - {t.hour + 1:02}"),
    "hours from 0": ("date;hour", lambda t: f"{t:%Y-%m-%d};{t.hour}"),
    "hours ending": ("date;HourEnding", lambda t: f"{t:%Y-%m-%d};{t.hour + 1:02}:00"),
    "hours counted": ("Data;Godzina", lambda t: f"{t:%Y%m%d};{count_in_day(t)}"),
    "digits of the clock": ("date;time", lambda t: f"{t:%Y%m%d;%H%M%S}"),
    "all in columns": ("year;month;day;hour", lambda t: f"{t:%Y;%m;%d;%H}"),
}
CHANGES = [
    ("2024-03-31", "Europe/Berlin"), ("2024-10-27", "Europe/Berlin"), ("2024-03-10", "America/New_York"),
    ("2024-11-03", "America/New_York"),
]  # fmt: skip


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("clock", CLOCKS)
def test_days_of_23_and_25_hours(read, clock, change):
    (header, written), moments = CLOCKS[clock], hours_around(*change)
    head, *rows = table(map(written, moments), header).splitlines(keepends=True)
    for order in (rows, rows[::-1]):
        series = read(head + "".join(order))
        assert shown(series) == [f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in moments]
        assert series.values.tolist() == (np.arange(len(moments)) + 0.5).tolist()
        assert not series.notices


@pytest.mark.parametrize(
    ("header", "written"),
    [("time", lambda t: f"{t:%d.%m.%Y %H:%M}"), ("date;period", lambda t: f"{t:%F};{count_in_day(t, 15)}")],
)
def test_quarter_hours_keep_their_order_when_clocks_go_back(read, header, written):
    moments = hours_around("2024-10-27", minutes=15)
    series = read(table(map(written, moments), header))
    assert shown(series) == [f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in moments]
    assert (np.diff(series.values) == 1).all()


def test_a_time_zone_turns_utc_into_local_days(read):
    moments = hours_around("2024-10-27")
    series = read(table(f"{utc(t):%Y-%m-%dT%H:%MZ}" for t in moments), format={"timezone": "Europe/Berlin"})
    assert shown(series) == [f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in moments]


def test_days_stamped_at_a_utc_evening_warn(read):
    text = table(f"{day - dt.timedelta(hours=1):%Y-%m-%dT%H:%MZ}" for day in DAYS)
    assert [notice.code for notice in read(text).notices] == ["utc_days"]
    assert shown(read(text, format={"timezone": "Europe/Berlin"})) == ISO


def test_an_hour_repeats_only_where_clocks_go_back(read, refusal):
    text = table(f"{t:%Y-%m-%d %H:%M}" for t in hours_around("2018-02-17", "America/Sao_Paulo"))
    assert "format.timezone" in refusal(text)
    assert len(read(text, format={"timezone": "America/Sao_Paulo"}).values) == 73


def test_hours_that_may_start_or_end_are_not_guessed(read, refusal):
    text = table((f"{day};{hour}" for day in ISO for hour in (9, 10, 11)), "date;hour")
    assert "time_marks" in refusal(text)
    assert shown(read(text, format={"time_marks": "end"}))[0] == "2023-12-29T08:00:00"
