"""What is wrong or unclear in a file is named, with its line."""

import gzip

import pytest

from regimevol.data.files import access, grid, unpacking
from regimevol.data.reader import read_series
from regimevol.errors import DataError
from regimevol.spec.series import SeriesSpec

ROWS = [f"2024-01-{day},{day}.5,a" for day in range(11, 21)]
FAULTS = {
    "too few fields": ("2024-01-25,3.5", "too few fields"),
    "an unquoted decimal comma": ("2024-01-25,45,3,a", "too many fields"),
    "an open quote": ('2024-01-25,"3.5,a', "quote"),
    "text among numbers": ("2024-01-25,closed,a", "`closed` in column `price` is not a number"),
    "a mistyped number": ("2024-01-25,3.5.1,a", "not a number"),
    "another decimal mark": ('2024-01-25,"3,5",a', "decimal mark"),
    "infinity": ("2024-01-25,inf,a", "not a number"),
    "an overflow": ("2024-01-25,1e999,a", "too large"),
    "no such day": ("2024-02-30,3.5,a", "not a date"),
    "a mistyped date": ("2O24-01-25,3.5,a", "not a date"),
    "no date": (",3.5,a", "no date"),
    "a column too narrow": ("########,3.5,a", "not a date"),
    "a marker of nines": ("2024-01-25,-9999,a", "format: {missing: -9999}"),
}


def text_of(rows, header="date,price,flag"):
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize("row", [0, 1, 5, 10])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_row_is_never_taken_for_a_title_or_a_footer(refusal, fault, row):
    line, cause = FAULTS[fault]
    message = refusal(text_of([*ROWS[:row], line, *ROWS[row:]]), column="price")
    assert cause in message and f"line {row + 2}:" in message


def test_two_stray_quotes_swallow_no_rows(refusal):
    rows = [ROWS[0], ROWS[1].replace("a", '"a'), ROWS[2], ROWS[3] + '"', *ROWS[4:]]
    assert "line 3: a quote" in refusal(text_of(rows))


def test_unquoted_decimal_commas_in_every_row(refusal):
    assert "too many fields" in refusal(text_of([row[:-2].replace(".", ",") for row in ROWS], "date,price"))


def test_two_values_on_one_date_name_both_lines(refusal):
    message = refusal(text_of([*ROWS, "2024-01-12,9,a"]))
    assert all(part in message for part in ("line 12", "line 3", "2024-01-12", "`12.5`", "`9`"))


def test_a_duplicate_row_and_a_missing_line_end_only_warn(read):
    series = read(text_of([*ROWS[:4], *ROWS[2:]]).rstrip())
    assert series.values.tolist() == [day + 0.5 for day in range(11, 21)]
    assert {notice.code for notice in series.notices} == {"duplicate_rows", "no_line_end"}


def test_thousands_or_decimals_are_never_guessed(read, refusal):
    text = "date;price\n2024-01-11;1.234\n2024-01-12;2.500\n"
    assert all(part in refusal(text) for part in ("1.234 or 1234", "line 2", "decimal"))
    assert read(text, format={"decimal": ","}).values.tolist() == [1234, 2500]
    assert read(text.replace(";", ",")).values.tolist() == [1.234, 2.5]
    beside = "date;price;change\n2024-01-11;1.234;0,5\n2024-01-12;2.500;1,25\n"
    assert read(beside, column="price").values.tolist() == [1234, 2500]


def test_one_number_or_two_fields(read, refusal):
    assert "separator: none" in refusal("3,21\n4,5\n6,75\n")
    assert read("3,21\n4,5\n6,75\n", format={"separator": "none"}).values.tolist() == [3.21, 4.5, 6.75]


def test_markers_of_a_missing_value_may_be_given_or_denied(read):
    text = text_of([*ROWS, "2024-01-25,-9999.0,a"])
    assert len(read(text + "2024-01-26,closed,a\n", format={"missing": [-9999, "Closed"]}).values) == 10
    assert read(text, format={"missing": []}).values[-1] == -9999


def test_header_row_skips_a_table_above(read, refusal):
    text = text_of(ROWS[:2], "from,a,b") + "\n" + text_of(ROWS)
    assert "line 5" in refusal(text, column="a")
    assert len(read(text, format={"header_row": 5}).values) == 10


def test_mixed_currencies(refusal):
    assert "one unit" in refusal("date,price\n2024-01-11,$3.5\n2024-01-12,€3.5\n")


HOURS = ";".join(map(str, range(1, 25)))
PRICES = ";".join(["40,5"] * 24)
UNUSABLE = [
    ("", "empty"),
    ("date,price\n", "no rows"),
    ("date,price\n2024-01-11,\n2024-01-12,\n", "no column of numbers"),
    ("date,a,b\n2024-01-11,1,2\n", "`a`, `b` with `column`"),
    ("<!DOCTYPE html><html>Too many requests</html>", "web page"),
    ('{"error": "bad key"}', "JSON"),
    (gzip.compress(text_of(ROWS).encode())[:-12], "cut short"),
    (b"PK\x03\x04 and no more", "damaged"),
    (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    (text_of(ROWS).encode() + bytes(8), "zero byte"),
    (f"Market;29/03/2020\n\n;{HOURS}\nPrice;{PRICES}\nVolume;{PRICES}\n", "hours run across the columns"),
    (f"date;{HOURS}\n2024-01-13;{PRICES}\n2024-01-14;{PRICES}\n", "hours run across the columns"),
    ("zone," + ",".join(row[:10] for row in ROWS) + "\npl" + ",1.5" * 10 + "\n", "dates run across the columns"),
    ("date,price\nweek 1 of 24,3.5\nweek 2 of 24,4.5\n", "date_format"),
]


@pytest.mark.parametrize(("content", "cause"), UNUSABLE, ids=[cause for _, cause in UNUSABLE])
def test_what_is_no_series(refusal, content, cause):
    assert cause in refusal(content)


def test_a_misspelt_column_or_file_gets_the_nearest(refusal, tmp_path):
    assert "Did you mean `price`?" in refusal(text_of(ROWS), column="prize")
    with pytest.raises(DataError, match=r"Did you mean `prices\.csv`"):
        read_series("x", SeriesSpec(file=str(tmp_path / "price.csv")))
    with pytest.raises(DataError, match="a folder"):
        read_series("x", SeriesSpec(file=str(tmp_path)))


@pytest.mark.parametrize(
    ("module", "limit", "packed"),
    [
        (access, "MAX_FILE_BYTES", False),
        (unpacking, "MAX_FILE_BYTES", True),
        (grid, "MAX_ROWS", False),
        (grid, "MAX_COLUMNS", False),
    ],
)
def test_limits(refusal, monkeypatch, module, limit, packed):
    monkeypatch.setattr(module, limit, 2)
    content = text_of(ROWS).encode()
    assert "limit" in refusal(gzip.compress(content) if packed else content)
