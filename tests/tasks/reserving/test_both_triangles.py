"""The methods on paid and incurred together, from the close and from the command line."""

import json

import openpyxl
import pandas as pd
import pytest

from benchmarks.datasets.schedule_p import sample_file
from deployments.cli import execute
from keelmark.reserving import Book, paid_incurred
from tests.bench import TRIANGLE

CELLS = pd.read_csv(sample_file("mcl")).rename(columns={"development": "valuation"})
CELLS["premium"] = 3000 + 900 * (CELLS["origin"] - 2001)
BOOK = Book.from_frame(CELLS)
EXPECTED = paid_incurred(BOOK.triangles["paid"], BOOK.triangles["incurred"], premium=BOOK.exposures["premium"])
ANALYSIS = "[reserving.auto_bi]\ndataset = 'auto_bi'\nmethods = ['paid_incurred', 'munich']\nlevels = 0.995\n"


@pytest.mark.parametrize(
    ("method", "settings"),
    [("paid_incurred", ""), ("selected", "risk_method = 'selected'\nweights = [{ methods = { chain_ladder = 1 } }]")],
)
def test_capital_draws_from_the_published_range(workspace, method, settings):
    workspace.deliver("auto_bi.csv", CELLS.to_csv(index=False))
    capital = "[capital.{0}]\nrisks = ['reserving.auto_bi']\nhorizon = '{0}'\nsimulations = 400_000"
    workspace.configure(TRIANGLE, ANALYSIS + settings, *map(capital.format, ("one_year", "ultimate")))
    workspace.run()
    mean = workspace.value(f"SELECT reserve FROM latest.reserves WHERE origin IS NULL AND method = '{method}'")
    high = workspace.value(f"SELECT reserve FROM latest.reserve_quantiles WHERE method = '{method}'")
    one_year, ultimate = workspace.column(
        "SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var' ORDER BY analysis"
    )
    assert ultimate == pytest.approx(high - mean, rel=0.03)
    assert one_year == pytest.approx(EXPECTED.one_year_share * ultimate, rel=0.04)


def test_both_are_in_the_report_and_the_workbook(workspace):
    workspace.deliver("auto_bi.csv", CELLS.to_csv(index=False))
    workspace.configure(TRIANGLE, ANALYSIS)
    workspace.writes_reports = True
    workspace.run()
    assert workspace.value("SELECT sum(unpaid) FROM latest.reserve_summary") == pytest.approx(EXPECTED.reserve.sum())
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    sheets = openpyxl.load_workbook(workspace.root / "reports/latest/report.xlsx")
    cells = {cell for sheet in sheets for row in sheet.values for cell in row}
    for name in ("paid and incurred together", "Munich chain ladder"):
        assert name in page
        assert name in cells


def test_the_reserve_command(tmp_path, capsys):
    CELLS.to_csv(path := tmp_path / "claims.csv", index=False)
    assert execute(["reserve", str(path), "--format", "json", "--method", "paid_incurred", "--method", "munich"]) == 0
    totals = {row["method"]: row["ultimate"] for row in json.loads(capsys.readouterr().out) if row["origin"] is None}
    assert totals == pytest.approx({"paid_incurred": EXPECTED.ultimate.sum(), "munich": 32_444}, abs=0.5)
