"""Triangles in the shapes that people keep them in, through `keelmark reserve`."""

import json
import shutil

import pandas as pd
import pytest

from deployments.cli import execute
from tests.cases.conftest import CASES


@pytest.fixture
def reserve(request, capsys):
    """The total row for a file of the folder that the test is named after, and what was said about it."""
    folder = CASES / "files" / request.node.originalname.removeprefix("test_").removesuffix("_triangles")

    def run(name, *arguments):
        status = execute(["reserve", str(folder / name), "--format", "json", *arguments])
        out, said = capsys.readouterr()
        total = next((row for row in json.loads(out or "[]") if row["origin"] is None), None)
        assert (status == 0) == bool(total), said
        return total and total["reserve"] + (total.get("unexpired") or 0), said

    return run


def near(value):
    return pytest.approx(value, abs=0.051)


def told(said, kind):
    return [line for line in said.splitlines() if line.startswith(kind) and "no tail" not in line]


@pytest.mark.parametrize("name", ["tri.csv", "ten_years_earlier.csv"])
def test_flat_future_cells(reserve, name):
    total, said = reserve(name)
    assert total == near(2399.3)
    assert "21 cells after" in said


def test_cumulative_only_when_moved(reserve):
    assert reserve("tri.csv", "--set", "absent_increments=zero")[0] == near(2875.9)


def test_incremental_not_caught(reserve):
    total, said = reserve("paid.csv")
    assert total is None
    assert "--set cumulative=false" in said
    assert reserve("paid.csv", "--set", "cumulative=false")[0] == near(3607.9)


def test_years_as_ages(reserve):
    assert reserve("paid.csv", "--column", "age=development")[0] == near(17_055.5)


def test_loss_ratio_two_row_header(reserve, workspace):
    shutil.copytree(CASES / "files" / "loss_ratio_two_row_header", workspace.root, dirs_exist_ok=True)
    workspace.run()
    totals = workspace.column("SELECT reserve FROM latest.reserves WHERE origin IS NULL")
    assert totals[0] == near(3111.3)
    assert "multiplied by each origin's premium" in workspace.value("SELECT format FROM latest.files")
    assert reserve("inbox/book.xlsx")[0] == near(3111.3)


@pytest.mark.parametrize("name", ["ages.csv", "calendar.csv"])
def test_last_column_dropped(reserve, name):
    assert reserve(name)[0] == near(1209.0)


def test_mistyped_last_age(reserve):
    total, said = reserve("paid.csv")
    assert total == near(17_055.5)
    assert "age 77 is out of step" in told(said, "warning")[0]


def test_dash_for_zero(reserve):
    assert reserve("paid.csv")[0] == near(2127.5)
    assert reserve("paid.csv", "--set", 'missing="-"')[0] == pytest.approx(1210, abs=0.5)


@pytest.mark.parametrize("name", ["ages_down.csv", "annual_report.csv"])
def test_transposed(reserve, name):
    assert reserve(name)[0] == near(1209.0)


@pytest.mark.parametrize(
    ("name", "last_figure"), [("ages.csv", 6030), ("schedule_p.csv", 830), ("relabelled.csv", None)]
)
def test_prior_row(reserve, name, last_figure):
    total, said = reserve(name)
    assert total == near(1209.0 if last_figure else 2202.1)
    if last_figure:
        (warning,) = told(said, "warning")
        assert f"gets no reserve. Its last figure is {last_figure}." in warning


@pytest.mark.parametrize("name", ["dash.csv", "slash.csv"])
def test_policy_year_labels(reserve, name):
    total, said = reserve(name)
    assert (total, told(said, "warning")) == (near(1209.0), [])


@pytest.mark.parametrize("name", ["ages.csv", "calendar.csv", "xxx.csv"])
def test_zeros_outside_triangle(reserve, name):
    total, said = reserve(name)
    assert (total, told(said, "warning")) == (near(1209.0), [])


def test_bare_matrix(reserve):
    assert reserve("tri.csv")[0] == near(2399.3)


def test_tab_aligned(reserve):
    assert reserve("tri.txt")[0] == near(2399.3)


def test_numbered_half_years(reserve):
    total, said = reserve("tri.csv")
    assert total == near(2399.3)
    assert "half-yearly" in said


def test_ages_out_of_order(reserve):
    assert reserve("tri.csv")[0] == near(2934.3)


def test_rows_under_triangle(reserve):
    total, said = reserve("paid.csv")
    assert total == near(17_055.5)
    assert '"factor"' in said


def test_small_gaps_triangles(reserve):
    assert reserve("quarter_headings.csv")[0] == near(1329.5)
    assert reserve("numbered_origins.csv")[0] == near(1209.0)
    assert reserve("monthly.csv")[0] == near(4680.2)

    cells = pd.read_csv(CASES / "files" / "small_gaps" / "monthly.csv")
    paid = cells.groupby([cells.origin // 100, "valuation"]).paid.sum()
    first = paid[2024, 202510] / paid[2024, 202410]
    second = paid[2023, 202510] / paid[2023, 202410]
    by_year = paid[2024, 202510] * (second - 1) + paid[2025, 202510] * (first * second - 1)
    total, said = reserve("monthly.csv", "--set", "origin_grain=year")
    assert total == pytest.approx(by_year)
    assert "origin 2023 has only the periods from 2023-11" in said
