"""Workbooks, ledgers and lists of losses in the shapes that people keep them in."""

import json
from pathlib import Path

import pytest

from deployments.cli import execute
from deployments.exit_status import BLOCKED
from tests.bench import Ended

FILES = Path(__file__).parents[1] / "data" / "cases" / "files"
LOSSES = '[datasets.losses]\nkind = "loss_events"\npath = "inbox/losses.xlsx"\n'


@pytest.fixture
def command(request, capsys, monkeypatch):
    """Runs in the folder that the test is named after."""
    monkeypatch.chdir(FILES / request.node.originalname.removeprefix("test_").removesuffix("_lists"))

    def command(*arguments):
        capsys.readouterr()
        return Ended(execute([*arguments, "--format", "json"]), *capsys.readouterr())

    return command


def reserve(ended):
    assert ended.status == 0, ended.err
    return next(row["reserve"] for row in json.loads(ended.out) if row["origin"] is None)


def fitted(ended):
    assert ended.status == 0, ended.err
    return json.loads(ended.out)[0]


def test_workbooks(command, workspace):
    ended = command("reserve", "formulas_saved_as_zero.xlsx", "--transactions")
    assert "--column loss_date=accident_date" in ended.err
    ended = command("reserve", "formulas_saved_as_zero.xlsx", "--transactions", "--column", "loss_date=accident_date")
    assert ended.status
    assert "10 formulas, from D2, were never calculated" in ended.err
    assert "save it" in ended.err

    def deliver(name, settings=""):
        workspace.configure(LOSSES + settings)
        workspace.deliver("losses.xlsx", Path(f"{name}.xlsx").read_bytes())

    deliver("formulas_without_values")
    workspace.check(expect=BLOCKED)
    (finding,) = workspace.findings()
    assert "8 formulas, from A28, were never calculated" in finding["message"]

    deliver("hidden_sheet")
    workspace.check(expect=BLOCKED)
    assert 'sheet "Current"' in workspace.findings()[0]["message"]
    deliver("hidden_sheet", 'sheet = "Old"')
    workspace.run()
    assert workspace.value("SELECT min(date) FROM data.losses") == "2010-01-15"

    deliver("dates_from_1904")
    workspace.run()
    assert workspace.value("SELECT min(date) FROM data.losses") == "2020-01-15"
    assert "dates from 1904" in workspace.value("SELECT format FROM latest.files")

    deliver("merged_segments", 'segment_by = "line"')
    workspace.run()
    assert workspace.column("SELECT count(*) FROM data.losses GROUP BY line") == [10, 10, 10]


def test_snapshots_as_transactions(command):
    ended = command("reserve", "loss_run.csv", "--transactions", "--column", "transaction_date=valuation_date")
    assert reserve(ended) == pytest.approx(135_464.1, abs=0.1)
    assert "read as a loss run" in ended.err
    assert reserve(command("reserve", "by_origin.csv")) == pytest.approx(135_464.1, abs=0.1)


def test_unpaid_claims_undated(command):
    ended = command("reserve", "claims.csv", "--transactions")
    assert reserve(ended) == pytest.approx(88_861.7, abs=0.1)
    assert "67 claims have no payment" in ended.err


def test_claims_and_payments_apart(command, workspace):
    assert reserve(command("reserve", "claims.csv", "payments.csv", "--transactions")) == pytest.approx(
        88_861.7, abs=0.1
    )
    assert "If the claims are in another file" in command("reserve", "payments.csv", "--transactions").err
    workspace.configure('[datasets.d]\nkind = "claim_transactions"\npath = "inbox/*.csv"\n[reserving.r]\ndataset = "d"')
    for name in ("claims.csv", "payments.csv"):
        workspace.deliver(name, Path(name).read_bytes())
    workspace.run()
    total = "SELECT reserve FROM latest.reserves WHERE origin IS NULL AND method = 'chain_ladder'"
    assert workspace.value(total) == pytest.approx(88_861.7, abs=0.1)
    assert workspace.value("SELECT count(DISTINCT claim_id) FROM data.d") == 301
    assert workspace.value("SELECT format FROM latest.files WHERE file LIKE '%claims.csv'").count("a list of claims")


def test_wide_loan_history(workspace):
    folder = FILES / "wide_loan_history"
    settings = (folder / "keelmark.toml").read_text()
    workspace.configure(settings)
    workspace.deliver("cards.csv", (folder / "inbox" / "cards.csv").read_bytes())
    workspace.check(expect=BLOCKED)
    (finding,) = workspace.findings()
    assert 'Set months = { PAY_1 = "...", PAY_3 = "..." }' in finding["message"]
    workspace.configure(settings, 'months = { PAY_1 = "2025-06", PAY_3 = "2025-04" }\nstatuses.delinquent = [1, 2]')
    workspace.run()
    assert workspace.value("SELECT count(*) FROM data.cards") == 9
    first = "SELECT concat_ws(' ', month, status, bill) FROM data.cards WHERE loan_id = '1' ORDER BY month"
    assert workspace.column(first) == ["2025-04-01 0 250.0", "2025-05-01 1 280.0", "2025-06-01 2 300.0"]


def test_r_header_quote(command, workspace):
    assert fitted(command("fit", "losses.csv", "--families", "lognormal", "--replicates", "0"))["losses"] == 30
    workspace.configure(LOSSES.replace("xlsx", "csv"))
    workspace.deliver("losses.csv", Path("losses.csv").read_bytes())
    workspace.check(expect=BLOCKED)
    (finding,) = workspace.findings()
    assert 'no column "date", nor "amount"' in finding["message"]
    workspace.run(*json.loads(finding["advice"])[0], "--publish")
    assert workspace.value("SELECT count(*) FROM data.losses") == 30


def test_fit_negative_rows(command):
    fit = fitted(command("fit", "losses.csv", "--where", "amount>0", "--families", "lognormal"))
    assert fit["parameters"] == pytest.approx({"mu": 7.9986, "sigma": 1.1528}, abs=1e-4)
    assert "is negative" in command("fit", "losses.csv", "--where", "amount<5000").err


def test_ties_called_duplicates(command):
    ended = command("fit", "losses.csv", "--threshold", "500", "--replicates", "0")
    assert fitted(ended)["losses"] > 500
    assert "duplicate" not in ended.err


def test_small_gaps_lists(command):
    assert reserve(command("reserve", "no_claim_id.csv", "--transactions")) == pytest.approx(135_464.1, abs=0.1)
    ended = command("fit", "eight_losses.csv", "--threshold", "1000000", "--families", "single_pareto")
    assert fitted(ended)["parameters"]["alpha"] == pytest.approx(1.897, abs=5e-4)
    assert "rests on 8 losses" in ended.err
