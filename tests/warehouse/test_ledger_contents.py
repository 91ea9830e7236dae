"""What a ledger's dates and amounts mean."""

import json

import pandas as pd
import pytest

from deployments.cli import execute
from tests.ledgers import as_csv, as_loss_runs, chain_ladder_reserve, random_ledger

LEDGER = random_ledger(3).dropna()
RESERVE = pytest.approx(chain_ladder_reserve(LEDGER))


@pytest.fixture
def reserve(tmp_path, capsys):
    """The total, or None after a stop; and what was said."""

    def run(table, *flags):
        path = tmp_path / "ledger.csv"
        path.write_text(as_csv(table))
        status = execute(["reserve", str(path), "--transactions", "--method=chain_ladder", "--format=json", *flags])
        out, said = capsys.readouterr()
        return None if status else json.loads(out)[-1]["reserve"], said

    return run


def by_period(table, period, *columns):
    return table.assign(**{name: table[name].dt.to_period(period) for name in columns})


@pytest.mark.parametrize("period", ["Y", "Q", "M"])
@pytest.mark.parametrize("also", [(), ("loss_date",)])
def test_transactions_dated_by_period_reach_its_end(reserve, period, also):
    assert reserve(by_period(LEDGER, period, "transaction_date", *also))[0] == RESERVE


def test_a_loss_run_valued_by_year(reserve):
    runs = by_period(as_loss_runs(LEDGER), "Y", "transaction_date", "loss_date")
    assert reserve(runs, "--set", "cumulative=true")[0] == RESERVE


def test_fiscal_years_end_with_the_fiscal_year(reserve):
    years = by_period(LEDGER, "Y", "transaction_date", "loss_date")
    assert reserve(years, "--set", "year_end=6", "--as-of", "2024-06-30")[0] == RESERVE


def test_a_period_that_is_not_over_is_left_out(reserve):
    total, said = reserve(by_period(LEDGER, "Y", "transaction_date"), "--as-of", "2024-06-30")
    assert total == pytest.approx(reserve(LEDGER, "--as-of", "2023-12-31")[0])
    assert "as at 2023-12-31" in said


def test_a_payment_in_a_year_before_its_loss_stops(reserve):
    years = by_period(LEDGER, "Y", "transaction_date")
    total, said = reserve(years.assign(transaction_date=years.transaction_date - 1))
    assert total is None
    assert "is before" in said


def typed(label, sign=1):
    others = LEDGER.iloc[::5].assign(type=label, paid=lambda rows: sign * rows.paid / 2)
    return pd.concat([LEDGER.assign(type="Payment"), others])


@pytest.mark.parametrize("label", ["Reserve", "O/S", "Recovery", "SALVAGE", "R"])
def test_rows_that_are_no_payments_stop(reserve, label):
    total, said = reserve(typed(label))
    assert total is None
    assert said.count("transaction_types.type=") == 1


@pytest.mark.parametrize("type", ["reserve_change", "ignored"])
def test_reserves_are_not_paid(reserve, type):
    assert reserve(typed("Reserve"), "--set", f'transaction_types.type={{ Reserve = "{type}" }}')[0] == RESERVE


def test_recoveries_lower_paid_whatever_their_sign(reserve):
    signed = typed("Recovery", -1)
    net = pytest.approx(chain_ladder_reserve(signed))
    stated = ("--set", 'transaction_types.type={ recovery = "recovery" }')
    assert reserve(signed)[0] == net
    assert reserve(signed, *stated)[0] == net
    assert reserve(typed("Recovery"), *stated)[0] == net


def test_a_further_column_of_amounts_is_named(reserve):
    total, said = reserve(LEDGER.assign(expense_paid=LEDGER.paid / 4))
    assert total == RESERVE
    assert 'in no triangle: "expense_paid"' in said


@pytest.mark.parametrize("day", ["2025-01-02", "2025-01-29"])
def test_a_payment_after_the_close_is_named(reserve, day):
    ledger = random_ledger(3, claims=600).dropna()
    stray = ledger.head(1).assign(transaction_date=pd.Timestamp(day))
    assert "closed with the month before, add --as-of 2024-12-31" in reserve(pd.concat([ledger, stray]))[1]


def test_months_dated_by_their_first_day_are_whole(reserve):
    firsts = {name: LEDGER[name].dt.to_period("M").dt.start_time for name in ("loss_date", "transaction_date")}
    total, said = reserve(LEDGER.assign(**firsts))
    assert total == RESERVE
    assert "month before" not in said


def test_a_blank_in_a_loss_run_is_nothing_paid_until_a_payment(reserve):
    runs = as_loss_runs(LEDGER)
    blank = runs.assign(paid=runs.paid.where(runs.paid > 0))
    assert reserve(blank)[0] == RESERVE
    paid_before = runs.index[runs.groupby("claim_id").paid.shift() > 0]
    assert reserve(blank.assign(paid=blank.paid.drop(paid_before[0])))[0] is None
