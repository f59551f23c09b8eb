"""Sheets, errors, date systems and stray cells."""

import datetime as dt
import io
import signal
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from regimevol.cli.process import Stopped
from regimevol.data.files.workbooks import excel


def rows(year, count):
    return [["Date", "Price"], *([dt.date(year, 1, day), day + 0.5] for day in range(1, count + 1))]


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, own in sheets.items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(*tables, settings=""):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f'<table:table table:name="s{at}">{table}</table:table>' for at, table in enumerate(tables))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{settings}{body}</office:document-content>")
    return packed.getvalue()


def ods_row(*cells):
    def cell(value):
        if isinstance(value, str):
            return value if "<" in value else f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"
        return f'<table:table-cell office:{"date-" * isinstance(value, dt.date)}value="{value}"/>'

    return f"<table:table-row>{''.join(map(cell, cells))}</table:table-row>"


def messages(series):
    return " ".join(f"{notice.code}: {notice.message}" for notice in series.notices)


@pytest.mark.parametrize("newest", [1, 4])
def test_a_sheet_per_year(read, refusal, newest):
    book = workbook({"Notes": [["Source: ours"]], "2024": rows(2024, newest), "2023": rows(2023, 20)})
    assert "sheet: all" in refusal(book) and "sheet: all" in refusal(book, column="Price")
    series = read(book, format={"sheet": "all"})
    assert (len(series.values), str(series.index[-1]), messages(series)) == (20 + newest, f"2024-01-0{newest}", "")
    assert series.source["read"]["sheets"] == ["2024", "2023"]


def test_no_sheet_of_data_is_left_out_in_silence(read, refusal):
    renamed = workbook({"a": rows(2023, 9), "b": [["Date", "Close"], *rows(2024, 9)[1:]]})
    assert "sheet_skipped" in messages(read(renamed, column="Price", format={"sheet": "all"}))
    assert len(read(workbook({"a": rows(2023, 9), "All": rows(2024, 5)}), format={"sheet": "all"}).values) == 5
    assert "in quotes" in refusal(workbook({"02": rows(2023, 9), "03": rows(2024, 5)}), format={"sheet": 2})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([dt.date(2024, 1, 6), "#REF!"], "the error `#REF!`"),
        ([dt.date(2024, 1, 6), "#N/A"], "the error `#N/A`"),
        (["#REF!", "#REF!"], "the error `#REF!`"),
        ([dt.date(2024, 1, 6), "=B6*2"], "a formula without"),
        (["=A6+1", "=B6*2"], "a formula without"),
    ],
)
def test_errors_in_the_newest_rows_warn(read, row, words):
    series = read(workbook({"a": [*rows(2024, 5), row]}))
    assert len(series.values) == 5
    assert all(part in messages(series) for part in ("error_cells", "row 7", words, "newest 1"))


def test_errors_in_other_formats(read):
    text = "date,price\n2024-01-15,1.5\n2024-01-16,#N/A\n2024-01-17,2.5\n2024-01-18,#DIV/0!\n"
    assert "line 5" in messages(read(text)) and "there are 1" in messages(read(text))
    assert not read(text, format={"missing": "#DIV/0!"}).notices
    table = "".join(
        ods_row(*row) for row in [*rows(2024, 5), [dt.date(2024, 1, 6), '<table:table-cell table:formula="of:=1"/>']]
    )
    assert "a formula without" in messages(read(ods(table)))


def test_serials_from_1904(read):
    serials = [["Date", "Price"], *([43830 + day, 1.5] for day in range(5))]
    mac = workbook({"a": serials}, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    null_date = '<table:null-date table:date-value="1904-01-01"/>'
    books = (mac, ods("".join(ods_row(*row) for row in serials), settings=null_date), workbook({"a": serials}))
    assert [str(read(book).index[0]) for book in books] == ["2024-01-01", "2024-01-01", "2019-12-31"]


@pytest.mark.parametrize("own_sheet", [True, False])
def test_a_far_stray_cell_costs_nothing(read, own_sheet):
    def stray(book):
        book["a" if own_sheet else "b"]["AW1000000"] = "x"

    table = "".join(ods_row(*row) for row in rows(2024, 9))
    far = '<table:table-row table:number-rows-repeated="999990"/>'
    far += ods_row('<table:table-cell table:number-columns-repeated="16000"/>', "x")
    books = workbook({"a": rows(2024, 9), "b": [["note"]]}, stray), ods(table + far) if own_sheet else ods(table, far)
    tracemalloc.start()
    try:
        assert [read(book).values.sum() for book in books] == [49.5, 49.5]
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_rows_keep_their_numbers_beyond_a_gap(refusal):
    def far(book):
        book["a"]["A900000"], book["a"]["B900000"] = dt.date(2024, 1, 2), 38.62

    message = refusal(workbook({"a": rows(2024, 9)}, far))
    assert "row 900000" in message and "`38.62` here" in message


def test_a_chart_sheet_is_passed_over(read):
    book = workbook({"a": rows(2024, 9)}, lambda book: book.create_chartsheet("chart", 0).add_chart(BarChart()))
    assert len(read(book).values) == 9


def test_a_signal_is_no_damage(read, refusal, monkeypatch):
    def stop(cell):
        raise Stopped(signal.SIGTERM)

    monkeypatch.setattr(excel, "cell_text", stop)
    with pytest.raises(Stopped):
        read(workbook({"a": rows(2024, 7)}))
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
