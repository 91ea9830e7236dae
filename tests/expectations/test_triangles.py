"""The GIRO working party's six errors through the command: found, placed, priced, blocked and waived."""

import io
from datetime import date, timedelta

import pandas as pd
import pytest

from keelmark.reserving import Triangle, chain_ladder
from tests.bench import RESERVING, TRIANGLE

BY_BOOK = TRIANGLE + 'segment_by = "book"\n'
SCREENED = "severity <> 'info' AND check_name NOT LIKE '%drift'"


def paid_reserve(frame):
    return chain_ladder(Triangle.from_frame(frame, value="paid")).reserve.sum()


@pytest.fixture(scope="module")
def frames(giro_data):
    files = {path.name[0]: path for path in (giro_data / "giro_errors").iterdir()}
    return {name: pd.read_csv(path) for name, path in (files | {"clean": giro_data / "giro_auto_bi.csv"}).items()}


def test_the_six_errors_are_found_placed_and_priced(workspace, frames):
    workspace.deliver("auto_bi.csv", pd.concat(frames, names=["book"]).reset_index(level=0).to_csv(index=False))
    workspace.configure(BY_BOOK, RESERVING)
    workspace.run(expect=3)

    found = workspace.query(f"FROM latest.findings WHERE source LIKE 'datasets%' AND {SCREENED} ORDER BY segment")
    assert [(f["segment"], f["check_name"], f["severity"], f["origin"], f["age"], f["valuation"]) for f in found] == [
        ("1", "misplaced_origin", "error", "1984", None, None),
        ("2", "late_processing", "warning", None, None, "1987-12-31"),
        ("3", "wrong_entry", "error", "1988", 24, "1989-12-31"),
        ("4", "missing_history", "warning", "1974", None, "1981-12-31"),
        ("5", "estimated_diagonal", "warning", None, None, "1991-12-31"),
        ("6", "count_redefined", "warning", None, None, "1988-12-31"),
    ]
    for finding, closeness in zip(found, (0.05, 0.25, 0.01), strict=False):
        true_impact = paid_reserve(frames[finding["segment"]]) - paid_reserve(frames["clean"])
        assert finding["impact"] == pytest.approx(true_impact, rel=closeness)
    assert workspace.column("SELECT DISTINCT segment FROM latest.reserves ORDER BY 1") == ["2", "4", "5", "6", "clean"]

    # The study's own remedy for the faster settlement: the latest three diagonals take 188,759 down to 62,011.
    (drift,) = workspace.findings("segment = 'clean' AND check_name = 'settlement_drift'")
    assert "faster" in drift["message"]
    assert drift["impact"] == pytest.approx(188_759 - 62_011, abs=2)
    late_rows = "SELECT count(*) FROM latest.failing_rows WHERE segment = '2' AND check_name = 'late_processing'"
    assert workspace.value(late_rows) == 1987 - 1973


def waiver(finding, days=0, more=""):
    expiry = date.today() + timedelta(days)
    signed = 'reason = "One real claim"\nwho = "Chief actuary"'
    return f'[[waivers]]\nfinding = "{finding}"\n{signed}\nexpiry = {expiry}\n{more}'


def test_a_waiver_lets_the_data_through_unchanged_until_it_expires(workspace, frames):
    workspace.deliver("auto_bi.csv", frames["3"].to_csv(index=False))
    workspace.configure(TRIANGLE, RESERVING)
    (message,) = workspace.run(expect=3).errors
    (finding,) = workspace.findings("severity = 'error'")
    assert finding["row_number"] == 164
    assert finding["finding_id"] in message
    assert "lowers the reserve by 85," in message

    workspace.configure(waiver(finding["finding_id"], 1), TRIANGLE, RESERVING)
    workspace.writes_reports = True
    workspace.run()
    assert workspace.value("SELECT reserve FROM latest.reserves WHERE origin IS NULL") == pytest.approx(
        paid_reserve(frames["3"])
    )
    assert workspace.findings("severity = 'error'")[0]["waived_by"] == "Chief actuary"
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "1 finding is waived" in page
    assert "One real claim" in page

    elsewhere = waiver("wrong_entry", 1, 'dataset = "auto_bi"\norigin = 1987')
    workspace.configure(waiver("wrong_entry", -1), elsewhere, TRIANGLE, RESERVING)
    assert "Its waiver expired" in workspace.check(expect=3).errors[0]
    assert workspace.column("SELECT status FROM latest.waivers ORDER BY 1") == ["expired", "unused"]


def test_a_duplicate_cannot_be_waived(workspace, giro):
    workspace.deliver("auto_bi.csv", giro + giro.splitlines()[5])
    workspace.configure(waiver("duplicate_cell", 1), TRIANGLE)
    assert "cannot be waived" in workspace.check(expect=3).errors[0]


def test_cells_that_disagree_are_named_and_priced(workspace, giro):
    frame = pd.read_csv(io.StringIO(giro))
    wrong = frame.astype({"open_count": float})
    wrong.loc[165, "paid"] += 2500
    wrong.loc[10, "incurred"] += 1  # rounding
    wrong.loc[20, "closed_count"] += 5
    wrong.loc[30, "open_count"] = None
    workspace.deliver("auto_bi.csv", wrong.to_csv(index=False))
    workspace.configure(TRIANGLE)
    workspace.check(expect=3)
    found = {finding["check_name"]: finding for finding in workspace.findings(SCREENED)}
    rows = {"incurred_differs": 167, "counts_differ": 22, "empty_value": 32}
    assert {name: finding["row_number"] for name, finding in found.items()} == rows
    assert found["incurred_differs"]["impact"] < 0  # a higher first cell lowers the first factor


def test_movements_taken_for_totals_name_the_setting(workspace, giro):
    frame = pd.read_csv(io.StringIO(giro))[["origin", "age", "paid"]]
    movements = frame.assign(paid=frame.groupby("origin").paid.diff().fillna(frame.paid))
    workspace.deliver("auto_bi.csv", movements.to_csv(index=False))
    workspace.configure(TRIANGLE)
    (message,) = workspace.check(expect=3).errors
    assert "cumulative = false" in message
    workspace.configure(TRIANGLE + "cumulative = false")
    workspace.check()
    assert workspace.column("SELECT paid FROM data.auto_bi ORDER BY _row") == frame.paid.tolist()


def test_the_screen_sees_only_what_was_known_at_the_date(workspace, frames):
    workspace.deliver("auto_bi.csv", frames["3"].to_csv(index=False))
    workspace.configure(TRIANGLE)
    workspace.check("--as-of", "1988-12-31")
    workspace.check("--as-of", "1989-12-31", expect=3)


@pytest.mark.parametrize(
    ("first", "filler", "check"), [(2001, 0, "zeros_for_the_future"), (date.today().year - 3, 190, "projected_cell")]
)
def test_cells_below_the_latest_diagonal_block_if_they_are_taken_as_real(workspace, first, filler, check):
    known = [[100, 150, 180, 190], [110, 160, 185], [105, 155], [115]]
    rows = (",".join(map(str, [year, *row, *[filler] * (4 - len(row))])) for year, row in enumerate(known, first))
    workspace.deliver("auto_bi.csv", "\n".join(["origin,12,24,36,48", *rows]))
    workspace.configure(TRIANGLE + 'future_cells = "real"')
    workspace.check(expect=3)
    assert check in {row["check_name"] for row in workspace.findings("severity = 'error'")}
