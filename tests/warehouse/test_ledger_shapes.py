"""However a ledger is written, it gives the clean ledger's reserve, or a stop whose advice leads to it."""

import json
import random

import pytest

from deployments.cli import build_parser
from deployments.one_file.reserves import print_reserves
from keelmark import DataError
from tests.advice.following import TOTAL
from tests.ledgers import as_csv, as_loss_runs, as_workbook, chain_ladder_reserve, random_ledger

HEADINGS = {
    "claim_id": ["Claim No", "Claim #", "ClaimNumber"],
    "loss_date": ["accident_date", "Date of Loss", "DOL"],
    "transaction_date": ["Payment Date", "posting_date"],
    "paid": ["Amount paid (EUR)", "Gross Paid"],
}
LEDGER = '[datasets.d]\nkind = "claim_transactions"\npath = "inbox/*"\n'
RESERVING = '[reserving.r]\ndataset = "d"\nmethods = ["chain_ladder"]\n'


def written(ledger, rng):
    is_loss_run = rng.random() < 0.4
    table = as_loss_runs(ledger, drops_settled=rng.random() < 0.5) if is_loss_run else ledger
    tables = [table]
    if rng.random() < 0.4:
        tables = [table.dropna().drop(columns="loss_date"), table[["claim_id", "loss_date"]].drop_duplicates()]
    elif not is_loss_run and rng.random() < 0.5:
        tables = [table.drop(columns="claim_id")]
    headings = {ours: rng.choice([ours, *theirs]) for ours, theirs in HEADINGS.items()}
    for table in rng.sample(tables, len(tables)):
        table = table.sample(frac=1, random_state=0) if rng.random() < 0.5 else table
        table = table.rename(columns=headings)
        dress = {"from_1904": rng.random() < 0.5, "hidden_sheet": rng.random() < 0.5, "hidden_rows": [3, 4]}
        merged = headings[rng.choice(["claim_id", "loss_date"])]
        yield as_csv(table).encode() if rng.random() < 0.5 else as_workbook(table, merged=merged, **dress)


@pytest.mark.parametrize("seed", range(16))
def test_any_combination_of_shapes_gives_the_clean_reserve(seed, tmp_path, capsys):
    ledger = random_ledger(seed)
    arguments = ["reserve"]
    for number, content in enumerate(written(ledger, random.Random(seed))):
        (tmp_path / str(number)).write_bytes(content)
        arguments.append(str(tmp_path / str(number)))
    arguments += ["--transactions", "--method", "chain_ladder", "--format", "json"]
    for _ in range(3):  # the columns, what the amounts are, and the answer
        try:
            assert print_reserves(build_parser().parse_args(arguments)) == 0
            break
        except DataError as stop:
            arguments += [word for change in stop.advice.choices[0] for word in change.flag]
    total = json.loads(capsys.readouterr().out)[-1]
    assert total["reserve"] == pytest.approx(chain_ladder_reserve(ledger))


def test_loss_runs_are_appended_and_corrected(workspace):
    ledger = random_ledger(1)
    workspace.configure(LEDGER, 'delivery = "append"', RESERVING)
    runs = [run for _, run in as_loss_runs(ledger).groupby("transaction_date")]
    for number, run in enumerate([*runs[:-1], runs[-1].assign(paid=runs[-1].paid + 1)]):
        workspace.deliver(f"run_{number}.csv", as_csv(run))
    workspace.run()
    for path in (workspace.root / "inbox").iterdir():
        path.unlink()
    workspace.deliver("run_4b.csv", as_csv(runs[-1]))
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(chain_ladder_reserve(ledger))
    assert workspace.value("SELECT sum(reserve_change) FROM data.d") == 0
    assert "a loss run" in workspace.value("SELECT format FROM latest.files WHERE file LIKE '%4b.csv'")


def test_payments_are_appended_beside_a_list_of_claims(workspace):
    ledger = random_ledger(2).assign(line="motor")
    workspace.configure(LEDGER, 'delivery = "append"\nsegment_by = "line"', RESERVING)
    workspace.deliver("claims.csv", as_csv(ledger[["claim_id", "loss_date", "line"]].drop_duplicates()))
    for year, paid in ledger.groupby(ledger.transaction_date.dt.year):
        workspace.deliver(f"paid_{year:.0f}.csv", as_csv(paid.drop(columns=["loss_date", "line"])))
    workspace.run()
    assert workspace.value(f"{TOTAL} AND segment = 'motor'") == pytest.approx(chain_ladder_reserve(ledger))
    assert workspace.value("SELECT sum(rows_loaded) FROM latest.files") == len(ledger)
    assert workspace.value("SELECT bool_and(rows_read = rows_loaded + rows_set_aside) FROM latest.files")
