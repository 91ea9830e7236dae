"""Reserving as keelmark.toml asks for it."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.datasets.schedule_p import sample_file
from keelmark import Refusal
from keelmark.reserving import METHODS, Triangle, mack
from tests.bench import TRIANGLE

ANALYSIS = "[reserving.auto_bi]\ndataset = 'auto_bi'\n"
TRUTH = 819_701
# The factors are 2 and 1.25, and the chain ladder's reserve is 60 + 225.
SMALL = ["2001,12,100", "2001,24,200", "2001,36,250", "2002,12,120", "2002,24,240", "2003,12,150"]


def totals(workspace, figure="reserve", by="method"):
    rows = workspace.query(f"SELECT {by} AS key, {figure} AS figure FROM latest.reserves WHERE origin IS NULL")
    return {row["key"]: row["figure"] for row in rows}


def test_every_method_and_view_on_the_giro_study(workspace, giro, giro_data):
    truth = pd.read_csv(giro_data / "giro_published_ultimates.csv", index_col="origin")["true_ultimate"]
    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(
        TRIANGLE,
        f"{ANALYSIS}methods = {list(METHODS)}\ntrend = 0.07\ndiscount_rate = 0.04\nbacktest = 1989\nexperiment = true",
        "weights = [{ methods = { chain_ladder = 1 } }, { newest = 2, methods = { bornhuetter_ferguson = 1 } }]",
        *(f"true_ultimates.{origin} = {amount}" for origin, amount in truth.items()),
    )
    workspace.run()
    errors = totals(workspace, f"ultimate - {TRUTH}")
    published = {"chain_ladder": 188_759, "incurred_chain_ladder": 17_803, "selected": 97_019}
    assert errors.keys() == set(METHODS)
    assert {method: errors[method] for method in published} == pytest.approx(published, abs=1)
    assert workspace.column(
        "SELECT bias FROM latest.reserve_experiments WHERE method = 'chain_ladder' "
        "AND scenario IN ('all_data', 'latest_diagonals') ORDER BY scenario"
    ) == pytest.approx([188_759, 62_011], abs=1)

    ranges = workspace.column("SELECT list(level ORDER BY reserve) FROM latest.reserve_quantiles GROUP BY method")
    assert ranges == [[0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995]] * 7
    flows = pd.DataFrame(workspace.query("FROM latest.reserve_cash_flows"))
    assert flows["payment"].sum() == pytest.approx(totals(workspace)["selected"])
    assert flows["present_value"].tolist() == pytest.approx((flows["payment"] / 1.04 ** (flows["year"] - 0.5)).tolist())

    paid = pd.read_csv(giro_data / "giro_auto_bi.csv").pivot(index="origin", columns="age", values="paid").to_numpy()
    moved = [np.trace(paid[:-1, ::-1]) - np.trace(paid[:, ::-1], 1)]
    assert workspace.column("SELECT actual FROM latest.actual_against_expected WHERE origin IS NULL") == moved
    assert workspace.value("SELECT count(*) FROM latest.backtests WHERE percentile IS NOT NULL") == 5


def test_a_segment_has_its_own_assumptions_and_is_refused_alone(workspace):
    rows = [f"{line},{row},{400 if '2003' in row else 300}" for line in "abcd" for row in SMALL]
    rows += ["new,2003,12,5,10"]
    workspace.deliver("auto_bi.csv", "\n".join(["line,origin,age,paid,premium", *rows]))
    workspace.configure(
        TRIANGLE + "segment_by = 'line'",
        f"{ANALYSIS}methods = ['chain_ladder', 'bornhuetter_ferguson']\nexpected_loss = 0.5",
        "segments.b.tail = 1.1\nsegments.c.selected_factors = { 12 = 4 }\nsegments.dd.latest = 1",
        "[reserving.together]\ndataset = 'auto_bi'\nmethods = 'chain_ladder'\nsegment_by = []\nwhere = \"line < 'c'\"",
    )
    workspace.run()
    reserves = totals(workspace, by="concat_ws(' ', segment, method)")
    assert reserves["chain_ladder"] == pytest.approx(2 * 285)
    assert [reserves[f"{line} chain_ladder"] for line in "abcd"] == pytest.approx([285, 285 + 92.5, 660, 285])
    assert reserves["a bornhuetter_ferguson"] == pytest.approx(0.5 * (300 * 0.2 + 400 * 0.6))
    assert "new chain_ladder" not in reserves
    assert "only age 12" in workspace.column("SELECT reason FROM latest.refusals WHERE segment = 'new'")[0]
    assert 'no segment "dd"' in workspace.findings("check_name = 'unknown_segment'")[0]["message"]


def test_a_fiscal_year_with_premium_and_no_claims_yet(workspace):
    claims = ["a,2001-07-01,2002-06-30,100", "a,2001-07-01,2002-07-01,100", "b,2003-06-30,2003-06-30,60"]
    claims += ["b,2003-06-30,2004-06-30,60", "b,2003-06-30,2004-07-01,999"]
    workspace.deliver("claims.csv", "\n".join(["claim_id,loss_date,transaction_date,paid", *claims]))
    quarters = pd.period_range("2001Q3", "2004Q2", freq="Q")
    workspace.deliver("premium.csv", "origin,premium\n" + "".join(f"{quarter},50\n" for quarter in quarters))
    workspace.configure(
        "[datasets.claims]\nkind = 'claim_transactions'\npath = 'inbox/claims.csv'",
        "[datasets.premium]\nkind = 'table'\npath = 'inbox/premium.csv'",
        "[reserving.claims]\ndataset = 'claims'\nexposure_dataset = 'premium'\nyear_end = 6\nmethods = 'cape_cod'",
    )
    workspace.run("--as-of", "2004-06-30")
    rows = workspace.query("SELECT origin, reserve FROM latest.reserves WHERE origin IS NOT NULL")
    # Half is paid in the first year, so 500 of the premium is used up, for losses of 320.
    expected = {"2001-07": 0, "2002-07": 0, "2003-07": 200 * 320 / 500 / 2}
    assert {row["origin"]: row["reserve"] for row in rows} == pytest.approx(expected)


def test_all_schedule_p_squares_in_one_batch(workspace, reference_data):
    path = reference_data / "schedule_p_squares.csv"
    workspace.configure(
        f"[datasets.auto_bi]\nkind = 'triangle'\npath = '{path}'\nsegment_by = ['LOB', 'GroupCode']",
        "columns = { origin = 'AccidentYear', valuation = 'DevelopmentYear', paid = 'CumulativePaid' }",
        f"{ANALYSIS}methods = ['mack', 'calibrated']",
        *(  # a few real squares have cells that the screen takes for slips
            f"[[waivers]]\nfinding = '{check}'\nreason = 'as filed'\nwho = 'reserving'\nexpiry = 2999-01-01"
            for check in ("wrong_entry", "diagonal_out_of_scale", "origin_out_of_line", "misplaced_origin")
        ),
    )
    workspace.run("--as-of", "1997-12-31")
    errors = totals(workspace, "std_error", by="method || ' ' || segment")
    refused = workspace.column("SELECT DISTINCT segment FROM latest.refusals WHERE item = 'mack'")
    alone, frame = {}, pd.read_csv(path).query("DevelopmentYear <= 1997")
    place = {"value": "CumulativePaid", "origin": "AccidentYear", "valuation": "DevelopmentYear"}
    for (line, company), triangle in Triangle.by_segment(frame, by=["LOB", "GroupCode"], **place).items():
        try:
            alone[f"mack {line}/{company}"] = mack(triangle).total_std_error
        except Refusal:
            assert f"{line}/{company}" in refused
    assert len(alone) + len(refused) == 405
    assert {key: error for key, error in errors.items() if key.startswith("mack")} == pytest.approx(alone)
    assert len(errors) > 2 * len(alone) > 2 * 178


def test_capital_takes_the_reserves_change_over_its_horizon(workspace):
    workspace.deliver("auto_bi.csv", sample_file("mw2008").read_bytes())
    workspace.configure(
        TRIANGLE + "columns = { valuation = 'development', paid = 'values' }",
        f"{ANALYSIS}risk_method = 'mack'",
        *(
            f"[capital.{horizon}]\nrisks = ['reserving.auto_bi']\nhorizon = '{horizon}'\nsimulations = 200_000"
            for horizon in ("one_year", "ultimate")
        ),
    )
    workspace.run()
    capital = workspace.column(
        "SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var' ORDER BY analysis"
    )
    # Merz and Wüthrich's standard errors. The ultimate is so large that its lognormal is nearly normal.
    assert capital == pytest.approx([2.576 * 81_080.55, 2.576 * 108_401.39], rel=0.02)


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("methods = 'mak'", "mack"),
        ("methods = 'selected'", "needs weights"),
        ("tail = { factor = 1.05, curve = 'exponential' }", "either a factor or a curve"),
        ("exclude = [{ age = 12 }]", "give an origin"),
        ("age_grain = 'year'\norigin_grain = 'month'", "age_grain is longer"),
        ("year_end = 6", "is a triangle already"),
        ("measure = 'incured'", 'no column "incured"'),
    ],
)
def test_mistaken_settings_get_a_plain_message(workspace, setting, complaint):
    workspace.deliver("auto_bi.csv", "\n".join(["origin,age,paid", *SMALL]))
    workspace.configure(TRIANGLE, ANALYSIS + setting)
    assert complaint in workspace.run(expect=2).err


def test_movements_that_were_not_added_up_are_not_projected(workspace):
    workspace.deliver("auto_bi.csv", "\n".join(["origin,age,paid,salvage", *(f"{row},5" for row in SMALL)]))
    workspace.configure(TRIANGLE + "cumulative = false", ANALYSIS + "measure = 'salvage'")
    assert "holds movements" in workspace.run(expect=2).err
