"""Too many segments, origins or cells are refused under a cap on memory and time, and real use is not."""

import csv
import re
from pathlib import Path

import duckdb
import pytest

from keelmark import _limits
from keelmark.scenarios import _elimination, _parts, _sensitivity, _structure
from tasks.settings import toml
from tests.capped import calls, commands

A_MILLION = "makes 1,000,000 segments, and the limit is 100,000"
MONTHLY = ("--transactions", "--assume", "origin_grain=month", "--method", "chain_ladder", "--format", "csv")


def write(path, query):
    with duckdb.connect() as connection:
        connection.execute(f"COPY ({query}) TO '{path}'")
    return path


def ledger(segments, origins, months):
    """Each origin up to 2024 has a claim, which is paid 100 at once and 50 a period later."""
    return f"""
        SELECT 's' || s AS line, s || '-' || o AS claim_id,
            (DATE '2025-01-01' - to_months(o * {months}))::DATE AS loss_date,
            last_day(loss_date + to_months((lag + 1) * {months} - 1)) AS transaction_date, 100 - 50 * lag AS paid
        FROM range({segments}) AS a(s), range(1, {origins} + 1) AS b(o), range(2) AS c(lag) WHERE lag < o
    """


def total_reserves(ended):
    return [float(row["reserve"]) for row in csv.DictReader(ended.out.splitlines()) if not row["origin"]]


def test_a_million_segments(workspace):
    inbox = workspace.root / "inbox"
    cells = write(
        inbox / "cells.csv", "SELECT range AS policy, 2024 AS origin, 12 AS age, 5 AS paid FROM range(1000000)"
    )
    losses = write(
        inbox / "losses.csv", "SELECT range AS policy, '2024-01-05' AS date, 5 AS amount FROM range(1000000)"
    )
    workspace.configure(
        "[datasets.cells]\nkind = 'triangle'\npath = 'inbox/cells.csv'\nsegment_by = 'policy'",
        "[datasets.losses]\nkind = 'loss_events'\npath = 'inbox/losses.csv'",
        "[loss_models.each]\ndataset = 'losses'\nsegment_by = 'policy'",
    )
    ended = commands(
        ["reserve", cells, "--segment-by", "policy"],
        ["fit", losses, "--segment-by", "policy"],
        ["run", workspace.root, "--no-server", "--only", "datasets.cells"],
        ["run", workspace.root, "--no-server", "--only", "loss_models.each"],
    )
    assert [each.status for each in ended] == [3, 3, 3, 1]
    assert all(A_MILLION in each.errors[0] for each in ended)


def test_a_loss_from_1920_at_monthly_grain(workspace):
    stray = "SELECT 's0', 'old', DATE '1920-03-01', DATE '2024-06-30', 10"
    claims = write(workspace.root / "inbox/claims.csv", f"{ledger(2, 36, 1)} UNION ALL {stray}")
    workspace.configure(
        "[datasets.claims]\nkind = 'claim_transactions'\npath = 'inbox/claims.csv'\nsegment_by = 'line'",
        "[reserving.book]\ndataset = 'claims'\norigin_grain = 'month'\nmethods = 'chain_ladder'",
    )
    cells = workspace.deliver("cells.csv", "origin,age,paid\n2024-11,1,5\n2024-11,2,8\n2024-12,1,6\n1920-03,1258,9\n")
    alone, closed, delivered, followed = commands(
        ["reserve", claims, *MONTHLY],
        ["run", workspace.root, "--no-server"],
        ["reserve", cells],
        ["reserve", claims, *MONTHLY, "--assume", "where=loss_date >= '2000-01-01'"],
    )
    for ended in (alone, closed, delivered):
        assert ended.status == 3
        assert "makes a triangle of 1,258 origins up to 2024-12, and the limit is 600" in ended.errors[0]
    assert "claims.csv row 144: loss_date 1920-03-01" in closed.errors[0]
    assert workspace.query("SELECT segment, reserve FROM latest.reserves WHERE origin IS NULL") == [
        {"segment": "s1", "reserve": 50}
    ]
    assert total_reserves(followed) == [100]


def test_few_rows_that_would_make_too_many_cells(tmp_path):
    claims = write(
        tmp_path / "claims.csv",
        "SELECT 's' || s AS line, s || '-' || y AS claim_id, make_date(y, 1, 1) AS loss_date, "
        "make_date(y, 12, 31) AS transaction_date, 5 AS paid FROM range(1000) AS a(s), range(1985, 2025) AS b(y)",
    )
    (ended,) = commands(["reserve", claims, *MONTHLY, "--segment-by", "line"])
    assert f"would have {1000 * 480 * 481 // 2:,} cells, and the limit is 50,000,000" in ended.errors[0]


def test_real_use_is_within_the_limits(tmp_path):
    wide = write(tmp_path / "wide.csv", ledger(300, 60, 3))
    long = write(tmp_path / "long.csv", ledger(1, 360, 1))
    by_quarter, by_month = commands(
        ["reserve", wide, *MONTHLY, "--assume", "origin_grain=quarter", "--segment-by", "line"],
        ["reserve", long, *MONTHLY],
    )
    assert total_reserves(by_quarter) == pytest.approx([50] * 300)
    assert total_reserves(by_month) == pytest.approx([50])


def test_the_library_has_the_same_limits():
    segments, old, frame, ages, longest = calls(
        """
        import numpy as np, pandas as pd
        from keelmark.reserving import Book, Triangle
        many = pd.DataFrame({"policy": np.arange(1_000_000), "origin": 2024, "age": 12, "paid": 5})
        stray = pd.DataFrame({"origin": ["1920-03", "2024-11", "2024-12"], "valuation": "2024-12-31", "paid": 5})
        """,
        "Triangle.by_segment(many, by='policy', value='paid')",
        "Triangle([[1], [2], [3]], origins=stray['origin'], ages=[1])",
        "Book.from_frame(stray)",
        "Triangle.from_frame(many.assign(origin=many['policy'] % 600 + 1400), value='paid', age='policy')",
        "len(Triangle([[1], [2]], origins=['1975-01', '2024-12'], ages=[1]).origins)",
    )
    assert A_MILLION in segments
    assert old == frame
    assert old.startswith("DataError: Origins 1920-03 to 2024-12 make a triangle of 1,258 origins")
    assert "is not a whole number of months" in ages
    assert longest == "600"


def test_the_manual_states_each_limit():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", page)]
    assert stated == [
        *(_limits.MOST_SEGMENTS, _limits.MOST_ORIGINS, _limits.OLDEST_AGE, _limits.MOST_CELLS, _limits.LAST_YEAR),
        *(toml.MOST_BYTES, toml.DEEPEST, toml.LONGEST_KEY),
        *(_structure.MOST_NODES, _elimination.MOST_CELLS, _elimination.MOST_AXES, _elimination.MOST_WORK),
        *(_parts.MOST_KINDS_OF_YEAR, _parts.MOST_CLASS_YEARS, _sensitivity.MOST_SENSITIVITY_WORK),
    ]
