"""Advice on workbooks, ledgers, appended files and the spelling of cells."""

import io

import openpyxl
import pandas as pd
import pytest

from tests.advice.following import Case
from tests.ledgers import as_csv, as_loss_runs, chain_ladder_reserve, random_ledger

LEDGER = random_ledger(3)
RESERVE = pytest.approx(chain_ladder_reserve(LEDGER))
RUNS = as_loss_runs(LEDGER)
PAID = "SELECT sum(paid) FROM data.d"
AMOUNT = "SELECT sum(amount) FROM data.d"
FIRST_DATE = "SELECT min(date) FROM data.d"
RESERVING = '\n[reserving.r]\ndataset = "d"\nmethods = ["chain_ladder"]'
HEADER = "claim_id,loss_date,transaction_date,paid"
DROPS_OUT = f"{HEADER},outstanding\nA,2022-03-01,2022-12-31,10,40\n"
DROPS_OUT += "B,2022-04-01,2022-12-31,5,20\nA,2022-03-01,2023-12-31,30,15\n"
TRIANGLE = [["origin", 12, 24], [2023, 5, 9], [2024, 6]]


def dataset(kind, more="", path="inbox/d*"):
    return f'[datasets.d]\nkind = "{kind}"\npath = "{path}"\n{more}'


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def losses(*rows):
    return "date;amount\n" + "".join(f"{row}\n" for row in rows)


def of_losses(says, *rows, gives, query=FIRST_DATE, **more):
    return Case(says, dataset("loss_events"), {"d.csv": losses(*rows)}, gives, query, **more)


def appended(says, earlier, later, gives, more="", **others):
    """The later file's name sorts first where `others` says so."""
    name = others.pop("name", "d2.csv")

    def before(workspace):
        workspace.deliver("d1.csv", earlier)
        workspace.run()

    settings = dataset("loss_events", f'delivery = "append"\n{more}')
    return Case(says, settings, {name: later}, gives, AMOUNT, before=before, **others)


def january(amounts):
    return losses(*(f"2024-01-{day:02};{amount}" for day, amount in enumerate(amounts, 1)))


CLAIMS = dataset("claim_transactions")
BY_YEAR = LEDGER.dropna().assign(transaction_date=lambda rows: rows.transaction_date.dt.year)
BY_MONTH = LEDGER.dropna().assign(transaction_date=lambda rows: rows.transaction_date.dt.to_period("M"))
TYPED = pd.concat([LEDGER.assign(type="Payment"), LEDGER.dropna().head(50).assign(type="Case reserve")])
AT_YEAR_END = "SELECT sum(reserve) FROM history.reserves WHERE origin IS NULL AND as_of = '2024-12-31'"


def in_2025(booked):
    return "".join(f"new{number},2025-01-01,{booked},100\n" for number in range(80))


CASES = {
    "a payment after the close": Case(
        "If the books closed",
        CLAIMS + RESERVING,
        {"d.csv": as_csv(LEDGER) + "last,2024-12-31,2025-01-02,100\n"},
        RESERVE,
        AT_YEAR_END,
        choice=-1,
    ),
    "reserves among payments": Case("To say what they are", CLAIMS + RESERVING, {"d.csv": as_csv(TYPED)}, RESERVE),
    "valued within a year": Case(
        "That period is left out",
        CLAIMS + RESERVING,
        {"d.csv": as_csv(BY_YEAR) + in_2025("2025")},
        RESERVE,
        arguments=("--as-of", "2025-06-30"),
    ),
    "valued within a month": Case(
        "are all taken in",
        CLAIMS + RESERVING,
        {"d.csv": as_csv(BY_MONTH) + "new,2025-01-01,2025-01,100\n"},
        RESERVE,
        AT_YEAR_END,
        arguments=("--as-of", "2025-01-15"),
    ),
    "years and days": Case(
        "cannot be cut to match",
        CLAIMS + RESERVING,
        {"d.csv": as_csv(BY_YEAR) + in_2025("2025-03-20")},
        RESERVE,
    ),
    "quarters from years": Case(
        "cannot show development",
        CLAIMS + RESERVING + '\norigin_grain = "quarter"',
        {"d.csv": as_csv(BY_YEAR)},
        RESERVE,
    ),
    "synonyms": Case(
        "mean the same",
        CLAIMS + RESERVING,
        {"d.csv": as_csv(LEDGER.set_axis(["Claim No", "accident_date", "Date paid", "Amount"], axis=1))},
        RESERVE,
    ),
    "payments without their claims": Case(
        "in another file",
        CLAIMS + RESERVING,
        {
            "d.csv": as_csv(LEDGER.dropna().drop(columns="loss_date")),
            "claims.csv": as_csv(LEDGER[["claim_id", "loss_date"]].drop_duplicates()),
        },
        RESERVE,
        choice=1,
        knowing=('"inbox/claims.csv"',),
    ),
    "totals to date or payments": Case(
        "or each payment", CLAIMS + RESERVING, {"d.csv": as_csv(as_loss_runs(LEDGER, drops_settled=True))}, RESERVE
    ),
    "payments after all": Case("read as a loss run", CLAIMS, {"d.csv": as_csv(RUNS)}, RUNS.paid.sum(), PAID),
    "a loss run with no claim id": Case(
        "need a claim_id",
        CLAIMS + "cumulative = true" + RESERVING,
        {"d.csv": as_csv(RUNS.rename(columns={"claim_id": "Akte"}))},
        RESERVE,
        knowing=("Akte",),
    ),
    "a loss run by cover": Case(
        "two amounts to date",
        CLAIMS + "cumulative = true",
        {"d.csv": f"{HEADER},cover\nA,2022-03-01,2022-12-31,10,own\nA,2022-03-01,2022-12-31,5,third\n"},
        15,
        PAID,
    ),
    "open claims drop out": Case(
        "Have them delivered. If they closed",
        CLAIMS + "cumulative = true",
        {"d.csv": DROPS_OUT},
        15,
        "SELECT sum(reserve_change) FROM data.d",
    ),
    "numbered months": Case(
        "which months they are",
        dataset("loan_status"),
        {"d.csv": "loan_id,m1,m2,m3\nA,0,30,60\n"},
        "2025-03-01",
        "SELECT month FROM data.d WHERE status = '60'",
        knowing=("2025-01", "2025-03"),
    ),
    "two sheets fit": Case(
        "several of its sheets", dataset("triangle"), {"d.xlsx": workbook(A=TRIANGLE, B=TRIANGLE[:2])}, 20, PAID
    ),
    "a sheet for each measure": Case(
        "several of its sheets",
        dataset("triangle"),
        {"d.xlsx": workbook(A=TRIANGLE, B=TRIANGLE)},
        20,
        "SELECT sum(incurred) FROM data.d",
        choice=2,
        knowing=("A", "B"),
    ),
    "a title on two sheets": Case(
        "is here, and in",
        dataset("triangle", 'measures = { paid = "Paid" }'),
        {"d.xlsx": workbook(A=[["Paid"], *TRIANGLE], B=[["Paid"], *TRIANGLE[:2]])},
        20,
        PAID,
    ),
    "a hidden sheet": Case(
        "hidden sheets", dataset("triangle"), {"d.xlsx": workbook(["B"], A=TRIANGLE[:2], B=TRIANGLE)}, 20, PAID
    ),
    "either order": of_losses("may be day-first", "01/02/2024;5", gives="2024-02-01"),
    "an assumed order": of_losses("was read day-first", "01.02.2024;5", gives="2024-01-02"),
    "a serial or a quarter": of_losses("an Excel serial", "20242;5", gives="2024-04-01"),
    "an assumed mark": Case(
        "was read with a decimal",
        dataset("loss_events"),
        {"d.csv": "date,amount\n2024-01-15,1.975\n"},
        1975,
        AMOUNT,
    ),
    "both orders": Case(
        "but other rows are",
        dataset("table"),
        {"d.csv": "seen,amount\n13/02/2024,1\n14/02/2024,2\n02/15/2024,3\n"},
        2,
        "SELECT count(seen) FROM data.d",
    ),
    "both marks": Case(
        "but other rows use",
        dataset("table"),
        {"d.csv": "name;amount\na;1.5\nb;2.5\nc;3,5\n"},
        4,
        AMOUNT,
    ),
    "another code page": Case(
        "to name its code page",
        dataset("table"),
        {"d.csv": "name,amount\nŤ,1\n".encode("cp1250")},
        "Ť",
        "SELECT name FROM data.d",
        knowing=("cp1250",),
    ),
    "an old file comes late": appended("name sorts first", january([1, 2, 3]), january([1, 2, 9]), 6, name="d0.csv"),
    "the same losses revalued": appended("but other amounts", january(range(1, 13)), january([20] * 12), 240),
    "corrections only": appended("corrections only", january([1, 2, 3, 4]), january([1, 2]), 10, knowing=("date",)),
}
WAIVED = (
    '\n[[waivers]]\ndataset = "d"\nfinding = "unreadable_value"\nreason = "Unknown."\nwho = "A"\nexpiry = 2099-01-01'
)
for name in ("both orders", "both marks"):  # following these lists the odd cells
    CASES[name].settings += WAIVED
