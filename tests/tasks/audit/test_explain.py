"""keelmark explain"""

import hashlib

import pytest

from tests.tasks.audit.books import (
    CELLS,
    INCURRED_RESERVE,
    PAID_RESERVE,
    RESERVING,
    close,
    flip_a_byte,
    keelmark,
    lay_out,
    rows,
    stored_file,
    triangle,
)


def links(root, *arguments):
    found = {}
    for row in rows("explain", root, *arguments):
        found.setdefault(row["kind"], []).append(row)
    return found


def test_by_default_it_covers_every_current_result(book):
    found = links(book)
    assert {row["name"] for row in found["analysis"]} == {"reserving.motor", "capital.group", "loss_models.stated"}
    assert found["file"][0]["sha256"] == hashlib.sha256(triangle(2).encode()).hexdigest()
    assert found["figure"][0]["value"] == pytest.approx(2 * INCURRED_RESERVE)


def test_an_old_figure_leads_to_the_file_as_it_was_then(book):
    found = links(book, "reserving.motor", "--run", "previous")
    assert found["figure"][0]["value"] == pytest.approx(PAID_RESERVE)
    assert found["seed"][0]["name"] == "1"
    (file,) = found["file"]
    assert (book / file["path"]).read_text() == triangle()
    assert "6 rows loaded" in file["detail"]
    assert "since changed" in file["detail"]
    assert all((book / row["path"]).exists() for row in found["step"] + found["run"])


def test_a_row_of_a_view_leads_to_its_rows_in_the_file(book):
    cells = "".join(f"{line},{origin},{age},{paid}\n" for line in "ab" for origin, age, paid, _ in CELLS)
    settings = RESERVING.replace("currency", 'segment_by = "line"\ncurrency')
    close(lay_out(book, settings, motor="line,origin,age,paid\n" + cells))
    found = links(book, "reserves", "--where", "segment = 'b' AND origin = '2023'")
    assert "reserve = 450.0" in found["figure"][0]["detail"]
    assert found["rows"][0]["detail"] == "6 selected by reserving.motor, from row 8 to row 13"
    assert links(book, "reserving.motor", "--segment", "a")["rows"][0]["detail"].endswith("row 2 to row 7")
    assert "no segment" in keelmark("explain", book, "reserving.motor", "--segment", "z", expect=2).errors[0]


def test_a_stage_in_a_view_leads_to_its_analysis(book):
    printed = keelmark("explain", book, stored_file(book, "risk_measures", 0).parent.name).out
    assert "  analysis capital.group" in printed
    assert "    analysis loss_models.stated" in printed
    assert '"scale": 100' in printed


def test_a_figure_whose_dataset_is_now_read_otherwise_is_called_stale(book):
    settings = (book / "keelmark.toml").read_text().replace("currency", 'unit = "thousands"\ncurrency')
    close(lay_out(book, settings), "--only", "datasets")
    assert "stale: datasets.motor has changed" in links(book, "reserving.motor")["analysis"][0]["detail"]


def test_it_does_not_vouch_for_a_changed_file(book):
    flip_a_byte(book / links(book)["file"][0]["path"])
    ended = keelmark("explain", book, expect=1)
    assert (ended.out, "keelmark verify" in ended.errors[0]) == ("", True)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["capital.grop"], 'Did you mean "capital.group"'),
        (["reserves", "--where", "origin = '1066'"], "No row"),
        (["reserves", "--where", "origin ="], "The query failed"),
        (["capital.group", "--where", "true"], "rows of a view"),
    ],
)
def test_wrong_usage(book, arguments, says):
    assert says in keelmark("explain", book, *arguments, expect=2).errors[0]


@pytest.mark.parametrize("command", ["explain", "replay", "diff"])
def test_before_any_run(tmp_path, command):
    assert "no run yet" in keelmark(command, lay_out(tmp_path, RESERVING), expect=2).errors[0]
