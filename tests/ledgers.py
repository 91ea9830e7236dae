"""A random ledger, its chain-ladder reserve by plain pandas, and the shapes that it can be written in."""

import io

import numpy as np
import pandas as pd
import xlsxwriter

YEAR_ENDS = pd.date_range("2020-12-31", "2024-12-31", freq="YE")


def random_ledger(seed, claims=200):
    """Payments over five years, with a row of no date for each claim that has none."""
    rng = np.random.default_rng(seed)
    rows = []
    for number in range(claims):
        lost = pd.Timestamp("2020-01-01") + pd.Timedelta(days=int(rng.integers(1820)))
        days = [lost + pd.Timedelta(days=int(delay)) for delay in rng.exponential(300, rng.integers(6))]
        paid = [(day, float(rng.integers(50, 5000))) for day in days if day <= YEAR_ENDS[-1]]
        rows += [(f"C{number}", lost, *payment) for payment in paid or [(pd.NaT, 0.0)]]
    rows.append(("last", YEAR_ENDS[-1], YEAR_ENDS[-1], 100.0))
    return pd.DataFrame(rows, columns=["claim_id", "loss_date", "transaction_date", "paid"])


def chain_ladder_reserve(ledger):
    paid = ledger.dropna()
    size = len(YEAR_ENDS)
    cells = np.zeros((size, size))
    origins = paid.loss_date.dt.year
    np.add.at(cells, (origins - 2020, paid.transaction_date.dt.year - origins), paid.paid)
    cells = cells.cumsum(axis=1)
    factors = [cells[: size - 1 - age, age + 1].sum() / cells[: size - 1 - age, age].sum() for age in range(size - 1)]
    return sum(cells[at, size - 1 - at] * (np.prod(factors[size - 1 - at :]) - 1) for at in range(size))


def as_loss_runs(ledger, *, drops_settled=False):
    """Each claim's paid to date at each year end. Its case reserve is what it has yet to pay."""
    runs = []
    for day in YEAR_ENDS:
        known = ledger[ledger.loss_date <= day]
        is_paid = known.transaction_date <= day
        run = known.assign(paid=known.paid * is_paid, outstanding=known.paid * ~is_paid)
        run = run.groupby(["claim_id", "loss_date"], as_index=False)[["paid", "outstanding"]].sum()
        runs.append(run.assign(transaction_date=day))
    runs = pd.concat(runs, ignore_index=True)
    return runs[runs.groupby("claim_id").outstanding.shift() != 0] if drops_settled else runs


def as_csv(table):
    return table.to_csv(index=False)


def as_workbook(table, *, from_1904=False, merged=None, hidden_rows=(), hidden_sheet=False):
    """Dates are bare serial numbers. Runs of one value in the column `merged` are merged."""
    content = io.BytesIO()
    epoch = pd.Timestamp("1904-01-01" if from_1904 else "1899-12-30")
    table = table.reset_index(drop=True)
    with xlsxwriter.Workbook(content, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet("Now")
        for at, (name, column) in enumerate(table.items()):
            values = (column - epoch).dt.days if column.dtype.kind == "M" else column
            sheet.write_column(0, at, [name, *values.astype(object).where(values.notna(), None)])
            for _, run in values.groupby((values != values.shift()).cumsum()) if name == merged else ():
                if len(run) > 1:
                    sheet.merge_range(run.index[0] + 1, at, run.index[-1] + 1, at, run.iloc[0])
        for row in hidden_rows:
            sheet.set_row(row, options={"hidden": True})
        if hidden_sheet:
            old = book.add_worksheet("Old")
            old.write_row(0, 0, table.columns)
            old.write_row(1, 0, [1] * table.shape[1])
            old.hide()
    return content.getvalue()
