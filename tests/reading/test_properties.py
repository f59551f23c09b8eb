"""A table reads back the same in any dialect, or is refused. No bytes cause a crash."""

import datetime as dt
import gzip
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regimevol.data.files.access import supplied_files
from regimevol.data.reader import read_series
from regimevol.errors import DataError
from regimevol.spec.series import SeriesSpec

EXAMPLES = 120
DATE_FORMS = [
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%d-%b-%y",
    "%b %d, %Y", "%d %B %Y", "%Y-%m-%dT00:00:00+01:00", "serial",
]  # fmt: skip
MARKS = [(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]
DIALECTS = st.fixed_dictionaries({
    "separator": st.sampled_from([",", ";", "\t", "|", ", ", "   "]),
    "marks": st.sampled_from(MARKS),
    "dates": st.sampled_from(DATE_FORMS),
    "places": st.integers(0, 4),
    "unit": st.sampled_from(["{}", "{}", "{} €", "${}", "{}%"]),
    "minus": st.sampled_from("-−"),
    "missing": st.sampled_from(["NA", "-", ".", "#N/A", "null"]),
    "quote_all": st.booleans(),
    "newest_first": st.booleans(),
    "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
    "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    "titles": st.sampled_from([[], ["Prices of 2024, daily", ""], ["# a comment"], ["Exported 2024-01-31", "Id 7"]]),
    "footer": st.sampled_from([[], ["", "Source: an exchange"], ["End of data"]]),
    "columns": st.permutations(["date", "price", "zone"]),
    "gzip": st.booleans(),
})  # fmt: skip


def read(content, **keys):
    with supplied_files({"prices.csv": content}):
        return read_series("price", SeriesSpec(file="prices.csv", **keys))


def written(days, values, dialect):
    decimal, thousands = dialect["marks"]
    minus = "-" if dialect["encoding"] == "cp1252" else dialect["minus"]

    def number(value):
        digits = f"{abs(value):,f}".translate({ord(","): thousands, ord("."): decimal})
        return minus * (value < 0) + dialect["unit"].format(digits)

    def line(**cells):
        separator = dialect["separator"]
        texts = [cells[column] for column in dialect["columns"]]
        quoted = (f'"{t}"' if dialect["quote_all"] or (separator.strip() or "\t") in t else t for t in texts)
        return separator.join(quoted)

    serial = dialect["dates"] == "serial"
    rows = [
        line(
            date=str((day - dt.date(1899, 12, 30)).days) if serial else day.strftime(dialect["dates"]),
            price=dialect["missing"] if value is None else number(value),
            zone="north",
        )
        for day, value in zip(days, values, strict=True)
    ][:: -1 if dialect["newest_first"] else 1]
    lines = [*dialect["titles"], line(date="date", price="price", zone="zone"), *rows, *dialect["footer"], ""]
    content = dialect["line_end"].join(lines).encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@st.composite
def tables(draw):
    dialect, start = draw(DIALECTS), draw(st.dates(dt.date(1975, 1, 1), dt.date(2035, 1, 1)))
    size = 10 ** draw(st.integers(1, 9))
    cells = st.tuples(st.sampled_from([1, 1, 1, 3, 7, 30]), st.integers(-size, size), st.integers(0, 9))
    rows = draw(st.lists(cells, min_size=3, max_size=30))
    days = [start + dt.timedelta(int(offset)) for offset in np.cumsum([row[0] for row in rows])]
    return days, [None if row[2] == 9 else Decimal(row[1]).scaleb(-dialect["places"]) for row in rows], dialect


@settings(max_examples=EXAMPLES)
@given(tables())
def test_a_table_reads_back_the_same_or_is_refused_with_the_key_that_settles_it(table):
    days, values, dialect = table
    kept = [(str(day), float(value)) for day, value in zip(days, values, strict=True) if value is not None]
    # Between commas a point is a decimal point, unless the file has a decimal comma somewhere.
    if not kept or ("," in dialect["separator"] and dialect["marks"] == (",", ".") and not dialect["places"]):
        return
    content = written(*table)
    try:
        series = read(content, column="price")
    except DataError as error:
        assert " may be " in str(error) and "format" in str(error)
        form = "excel" if dialect["dates"] == "serial" else dialect["dates"]
        series = read(
            content, column="price", format={"decimal": dialect["marks"][0], "date_format": form, "missing": []}
        )
    assert list(zip(series.index.astype(str), series.values.tolist(), strict=True)) == kept


PIECES = [
    b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"#", b"\0", b"\xff", b"\xe2\x88\x92", b"-", b".", b":",
    b"9" * 30, b"e9",
    b"2024-01-31", b" 24:00", b"+01:00", b"Jan", b"hour", b"year", b"month", b"'", b"=", b"\xd9\xa3", b"",
]  # fmt: skip
KEYS = [
    {}, {"column": "price"}, {"column": ["price", "zone"]}, {"date": "zone"}, {"date": ["date", "price"]},
    {"date": ["price", "zone", "date"]}, {"where": {"zone": "north"}}, {"format": {"header_row": 2}},
    {"format": {"header_row": 0, "separator": "space"}}, {"format": {"date_format": "%d/%m/%Y", "timezone": "UTC"}},
    {"format": {"date_format": "unix"}},
]  # fmt: skip


@settings(max_examples=EXAMPLES)
@given(
    tables(),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 40, 10_000]), st.sampled_from(PIECES)), max_size=5),
    st.sampled_from(KEYS),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_is_read_or_refused(table, edits, keys):
    content = written(*table)
    for share, lost, piece in edits:
        at = int(share * len(content))
        content = content[:at] + piece + content[at + lost :]
    assert_read_or_refused(content, keys)


@settings(max_examples=EXAMPLES)
@given(st.lists(st.sampled_from([*PIECES, b"1", b"date", b"price", b"\n", b","]), max_size=40), st.sampled_from(KEYS))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_bytes_are_read_or_refused(pieces, keys):
    assert_read_or_refused(b"".join(pieces), keys)


def assert_read_or_refused(content, keys):
    try:
        series = read(content, **keys)
    except DataError as error:
        assert str(error).startswith("prices.csv")
    else:
        assert np.isfinite(series.values).all() and len(series.values) == len(series.index) > 0


def test_every_double_reads_back_exactly():
    random = np.random.default_rng(3)
    doubles = np.concatenate([random.integers(0, 2**63 - 2**52, 5000).view(float), random.normal(size=5000)]).tolist()
    texts = [*map(repr, doubles), *(f"{each:.{digits % 25}f}" for digits, each in enumerate(doubles[5000:]))]
    texts += ["5e-324", "1.7976931348623157e308", "9007199254740993", "1e23", "0.000000000000000000000001"]
    assert read("\n".join(["x", *texts, ""]).encode()).values.tolist() == list(map(float, texts))
