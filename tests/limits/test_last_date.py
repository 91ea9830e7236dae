"""9999-12-31, which some systems write for "never", under a cap on memory and time."""

from datetime import date
from typing import Annotated, get_args, get_origin, get_type_hints

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pydantic import BaseModel, TypeAdapter, ValidationError

from flows.close import close
from keelmark import UsageError
from tasks.settings.whole import SECTIONS, TopLevel
from tests.capped import calls, commands

NEVER = "9999-12-31"
LEDGER = "claim_id,loss_date,report_date,transaction_date,paid\na,2023-01-05,2023-01-06,2023-12-31,5\n"
# Each kind's own columns of dates, with {} in the second row of data.
OWN_COLUMNS = [
    ("triangle", "origin,age,paid\n2023-01-01,12,5\n{},12,6\n"),
    ("triangle", "origin,valuation,paid\n2023,2023-12-31,5\n2023,{},6\n"),
    ("claim_transactions", LEDGER + "b,{},2023-02-06,2023-12-31,6\n"),
    ("claim_transactions", LEDGER + "b,2023-02-05,{},2023-12-31,6\n"),
    ("claim_transactions", LEDGER + "b,2023-02-05,2023-02-06,{},6\n"),
    ("loan_status", "loan_id,month,status\na,2023-01-31,30\nb,{},30\n"),
    ("loss_events", "date,amount\n2023-01-05,5\n{},6\n"),
    ("exposures", "firm,period,staff\na,2023-12-31,5\na,{},6\n"),
]


def test_in_every_kind_of_dataset_it_is_refused_with_its_row(workspace):
    sections = []
    for number, (kind, rows) in enumerate(OWN_COLUMNS):
        workspace.deliver(f"{number}.csv", rows.format(NEVER))
        sections.append(f"[datasets.d{number}]\nkind = '{kind}'\npath = 'inbox/{number}.csv'")
    workspace.configure(*sections)
    inbox = workspace.root / "inbox"
    typed = inbox / "typed.parquet"
    pq.write_table(pa.table({"date": [date(2023, 1, 5), date.max], "amount": [5, 6]}), typed)
    checked, *alone = commands(
        ["run", workspace.root, "--no-server"],
        ["reserve", inbox / "1.csv"],
        ["reserve", inbox / "4.csv", "--transactions"],
        ["fit", inbox / "6.csv"],
        ["fit", typed],
    )
    refusal = f'"{NEVER}" is not a date up to the year 2999, the limit'
    for ended in (checked, *alone):
        assert ended.status == 3
        assert refusal in ended.err
    found = workspace.findings(f"severity = 'error' AND contains(message, '{refusal}')")
    assert [(each["file"], each["row_number"]) for each in found] == [
        (f"inbox/{n}.csv", 3) for n in range(len(sections))
    ]


@pytest.mark.parametrize("kind", ["table", "loans"])
def test_a_further_column_may_hold_it_for_rules_to_read(workspace, kind):
    workspace.deliver("t.csv", f"loan_id,start,expiry\na,2023-01-05,2024-01-05\nb,2023-02-05,{NEVER}\n")
    workspace.configure(f"[datasets.t]\nkind = '{kind}'\npath = 'inbox/t.csv'\nrules = [{{ must = 'expiry > start' }}]")
    workspace.check()
    assert not workspace.findings("severity <> 'info'")


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_analysis_takes_no_dates_from_such_a_column_until_it_is_read_as_missing(workspace, format):
    days = [date(2023, 1, day) for day in range(1, 20)] + [date.max]
    rows = pa.table({"date": days, "x": range(20), "y": [place % 3 for place in range(20)]})
    path = workspace.root / f"inbox/t.{format}"
    pq.write_table(rows, path) if format == "parquet" else rows.to_pandas().to_csv(path, index=False)
    workspace.configure(
        f"[datasets.t]\nkind = 'table'\npath = 'inbox/t.{format}'",
        "[portfolio.p]\ndataset = 't'\nexplore = { target = 'y', variables = ['x'] }",
    )
    (message,) = workspace.run(expect=3).errors
    assert f"date {NEVER} is after the year 2999" in message
    assert f'set missing = ["{NEVER}"]' in message
    workspace.run("--set", f'datasets.t.missing="{NEVER}"')


def test_it_does_not_put_a_claim_in_the_newest_origin(workspace):
    rows = f"claim_id,inception,loss_date,transaction_date,paid\na,{NEVER},2023-01-05,2023-12-31,5\n"
    claims = workspace.deliver("claims.csv", rows)
    by_inception = ("--assume", "origin_date=inception", "--assume", "origin_basis=underwriting")
    (ended,) = commands(["reserve", claims, "--transactions", *by_inception])
    assert ended.status == 3
    assert f"row 2: inception {NEVER} is after the year 2999" in ended.errors[0]


def test_it_is_no_valuation_date(workspace, giro):
    triangle = workspace.deliver("auto_bi.csv", giro)
    workspace.configure("[datasets.a]\nkind = 'triangle'\npath = 'inbox/auto_bi.csv'")
    *late, early = commands(
        ["run", workspace.root, "--as-of", NEVER],
        ["check", workspace.root, "--as-of", NEVER],
        ["reserve", triangle, "--as-of", NEVER],
        ["run", workspace.root, "--set", f"datasets.a.empty={{ since = 2020, until = {NEVER} }}"],
        ["run", workspace.root, "--as-of", "0001-01-01"],
    )
    assert all(ended.status == 2 and f"{NEVER} is after the year 2999" in ended.err for ended in late)
    assert "0001-01-01 stands for no date" in early.errors[0]
    with pytest.raises(UsageError, match="after the year 2999"):
        close.fn(str(workspace.root), as_of=date.max)


def parts_of(hint):
    yield hint
    for inner in get_args(hint)[:1] if get_origin(hint) is Annotated else get_args(hint):
        yield from parts_of(inner)


def date_settings(model):
    for name, hint in get_type_hints(model, include_extras=True).items():
        for part in parts_of(hint) if name in model.model_fields else ():
            if part is date:
                yield f"{model.__name__}.{name}", hint
            elif get_origin(part) is None and isinstance(part, type) and issubclass(part, BaseModel):
                yield from date_settings(part)


def test_every_date_in_the_settings_refuses_it():
    found = dict(setting for model in (TopLevel, *SECTIONS.values()) for setting in date_settings(model))
    del found["Waiver.expiry"]
    assert {"ReservingSettings.backtest", "LayersSettings.observed_to", "Revaluation.to"} <= found.keys()
    for hint in found.values():
        TypeAdapter(hint).validate_python(date(2024, 12, 31))
        with pytest.raises(ValidationError, match="after the year 2999"):
            TypeAdapter(hint).validate_python(date.max)


def test_the_library_refuses_it():
    refusals = calls(
        """
        from datetime import date
        import pandas as pd
        from keelmark.frequency import Window, fit_counts
        from keelmark.reserving import Triangle
        start = date(2020, 1, 1)
        """,
        "Triangle([[1], [2]], origins=['2024-01-31', '9999-12-31'], ages=[1])",
        "Triangle.from_frame(pd.DataFrame({'origin': [2024], 'valuation': [date.max], 'paid': [1]}), value='paid')",
        "Triangle([[1]], origins=[2024], ages=[12]).as_of(date.max)",
        "Window(start, date.max)",
        "Window.around(start, date.max, 10)",
        "fit_counts([start], Window(start, date(2024, 12, 31)), projected_from=date.max)",
    )
    assert all("is after the year 2999, the limit" in refusal for refusal in refusals), refusals
