"""Bad deliveries that once became the current figure. The right values are from plain NumPy."""

import pytest

from tests.cases.conftest import CASES

TOTAL = "SELECT sum(reserve) FROM latest.reserves WHERE origin IS NULL"


def test_every_case_has_a_test():
    assert not [folder.name for folder in (CASES / "operations").iterdir() if f"test_{folder.name}" not in globals()]


@pytest.mark.parametrize("before", [["x1000"], ["good", "typo"]])
def test_unit_change_after_block(case, before):
    case.run()
    assert case.value(TOTAL) == pytest.approx(21_842, abs=1)
    for name in before:
        case.deliver("tri.csv", (case.root / f"{name}.csv").read_text())
        case.run(expect=0 if name == "good" else 3)
    for blank_lines in (1, 2):
        case.deliver("tri.csv", (case.root / "x1000.csv").read_text() + "\n" * blank_lines)
        case.run(expect=3)
        assert case.findings("check_name = 'unit_change' AND segment = 'motor'")
        assert case.value(TOTAL) <= 21_843
    case.deliver("tri.csv", (case.root / "good.csv").read_text())
    case.run()
    assert case.value(TOTAL) == pytest.approx(21_842, abs=1)


def test_mistyped_year(case):
    (error,) = case.run(expect=3).errors
    assert "row 520" in error
    assert "2052-12-24" in error
    assert not case.query("FROM latest.reserves")
    case.deliver("claims.csv", (case.root / "corrected.csv").read_text())
    case.run("--as-of", "2025-12-31")
    assert case.value(TOTAL) == pytest.approx(64_448.6, abs=0.1)
