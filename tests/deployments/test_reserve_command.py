import json
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.datasets.schedule_p import sample_file
from deployments.cli import execute

WIDE = "origin,12,24,36\n2001,100,200,250\n2002,120,240,\n2003,150,,\n"


@pytest.fixture
def reserve(tmp_path, capsys):
    """The total reserve and its error by method, and what went to standard error."""

    def run(text, *arguments, expect=0):
        (path := tmp_path / "claims.csv").write_text(text)
        status, (out, err) = execute(["reserve", str(path), "--format", "json", *arguments]), capsys.readouterr()
        assert status == expect, err
        rows = [row for row in json.loads(out or "[]") if row["origin"] is None]
        return {row["method"]: (row["reserve"], row["std_error"]) for row in rows}, err

    return run


def test_mack_is_the_default(reserve):
    totals, _ = reserve(sample_file("raa").read_text(), "--column", "valuation=development", "--column", "paid=values")
    assert totals == {"mack": pytest.approx((52_135.23, 26_909.01), abs=0.01)}


def test_a_triangle_too_small_for_mack_gets_the_chain_ladder_and_the_reason(reserve):
    totals, err = reserve(WIDE)
    assert totals == {"chain_ladder": (285, None)}
    assert "refused: mack: The variance from age 24" in err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["--as-of", "2002-12-31"], 120), (["--tail", "1.1"], 377.5), (["--assume", "selected_factors={12=4}"], 660)],
)
def test_assumptions(reserve, arguments, expected):
    assert reserve(WIDE, "--method", "chain_ladder", *arguments)[0]["chain_ladder"][0] == pytest.approx(expected)


def test_transactions(reserve):
    rows = ["a,2001-05-01,2001-06-01,10", "a,2001-05-01,2002-06-01,5", "b,2002-05-01,2002-12-31,20"]
    totals, _ = reserve("\n".join(["claim_id,loss_date,transaction_date,paid", *rows]), "--transactions")
    assert totals["chain_ladder"][0] == 10


@pytest.mark.parametrize(
    ("text", "arguments", "status", "complaint"),
    [
        (WIDE, ["--method", "cape_cod"], 1, "needs premium or exposure"),
        (WIDE, ["--assume", "backtest=2002"], 2, "needs a workspace"),
        (WIDE, ["--tail", "expo", "--method", "mak"], 2, "keelmark: --method: "),
        (WIDE, ["--tail", "expo"], 2, "keelmark: --tail: "),
        (WIDE, ["--assume", "latst=5"], 2, "keelmark: --assume latst: "),
        (WIDE, ["--set", "decimal=;"], 2, "keelmark: --set decimal: "),
        ("origin,age,paid\n2001,12,1\n2001,12,2\n2001,24,3\n", [], 3, "claims.csv row"),
    ],
)
def test_what_cannot_be_done_says_why(reserve, text, arguments, status, complaint):
    totals, err = reserve(text, *arguments, expect=status)
    assert not totals
    assert complaint in err


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("origin;12;24\n2001;1.000;2.000\n2002;1.500;\n", '--set decimal=","'),
        ("origin,12,24\n2001,1000,2000\n2002,1500,\n\nRatios,,\n2001,2,\n", "--set last_row=3"),
        ("origin,age,cost\n2001,12,1000\n2001,24,2000\n2002,12,1500\n", '--column paid="..."'),
    ],
)
def test_a_remedy_is_a_flag_that_works(reserve, text, advice):
    assert advice in reserve(text, expect=3)[1]
    assert reserve(text, *shlex.split(advice.replace("...", "cost")))[0]["chain_ladder"][0] == 1500


def test_a_checks_remedy_is_a_flag_too(reserve):
    moves = ["2001,100,50,20,5,1", "2002,110,55,22,6,", "2003,120,60,24,,", "2004,130,65,,,", "2005,140,,,,"]
    assert "add --set cumulative=false." in reserve("\n".join(["origin,12,24,36,48,60", *moves]), expect=3)[1]


def test_a_finding_in_a_workbook_names_the_sheet(tmp_path, capsys):
    cells = pd.DataFrame({"origin": [2001, 2001, 2002], "age": [12, 24, 12], "paid": [1, "tbc", 2]})
    cells.to_excel(path := tmp_path / "claims.xlsx", sheet_name="Motor", index=False)
    assert execute(["reserve", str(path)]) == 3
    assert 'claims.xlsx sheet "Motor" row 3: paid "tbc"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("incurred", "status", "said"),
    [
        ([[4, 6], [5, None]], 0, "incurred_chain_ladder,,4.0,13.5,9.5"),  # 6 + 5 * 6/4, less 2 + 2 paid
        ([[4, 6], ["tbc", None]], 3, 'sheet "Incurred" row 6: incurred "tbc"'),
        ([[4, None], [None, None]], 3, 'sheet "Incurred": incurred ends at 2001-12-31'),
    ],
)
def test_paid_and_incurred_on_sheets_of_their_own(tmp_path, capsys, incurred, status, said):
    with pd.ExcelWriter(path := tmp_path / "claims.xlsx") as book:
        for name, cells, row in (("Paid", [[1, 2], [2, None]], 0), ("Incurred", incurred, 3)):
            pd.DataFrame(cells, [2001, 2002], [12, 24]).to_excel(book, sheet_name=name, startrow=row)
    measures = ["--set", "measures.paid=Paid", "--set", "measures.incurred=Incurred"]
    assert execute(["reserve", str(path), *measures, "--method", "incurred_chain_ladder", "--format", "csv"]) == status
    assert said in "".join(capsys.readouterr())


def test_what_the_reader_assumed_is_told(reserve):
    _, err = reserve("origin,12,24\n2001,1.125,2.125\n2002,1.375,\n")
    assert "was read with a decimal point, since this format of file is written so. If that is wrong, add --set" in err


def test_the_table_comes_without_the_libraries_that_are_slow_to_load(giro_data):
    command = [sys.executable, "-X", "importtime", "-m", "deployments", "reserve", giro_data / "giro_auto_bi.csv"]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=True)
    assert ended.stdout.splitlines()[-1].split()[:4] == ["mack", "Total", "650,007.00", "1,008,460.04"]
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"prefect", "great_expectations", "numba", "scipy.stats", "matplotlib"}
