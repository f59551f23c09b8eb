"""One small table, in each layout."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile

import openpyxl
import pytest

DATES = ["2024-01-12", "2024-01-15", "2024-01-16"]
VALUES = [1234.5, -7.25, 980]
ROWS = "2024-01-12,1234.5\n2024-01-15,-7.25\n2024-01-16,980\n"
CLEAN = "date,price\n" + ROWS


def numbers(*texts, separator=";"):
    return "".join(f"{a}{separator}{b}\n" for a, b in zip(["date", *DATES], ["price", *texts], strict=True))


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SHEET = [["date", "price"], *([dt.date.fromisoformat(d), v] for d, v in zip(DATES, VALUES, strict=True))]
LAYOUTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": numbers("1\xa0234,5 €", "-7,25 €", "980 €").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "end of file mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(prices=CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "markdown": "| date | price |\n|---|---:|\n" + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.split()),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "one space": CLEAN.replace(",", " "),
    "aligned": "date        price\n----------  ------\n2024-01-12  1234.5\n2024-01-15   -7.25\n2024-01-16     980\n",
    "aligned, with spaces in cells": "Trade date     price\nJan 12, 2024   1 234,5\nJan 15, 2024     -7,25\n"
    "Jan 16, 2024     980\n",
    "aligned, with empty cells": "date        low   price\n2024-01-12  1.5  1234.5\n2024-01-13  2.5\n"
    "2024-01-15        -7.25\n2024-01-16  2.5     980\n",
    "aligned, with a commented header": "# date price\n" + ROWS.replace(",", " "),
    "quotes": '"date","price"\n"2024-01-12","1,234.5"\n"2024-01-15", "-7.25" \n"2024-01-16","980"\n',
    "single quotes": "'date','price'\n'2024-01-12','1,234.5'\n'2024-01-15','-7.25'\n'2024-01-16','980'\n",
    "text kept by a formula": numbers('="1234.5"', '="-7.25"', '="980"'),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "notes with quotes and line ends": 'date,note,price\n2024-01-12,"a ""b"",\nc",1234.5\n2024-01-15,5" pipe,-7.25\n'
    "2024-01-16,,980\n",
    "decimal commas": numbers("1234,5", "-7,25", "980"),
    "decimal commas in quotes": numbers('"1234,5"', '"-7,25"', "980", separator=","),
    "thousands points": numbers("1.234,5", "-7,25", "980"),
    "thousands spaces": numbers("1 234,5", "−7,25", "980", separator="\t"),
    "thousands narrow spaces": numbers("1\u202f234,5", "–7,25", "+980"),
    "thousands apostrophes": numbers("1'234.5", "7.25-", "980."),
    "currency": numbers("$1,234.50", "-$7.25", "$ 980"),
    "accounting": numbers("EUR 1,234.50", "(EUR 7.25)", "EUR 980"),
    "percent": numbers("1234.5%", "-7.25 %", "980%"),
    "exponents": numbers("1.2345E+03", "-725e-2", "9.8e2"),
    "full-width digits": numbers("１２３４．５", "－７．２５", "980"),
    "titles": 'Spot prices, "daily\nExported:,2024-02-01\nLatitude,52.1\n2024-02-01\n\n' + CLEAN,
    "a table of details above": "lat,lon,height\n52.5,13.4,38\n\n" + CLEAN,
    "comments": "# a, b\ndate,price\n# first\n" + ROWS.replace("\n", "\n# 2024-01-13,5\n", 1),
    "units row": "date,price\n,EUR/MWh\n" + ROWS,
    "note under the header": "Title\ndate,price\nprovisional\n" + ROWS,
    "three header rows": "Field,price\nTicker,NG=F\ndate,\n" + ROWS,
    "empty rows and columns": ",,,\n,date,,price,\n"
    + "".join(f",{r.replace(',', ',,')},\n,,,,\n" for r in ROWS.split()),
    "separators at the rows' ends": "date,price\n" + ROWS.replace("\n", ",\n"),
    "a separator at the header's end": "date,price,\n" + ROWS,
    "more names than values": "date,price,zone\n" + ROWS,
    "row names": '"date","price"\n' + "".join(f'"{n}",{row}\n' for n, row in enumerate(ROWS.split(), 1)),
    "an unnamed index": ",price\n" + ROWS,
    "footers": CLEAN + "Total,2207.25\n\nSource: an exchange, 2024\n1) provisional\n",
    "joined downloads": CLEAN.replace("2024-01-15", "date,price\n2024-01-15"),
    "missing values": "date,price\n2024-01-10,.\n2024-01-11,#N/A\n"
    + ROWS
    + "2024-01-17,n/e\n2024-01-18,-\n2024-01-19,\n",
    "newest first": "date,price\n" + "\n".join(ROWS.split()[::-1]) + "\n",
    "workbook": workbook(Contents=[["Prices"], ["Released", "2024-02-01"]], Data=[["Spot prices"], [], *SHEET]),
    "workbook with text": workbook(a=[["date", "price"], ["12.01.2024", "1.234,5"], ["15.01.2024", -7.25], SHEET[3]]),
    "workbook with a pasted CSV": workbook(a=[[line] for line in CLEAN.split()]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    series = read(LAYOUTS[layout], column=" PRICE ")
    assert (series.index.astype(str).tolist(), series.values.tolist()) == (DATES, VALUES)
    assert not series.notices


@pytest.mark.parametrize("layout", sorted(set(LAYOUTS) - {"aligned, with empty cells"}))
def test_the_only_column_of_numbers_needs_no_name(read, layout):
    assert read(LAYOUTS[layout]).values.tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "1234.5\n-7.25\n980\n",
        "ret\n1234,5\n-7,25\n980\n",
        'ret\n"1,234.5"\n-7.25\n980\n',
        "t,ret\n1,1234.5\n2,-7.25\n3,980\n",
        ",0\n0,1234.5\n1,-7.25\n2,980\n",
        "date,value\n1,1234.5\n2,-7.25\n3,980\n",
        "t;ret\n1;1234,5\n2;-7,25\n3;980\n\nTotal;2207,25\n",
    ],
)
def test_rows_without_dates_count_from_one(read, text):
    series = read(text)
    assert (series.index.tolist(), series.values.tolist()) == ([1, 2, 3], VALUES)


def test_a_file_without_a_header_has_numbered_columns(read):
    assert read(ROWS.replace("\n", ",5\n"), column=2).values.tolist() == VALUES


def test_numbers_may_head_columns(read):
    assert read("date,2023,2024\n" + ROWS.replace(",", ",5,"), column=2024).values.tolist() == VALUES


def test_columns_under_two_headers_are_named_by_both(read, refusal):
    text = "Field,Close,Close\nTicker,NG,CL\nDate,,\n" + ROWS.replace(",", ",5,")
    assert read(text, column="Close CL").values.tolist() == VALUES
    assert "`NG`, `CL`" in refusal(text, column="Close")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Średnia cena [zł]", "cp1250"), ("Цена", "cp1251"), ("Τιμή", "cp1253")]
)
def test_the_column_settles_the_code_page(read, name, encoding):
    series = read(f"date,{name},b\n{ROWS.replace(chr(10), ',1' + chr(10))}".encode(encoding), column=name.upper())
    assert (series.values.tolist(), series.source["read"]["encoding"]) == (VALUES, encoding)


def test_several_columns_give_their_average_where_all_have_a_value(read):
    series = read("date,hi,lo\n2024-01-12,5,2\n2024-01-13,6,\n2024-01-14,1,-3\n", column=["hi", "lo"])
    assert series.values.tolist() == [3.5, -1]


def test_where_matches_text_and_numbers(read, refusal):
    text = "stn,zone,date,t\n0260,NO,20240112,1\n0260,SE,20240112,2\n0344,NO,20240112,3\n0260,NO,20240113,4\n"
    assert read(text, where={"stn": 260, "zone": "no"}).values.tolist() == [1, 4]
    assert "Did you mean `0260`" in refusal(text, where={"stn": "260x"})
    assert "`where: {zone: NO}`" in refusal(text, column="t")


def test_labels(read):
    series = read("date,state\n2024-01-12,tight\n2024-01-13,NA\n2024-01-14,none\n2024-01-15,tight\n", as_labels=True)
    assert (series.labels, series.values.tolist()) == (("none", "tight"), [1, 0, 1])


def test_a_sheet_is_chosen_by_column_name_or_number(read, refusal):
    book = workbook(gas=SHEET, oil=[["date", "brent"], *([row[0], 70.1] for row in SHEET[1:])])
    assert "`gas`, `oil`" in refusal(book) and "format.sheet" in refusal(book)
    for keys in ({"column": "brent"}, {"format": {"sheet": "OIL"}}, {"format": {"sheet": 2}}):
        assert read(book, **keys).values.tolist() == [70.1] * 3


def test_a_sheet_of_too_many_cells_is_refused_before_it_is_built(refusal):
    book = openpyxl.Workbook()
    for step in range(1, 3000):
        book.active.cell(300 * step, 5 * step, 1)
    book.save(saved := io.BytesIO())
    assert "limit" in refusal(saved.getvalue())


def test_an_archive_of_several_files_is_refused(refusal):
    assert "2 files" in refusal(zipped(a=CLEAN, b=CLEAN))
