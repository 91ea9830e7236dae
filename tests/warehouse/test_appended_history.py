"""An appended history over many closes: the room that it takes, and the loss of a manifest."""

import shutil

import numpy as np
import pytest

from deployments.demo.synthetic_loans import CODES, roll
from tests.tasks.audit.books import flip_a_byte, manifest_paths
from tests.tasks.delinquency.books import BOOK, HISTORY, month

APPENDED = HISTORY + 'delivery = "append"\n'
FIGURES = ("delinquency_fates", "claim_rates", "claim_factors")


@pytest.fixture(autouse=True)
def every_table_is_shared(monkeypatch):
    monkeypatch.setattr("warehouse.storage.stage.SMALLEST_SHARED_BYTES", 0)


def months(count):
    states = roll(1500, count, seed=1, notices=0.1)
    return [
        "loan_id,month,status\n"
        + "".join(f"{loan},{month(at)},{CODES[row[loan]]}\n" for loan in np.flatnonzero(row >= 0))
        for at, row in enumerate(states)
    ]


def figures(workspace, view, schema="latest", condition="true"):
    return workspace.query(f"SELECT * EXCLUDE (run_id, stage) FROM {schema}.{view} WHERE {condition} ORDER BY ALL")


def test_a_close_stores_only_its_new_month_and_every_close_stays_whole(workspace, tmp_path, capsys):
    workspace.configure(APPENDED, BOOK)
    texts = months(16)
    parts = workspace.root / "store/parts"
    counts = []
    for at, text in enumerate(texts):
        workspace.deliver(f"months_{at:02}.csv", text)
        if at >= 13:
            workspace.run()
            counts.append(len(list(parts.iterdir())))
    # The month's rows, the trips that ended last month, and those still open.
    assert list(np.diff(counts)) == [3, 3]

    whole = type(workspace)(tmp_path / "whole", capsys)
    whole.configure(HISTORY, BOOK)
    for at, text in enumerate(texts[:15]):
        whole.deliver(f"months_{at:02}.csv", text)
    whole.run()
    first, second, _ = workspace.column("SELECT run_id FROM history.runs")
    for view in FIGURES:
        assert figures(workspace, view, "history", f"run_id = '{second}'") == figures(whole, view) != []
    assert workspace.value("SELECT count(*) FROM data.months") == sum(text.count("\n") - 1 for text in texts)

    before = {path: path.read_bytes() for path in parts.iterdir()}
    for path in before:
        flip_a_byte(path)
    assert workspace.command("query", "FROM delinquency_fates").status == 1
    assert workspace.command("verify").out.count("changed: store/parts") == len(before)
    assert workspace.command("verify", "--repair").status == 0
    assert {path: path.read_bytes() for path in parts.iterdir()} == before
    for command, *arguments in (("prune", "--older-than", "0"), ("verify",), ("replay", first)):
        assert workspace.command(command, *arguments).status == 0


@pytest.fixture
def two_months(workspace):
    """Each has left the inbox, and the third is in it. The second's manifest is damaged."""
    workspace.configure(APPENDED)
    for at, text in enumerate(months(3)):
        path = workspace.deliver(f"months_{at}.csv", text)
        if at < 2:
            workspace.check()
            path.unlink()
    flip_a_byte(manifest_paths(workspace.root)[-1], at=20)
    return workspace


def held(workspace):
    return workspace.value("SELECT count(DISTINCT month) FROM data.months")


def test_a_month_outlives_its_manifest(two_months):
    manifest_paths(two_months.root)[-1].unlink()
    two_months.check()
    assert held(two_months) == 3


@pytest.mark.parametrize("remedy", ["copy", "withdraw"])
def test_without_a_spare_the_month_blocks_until_it_is_back_or_withdrawn(two_months, remedy):
    shutil.rmtree(two_months.root / "store/spare")  # as in a store of the first format
    assert "move it out" in two_months.command("verify").out
    manifest_paths(two_months.root)[-1].unlink()
    assert two_months.command("verify").status == 1  # the catalog still shows that run
    assert two_months.command("prune", "--older-than", "0").status == 0
    for _ in range(2):
        (error,) = two_months.check(expect=3).errors
    assert "inbox/months_1.csv" in error
    if remedy == "copy":
        shutil.copy(two_months.root / error.split("Copy ")[1].split()[0], two_months.root / "inbox/months_again.csv")
    else:
        two_months.configure(APPENDED + error.split("set ")[1].split(" on the")[0])
    two_months.command("check", "--no-server")
    assert held(two_months) == (3 if remedy == "copy" else 2)


def payments(month, scale=1, of=None):
    rows = (f"c{of or month}-{n},2024-01-01,2024-{month:02}-{n + 1:02},{scale * (100 + n)}\n" for n in range(28))
    return "claim_id,loss_date,transaction_date,paid\n" + "".join(rows)


LEDGER = '[datasets.t]\nkind = "claim_transactions"\npath = "inbox/*.csv"\ndelivery = "append"\n'
PAID_IN_A_MONTH = sum(range(100, 128))


@pytest.fixture
def ledger(workspace):
    workspace.configure(LEDGER)
    for number in (1, 2, 3):
        workspace.deliver(f"t{number}.csv", payments(number))
    workspace.check()
    return workspace


@pytest.mark.parametrize("typed", [3, 5])
def test_a_file_whose_dates_are_put_right_does_not_count_twice(ledger, typed):
    ledger.deliver("t4.csv", payments(typed, of=4))
    ledger.check()
    ledger.deliver("t4.csv", payments(4))
    (error,) = ledger.check(expect=3).errors
    ledger.configure(LEDGER + error.split("set ")[1].split(" on the")[0])
    ledger.check()
    assert ledger.value("SELECT sum(paid) FROM data.t") == 4 * PAID_IN_A_MONTH


def test_a_month_that_a_misdated_file_overwrote_comes_back(workspace):
    workspace.configure(APPENDED)
    texts = months(5)
    for at, text in enumerate(texts):
        workspace.deliver(f"months_{at}.csv", text.replace(month(4), month(1)))
    workspace.check()
    workspace.deliver("months_4.csv", texts[4])
    (error,) = workspace.check(expect=3).errors
    workspace.configure(APPENDED + error.split("set ")[1].split(" on the")[0])
    workspace.check()
    assert workspace.value("SELECT count(*) FROM data.months") == sum(text.count("\n") - 1 for text in texts)


def test_the_right_month_again_under_a_third_name_is_not_passed_over(ledger):
    ledger.deliver("t3b.csv", payments(3, scale=2))
    ledger.check()
    ledger.deliver("t3c.csv", payments(3))
    assert 'set withdrawn = ["inbox/t3b.csv"]' in ledger.check(expect=3).errors[0]
    ledger.configure(LEDGER + 'withdrawn = ["inbox/t3b.csv"]')
    ledger.check()
    assert ledger.value("SELECT sum(paid) FROM data.t") == 3 * PAID_IN_A_MONTH
    ledger.deliver("t3b.csv", payments(3, scale=3))
    assert "withdrawn lists its name" in ledger.check().err
