"""A large file gives what a small one gives."""

import pytest

from warehouse.reading import delimited, regular
from warehouse.reading.problems import Unreadable

HEADER, ROW = "date,amount,category\n", "2020-01-01,5.25,fire\n"
START = HEADER + ROW * 3
REGULAR = {
    "no last line end": START.rstrip(),
    "Windows line ends and a title": f"\ufeffLosses\n\n{START}\n\n".replace("\n", "\r\n"),
    "blank rows and a total": f"{START}\n{ROW}\nTotal,21,\n",
    "quoted cells": START + '"2020-01-02","6","a, ""b"""\r\n2020-01-02,6,""\n',
    "a title and a heading of two lines": f'"Large\nlosses"\n"date\n",amount,category\n{ROW}',
    "the header again, padded": START + "date , amount, category\n" + ROW,
}
IRREGULAR = {
    "a space before a quoted cell": START + '2020-01-02,6, "flood"\n',
    "a space after one": START + '2020-01-02,"6" ,flood\n',
    "digits after one": START + '2020-01-02,"12"5,flood\n',
    "a mark inside a cell": START + '2020-01-02,6,12" pipe\n',
    "cut short in a quoted cell": START + '2020-01-02,6,"flo',
    "a cell of two lines": START + '2020-01-02,6,"two\nlines"\n',
    "a short row": START + "2020-01-02,6\n",
    "a DOS end mark": START.rstrip() + "\x1a",
    "doubled carriage returns": START.replace("\n", "\r\r\n"),
}


@pytest.mark.parametrize("case", REGULAR | IRREGULAR)
def test_the_fast_reader_agrees_with_the_careful_one_or_leaves_the_file_to_it(read, monkeypatch, case):
    def outcome():
        try:
            return read((REGULAR | IRREGULAR)[case])
        except Unreadable as refusal:
            return str(refusal)

    careful = outcome()
    monkeypatch.setattr(delimited, "LARGE_FILE_BYTES", 0)
    monkeypatch.setattr(regular, "SCANNED_BYTES", 30)
    if case in REGULAR:
        monkeypatch.delattr(delimited, "stage_table")
    assert outcome() == careful


def test_a_space_before_a_quoted_cell_far_down_a_large_file(read):
    padding = f"2020-01-02,6,{'x' * 2000}\n" * 600
    last = read(START + padding + '2020-01-03,7, "flood"\n').rows[-1]
    assert (last["_row"], last["category"]) == (605, "flood")
