"""A file as people save it gives what a clean one gives."""

import gzip
import io
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from warehouse.reading import problems
from warehouse.reading.problems import Unreadable

TABLE = [
    ["event_id", "date", "firm", "amount"],
    ["007", "2006-01-31", "Müller & Söhne", "1975.5"],
    ["008", "2006-02-01", "Café Noir", "20"],
    ["010", "2007-12-24", "Acme", "300"],
]
EXPECTED = [
    {"event_id": "007", "date": date(2006, 1, 31), "firm": "Müller & Söhne", "amount": 1975.5},
    {"event_id": "008", "date": date(2006, 2, 1), "firm": "Café Noir", "amount": 20},
    {"event_id": "010", "date": date(2007, 12, 24), "firm": "Acme", "amount": 300},
]


def text(rows=TABLE, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


TYPED = [TABLE[0], *(list(row.values()) for row in EXPECTED)]
SAVED_AS = {
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "semicolons and decimal commas": text(delimiter=";").replace("1975.5", "1.975,50"),
    "Excel's separator line": "sep=;\n" + text(delimiter=";"),
    "Windows line ends": text(end="\r\n"),
    "old Mac line ends": text(end="\r"),
    "no last line end": text().rstrip(),
    "DOS end mark": text(end="\r\n") + "\x1a",
    "UTF-8 mark": text().encode("utf-8-sig"),
    "UTF-16": text(delimiter="\t", end="\r\n").encode("utf-16"),
    "UTF-16 unmarked": text().encode("utf-16-be"),
    "Windows code page": text().encode("cp1252"),
    "gzip": gzip.compress(text().encode("utf-16")),
    "all quoted": text([[f'"{cell}"' for cell in row] for row in TABLE]),
    "padded": text([[f" {cell} " for cell in row] for row in TABLE]),
    "trailing delimiters": text(end=",,\n"),
    "headings in any case": text([["Event ID", " DATE", "Firm", "Amount ($)"], *TABLE[1:]]),
    "titles, blanks and a total": "Large losses\nas at 2007,,,\n\n" + text(end="\n\n") + "Total,,,2295.5\n",
    "Parquet": pd.DataFrame(EXPECTED).to_parquet(),
    "Parquet of text": pd.DataFrame(TABLE[1:], columns=TABLE[0]).to_parquet(),
    "workbook": workbook(Losses=TYPED),
    "workbook of text": workbook(Losses=TABLE),
    "workbook with notes": workbook(Notes=[["Prepared by finance"]], Losses=[["Large losses"], [], *TYPED]),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_every_way_of_saving_gives_the_same_rows(read, saved_as):
    result = read(SAVED_AS[saved_as])
    assert (result.values(), result.unread) == (EXPECTED, [])


def test_rows_keep_the_numbers_they_have_in_the_file_and_none_goes_astray(read):
    result = read(SAVED_AS["titles, blanks and a total"])
    assert result.column("_row") == [6, 8, 10]
    assert {row["row_number"]: row["reason"] for row in result.set_aside} == {
        **dict.fromkeys((1, 2), "above the header"),
        **dict.fromkeys((3, 5, 7, 9, 11), "blank row"),
        12: "total row",
    }
    assert [result.files[0][f"rows_{what}"] for what in ("read", "loaded", "set_aside")] == [11, 3, 8]


def test_a_total_that_does_not_add_up_is_reported(read):
    (note,) = read(text() + "Total,,,9999\n").notes
    assert (note.check_name, note.row_number) == ("total_row_differs", 5)


def test_a_firm_called_total_is_data(read):
    assert read(text() + "011,2008-01-01,Total,5\n").column("firm")[-1] == "Total"


def test_several_files_may_differ_in_format_and_column_order(read):
    second = text([row[::-1] for row in (TABLE[0], TABLE[3])], ";")
    result = read(workbook(Losses=TYPED[:3]), second)
    assert result.values() == EXPECTED
    assert result.column("_file") == ["a.csv", "a.csv", "b.csv"]


def test_a_file_with_no_header_takes_declared_names(read):
    assert read(text(TABLE[1:], "|"), column_names=TABLE[0]).values() == EXPECTED
    only = read(
        "0001|x|012020|0\n0001|y|022020|1\n",
        kind="loan_status",
        date_format="%m%Y",
        column_names=["loan_id", "", "month", "status"],
    )
    assert only.values()[1] == {"loan_id": "0001", "month": date(2020, 2, 1), "status": "1"}


def test_a_code_page_is_assumed_aloud_or_declared(read):
    polish = "date,firm,amount\n2006,Łódź,1\n".encode("cp1250")
    assert read(polish).notes[0].check_name == "assumed_encoding"
    declared = read(polish, encoding="cp1250")
    assert (declared.column("firm"), declared.notes) == (["Łódź"], [])


def test_a_sheet_is_chosen_by_name(read):
    book = workbook(Gross=TYPED, Net=TYPED[:2])
    assert read(book, sheet="net").values() == EXPECTED[:1]
    with pytest.raises(Unreadable, match=r'"Gross", "Net".*Set sheet'):
        read(book)
    with pytest.raises(Unreadable, match='Did you mean "Gross"'):
        read(book, sheet="Gros")


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ([["date", "cost"], ["2006", 1]], 1),
        ([["date", "amount"], ["2006", 1], ["2007", 1, "stray"]], 3),
        ([["date", "amount"], ["01/02/2006", 1]], 2),
        ([["date", "amount"], ["2006", "1.5"], ["2006", "2.5"], ["2006", "1,5"]], 4),
    ],
)
def test_a_problem_in_a_workbook_names_the_sheet_and_the_row(read, rows, row):
    with pytest.raises(Unreadable, match=f'^a.csv sheet "Q4" row {row}: ') as raised:
        read(workbook(Q4=rows))
    assert (raised.value.finding.file, raised.value.finding.row_number) == ("a.csv", row)


def test_a_header_row_that_is_blank(read):
    with pytest.raises(Unreadable, match="row 2: it is blank"):
        read("Title\n\n" + text(), kind="table", header_row=2)


def test_an_error_value_in_a_workbook_is_not_taken_for_an_empty_cell(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(TABLE):
            sheet.write_row(number, 0, row)
        sheet.write_formula("D3", "=1/0", value="#DIV/0!")
    assert [(cell["_row"], cell["cell"]) for cell in read(content.getvalue()).unread] == [(3, "#DIV/0!")]


def zipped(name, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, content)
    return archive.getvalue()


def stray_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, TABLE[0])
        sheet.write("XFD1048576", 1)
    return content.getvalue()


REFUSED = {
    "a.csv: it is empty": "",
    "a header and no rows": text(TABLE[:1]),
    'row 1: there is no column "amount"': text([row[:3] for row in TABLE]),
    'row 1: two columns are headed "amount"': text([[*row, row[3]] for row in TABLE]),
    "row 4: it has 3 cells where the header has 4": text()[:-5],
    'row 2: "5" lies beyond the 4 named columns': text().replace("1975.5", "1975,5"),
    "row 3: a quotation mark is not closed": text().replace("Café", '"Café'),
    "it holds values where a header should be": "2006,1\n2007,2\n",
    "binary data": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + b"\x01" * 100,
    "gzip file is damaged": gzip.compress(text().encode())[:-12],
    "Parquet file is damaged": SAVED_AS["Parquet"][:-20],
    "not a workbook that can be opened": workbook(Losses=TYPED)[:-300],
    "zip archive.*Unpack it": zipped("losses.csv", text()),
    "the limit is 4,096": ",".join(f"c{at}" for at in range(5000)),
    "row 2: a row is longer than the limit": "date,amount\n" + "9" * 5_000_000,
    "over the limit of 50,000,000 cells": stray_cell(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_place(read, message):
    with pytest.raises(Unreadable, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped("xl/workbook.xml", content)])
def test_a_file_that_unpacks_beyond_all_reason_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(problems, "COMPRESSION_CHECKED_FROM", 2**20)
    with pytest.raises(Unreadable, match="over 250 times its size"):
        read(pack(b"0" * 2**23))


def test_a_stray_byte_in_utf8_is_named_and_garbles_nothing(read):
    content = "date,amount,category\n2020-01-01,5,Zürich\n2020-01-02,6,Genève\n".encode() + b"2020-01-03,7,Caf\xe9\n"
    with pytest.raises(Unreadable, match="row 4: it is not utf-8 text"):
        read(content)


def test_an_identifier_written_as_a_float_is_the_same_one(read):
    loans = read("loan_id,region\n12.0,1.0\n007,a\n1.10,b\nA.0,c\n", kind="loans")
    assert loans.column("loan_id") == ["12", "007", "1.10", "A.0"]
    assert loans.column("region")[0] == "1.0"
