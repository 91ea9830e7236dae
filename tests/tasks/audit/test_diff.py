"""keelmark diff, and the movement that the report shows."""

from unittest.mock import patch

import pytest

from expectations.settings import DatasetSettings
from tasks.audit.movement import movements
from tasks.machinery.versions import versions
from tests.tasks.audit.books import (
    CELLS,
    INCURRED_RESERVE,
    PAID_RESERVE,
    RESERVING,
    close,
    code_that_changes_reserves,
    contents,
    flip_a_byte,
    keelmark,
    lay_out,
    lose_manifest,
    manifest_paths,
    rows,
    stored_file,
    triangle,
)
from warehouse.storage.history import READING_SETTINGS, Result
from warehouse.storage.store import Store

PARTS = ("data", "assumptions", "noise", "code", "unsplit")
RESERVE = "reserve, chain_ladder"


def changes(root, *arguments):
    found = rows("diff", root, *arguments)
    for row in found:
        if row["change"] is not None:
            assert row["before"] + sum(row[part] for part in PARTS) == pytest.approx(row["after"], rel=1e-12)
    return {(row["figure"], row["segment"]) if row["segment"] else row["figure"]: row for row in found}


def parts(row):
    return pytest.approx({part: row[part] for part in PARTS if row[part]})


def test_data_assumptions_and_noise_are_told_apart(book):
    before = contents(book / "store")
    found = changes(book)
    assert parts(found[RESERVE]) == {"data": PAID_RESERVE, "assumptions": 2 * (INCURRED_RESERVE - PAID_RESERVE)}
    # On the same random numbers, losses half as large again give capital half as large again.
    capital = found["var, total"]
    assert parts(capital) == {
        "assumptions": capital["before"] / 2,
        "noise": capital["after"] - 1.5 * capital["before"],
    }
    assert abs(capital["noise"]) < 5 * capital["std_error"]
    assert contents(book / "store") == before


def test_it_names_what_changed(book):
    printed = keelmark("diff", book).out
    for cause in (
        "inbox/motor.csv: changed",
        "severity.scale: from 100",
        'measure: from the default to "incurred"',
        "seed: 1 to 2",
    ):
        assert cause in printed


def test_more_simulations_are_noise_and_a_level_is_an_assumption(book):
    level_alone = close(book, "--set", "capital.group.level=0.9", "--only", "capital")
    close(book, "--set", "capital.group.level=0.9", "--set", "capital.group.simulations=3000", "--only", "capital")
    second = manifest_paths(book)[1].stem.partition("-")[2]
    between = changes(book, second, level_alone)["var, total"]["after"]
    found = changes(book, second)
    row = found["var, total"]
    assert parts(row) == {"assumptions": between - row["before"], "noise": row["after"] - between}
    assert RESERVE not in found  # left out by --only, and not removed


def test_every_setting_of_a_dataset_counts_as_data_unless_it_only_checks():
    checks = {"key", "every", "due_days", "expectations", "rules", "references", "control_totals", "quality_weights"}
    assert set(READING_SETTINGS) == DatasetSettings.model_fields.keys() - checks - {"owner"}


def test_a_valuation_date_counts_as_data(book):
    close(book, "--as-of", "2022-12-31", "--only", "reserving")
    row = changes(book, "2022-12-31", "2023-12-31")[RESERVE]
    assert parts(row) == {"data": 2 * (INCURRED_RESERVE - 500 * 0.2)}


def test_a_change_of_code_gets_a_part_of_its_own(book):
    with patch.dict(versions(), keelmark_code="next"), code_that_changes_reserves(lambda reserves: reserves + 10):
        close(lay_out(book, (book / "keelmark.toml").read_text(), motor=triangle(3)), "--only", "reserving")
        assert parts(changes(book)[RESERVE]) == {"data": INCURRED_RESERVE, "code": 10}


def test_a_step_that_cannot_be_computed_is_left_unsplit(book):
    renamed = triangle(2).replace("incurred", "booked")
    close(lay_out(book, RESERVING + 'measure = "paid"', motor=renamed))
    found = changes(book)
    assert parts(found[RESERVE]) == {"unsplit": 2 * (PAID_RESERVE - INCURRED_RESERVE)}
    assert (found["var, total"]["after"], found["var, total"]["note"]) == (None, "Not in the later run.")


def test_a_new_segment_is_data_and_a_blocked_one_leaves_no_total(book):
    def deliver(lines, expect=0):
        cells = "".join(f"{line},{o},{age},{paid * k}\n" for line, k in lines.items() for o, age, paid, _ in CELLS)
        settings = RESERVING.replace("currency", 'segment_by = "line"\ncurrency')
        text = "line,origin,age,paid\n" + cells.replace("c,2021,12,100", "c,2021,12,tbc")
        close(lay_out(book, settings, motor=text), expect=expect)

    deliver({"a": 1})
    deliver({"a": 1, "b": 3})
    found = changes(book, "--all")
    assert parts(found[RESERVE, "(all)"]) == {"data": 3 * PAID_RESERVE}
    assert (found[RESERVE, "a"]["change"], found[RESERVE, "b"]["before"]) == (0, None)
    deliver({"a": 1, "b": 3, "c": 1}, expect=3)
    assert changes(book)[RESERVE, "(all)"]["after"] is None


def test_the_causes_of_a_blocked_analysis_are_named_too(book):
    close(lay_out(book, RESERVING, motor=triangle().replace("100", "tbc")), expect=3)
    ids = [path.stem.partition("-")[2] for path in manifest_paths(book)[-2:]]
    assert "what the checks block in datasets.motor" in keelmark("diff", book, *ids).out


def test_it_refuses_a_damaged_figure(book):
    flip_a_byte(stored_file(book, "reserves", 0))
    assert "keelmark verify" in keelmark("diff", book, expect=1).errors[0]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["1999-12-31"], "There is no run"),
        (["2"], "fits 2 runs"),
        (["--only", "reserving.moter"], 'Did you mean "reserving.motor"'),
    ],
)
def test_wrong_usage(book, arguments, says):
    assert says in keelmark("diff", book, *arguments, expect=2).errors[0]


def test_one_run_has_nothing_to_be_compared_with(book):
    lose_manifest(book, -1)
    assert "nothing to compare" in keelmark("diff", book, expect=2).errors[0]


def test_the_movement_since_the_previous_close(book):
    store = Store(book / "store")
    first, second = store.manifests()
    assert movements(store, [], Result(first, first.outcome("reserving.motor")), [RESERVE]) == {}
    reserve = movements(store, [first], Result(second, second.outcome("reserving.motor")), [RESERVE])[RESERVE]
    assert reserve.before.value == pytest.approx(PAID_RESERVE)
    assert sum(reserve.parts.values()) == pytest.approx(2 * INCURRED_RESERVE - PAID_RESERVE)
    assert [cause.kind for cause in reserve.causes] == ["data", "assumptions", "noise"]
    capital = movements(store, [first], Result(second, second.outcome("capital.group")), ["var, total"])["var, total"]
    assert [cause.kind for cause in capital.causes] == ["assumptions", "noise"]
