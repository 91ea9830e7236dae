import numpy as np
import pytest
from scipy import optimize, stats

from keelmark.capital import METHODS
from tasks.analyses.capital.settings import CapitalSettings
from tests.bench import RESERVING, STATED, TRIANGLE

CAPITAL = '[capital.group]\nrisks = ["loss_models.stated", "loss_models.other"]\n'


def other(money, scale):
    return STATED.replace(".stated", ".other").replace("100", str(scale)) + money


def exact_var(rate, scale, level):
    """A Poisson sum of exponentials is a mixture of gammas."""
    counts = np.arange(1, 200)

    def beyond(amount):
        return stats.poisson.pmf(counts, rate) @ stats.gamma.sf(amount, counts, scale=scale) - (1 - level)

    return optimize.brentq(beyond, 1, 1e7)


def test_units_and_currencies_are_converted(workspace):
    dollars, euros = STATED + 'currency = "USD"\nunit = "thousands"', other('currency = "eur"\nunit = "millions"', 0.05)
    workspace.configure(dollars, euros, CAPITAL + 'currency = "USD"\nunit = "thousands"\nexchange_rates = { EUR = 2 }')
    workspace.run()
    (total,) = workspace.query("FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'")
    assert total["value"] == pytest.approx(exact_var(10, 100, 0.995), abs=4 * total["std_error"])
    shares = workspace.column("SELECT share FROM latest.allocations WHERE method = 'percentile_layer'")
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)


def test_unlike_currencies_are_not_added_without_a_rate(workspace):
    workspace.configure(STATED + 'currency = "USD"', other('currency = "EUR"', 100), CAPITAL)
    assert "exchange_rates" in workspace.run(expect=2).errors[0]


def test_an_infinite_mean_is_said_and_not_averaged(workspace):
    heavy = STATED.replace('"exponential", scale = 100', '"gpd", xi = 1.2, beta = 1')
    workspace.configure(heavy, '[capital.group]\nrisks = ["loss_models.stated"]')
    workspace.writes_reports = True
    workspace.run()
    for view in ("annual_losses", "risk_measures", "capital_requirements"):
        assert workspace.column(f"SELECT DISTINCT measure FROM latest.{view}") == ["var"]
    assert len(workspace.findings("check_name = 'infinite_mean'")) == 2


def test_a_copula_solvency_and_premiums(workspace):
    pair = 'correlation = { "loss_models.other" = { "loss_models.stated" = 1 } }'
    workspace.configure(STATED, other("", 100), CAPITAL + pair + "\nown_funds = 5000\ncost_of_capital = 0.25")
    workspace.run()
    (row,) = workspace.query("FROM latest.capital_requirements WHERE measure = 'var' AND net_of_mean")
    needed = 2 * exact_var(5, 100, 0.995) - 1000
    assert row["diversified"] == pytest.approx(needed, abs=4 * row["diversified_std_error"])
    assert row["solvency_ratio"] == pytest.approx(5000 / needed, abs=4 * row["solvency_ratio_std_error"])
    assert row["benefit"] == pytest.approx(0, abs=1e-6)
    premium = workspace.value("SELECT sum(premium) FROM latest.allocations WHERE method = 'percentile_layer'")
    assert premium == pytest.approx(1000 + 0.2 * needed, rel=0.01)


def table(name):
    return f'[datasets.{name}]\nkind = "table"\npath = "inbox/{name}.csv"\n'


def capital(*risks, more=""):
    return f"[capital.group]\nrisks = {list(risks)}\nlevel = 0.99\n{more}"


def allocated(workspace, method):
    return workspace.column(f"SELECT capital FROM latest.allocations WHERE method = '{method}' ORDER BY risk DESC")


PERILS = "Scenario,Wind,Quake,Probability\n1,0,0,0.76\n2,99,0,0.19\n3,0,100,0.04\n4,99,100,0.01\n"
BOTH = ("datasets.perils.wind", "datasets.perils.quake")


def test_bodoffs_example_comes_out_exactly_from_a_weighted_table(workspace):
    workspace.deliver("perils.csv", PERILS)
    workspace.configure(table("perils"), capital(*BOTH))
    workspace.writes_reports = True
    workspace.run()
    assert allocated(workspace, "percentile_layer") == pytest.approx([80.527, 19.473], abs=5e-4)
    assert allocated(workspace, "co_tvar") == pytest.approx([16.5, 83.5], abs=0.05)
    assert workspace.column("SELECT DISTINCT std_error FROM latest.risk_measures") == [0]


def test_independent_tables_are_crossed_exactly(workspace):
    workspace.deliver("wind.csv", "loss,p\n0,0.8\n50,0.2\n")
    workspace.deliver("quake.csv", "year,damage\n" + "".join(f"{year},{100 * (year == 7)}\n" for year in range(20)))
    risks = capital("datasets.wind", "datasets.quake", more='probabilities = { wind = "p" }')
    workspace.configure(table("wind"), table("quake"), risks)
    workspace.run()
    assert allocated(workspace, "percentile_layer") == pytest.approx([43.611, 56.389], abs=5e-4)
    assert len(workspace.findings("check_name = 'table_taken_as_exact'")) == 1


def test_a_table_joins_a_simulated_risk_in_its_own_unit(workspace):
    workspace.deliver("perils.csv", PERILS)
    workspace.configure(
        table("perils") + 'unit = "thousands"', STATED + 'unit = "ones"', capital(*BOTH, "loss_models.stated")
    )
    workspace.run()
    (total,) = workspace.query("FROM latest.risk_measures WHERE risk = 'total' AND measure = 'mean'")
    assert total["value"] == pytest.approx(24_800 + 500, abs=4 * total["std_error"])
    assert (
        workspace.value("SELECT value FROM latest.risk_measures WHERE risk LIKE '%wind' AND measure = 'var'") == 99_000
    )


@pytest.mark.parametrize(
    ("rows", "risks", "status", "message"),
    [
        (PERILS.replace("1,0,0,0.76\n", ""), BOTH, 3, "add up to 0.24, not 1"),
        (PERILS.replace("2,99,0", "2,,0"), BOTH, 3, "perils.csv row 3"),
        (PERILS.replace("Probability", "Chance"), BOTH, 2, "looks like probabilities"),
        (PERILS, ["datasets.perils"], 2, '"datasets.perils.wind", "datasets.perils.quake"'),
        ("year,id,loss\n1,1,5\n1,2,7\n2,3,9\n", ["datasets.perils"], 2, 'several rows for one "year"'),
        ("sim,loss\n1,5\n4,7\n10,9\n", ["datasets.perils"], 2, "skips 7 of its 10"),
    ],
    ids=["a scenario missing", "a blank loss", "weights not named", "columns not named", "by event", "no zeros"],
)
def test_a_table_that_cannot_be_trusted(workspace, rows, risks, status, message):
    workspace.deliver("perils.csv", rows)
    workspace.configure(table("perils"), capital(*risks))
    workspace.run(expect=status)
    assert message in workspace.column("SELECT reason FROM history.outcomes WHERE reason IS NOT NULL")[0]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("correlation = [[1, 0.5], [0.4, 1]]", "must be symmetric"),
        ('correlation = { "loss_models.stated" = { "loss_models.otter" = 0.5 } }', 'Did you mean "loss_models.other"'),
        ("correlation = { loss_models.stated = { loss_models.other = 0.5 } }", "both names in quotes"),
        ('copula = "t"', "degrees_of_freedom goes with"),
        ('copula = "independent"\ncorrelation = 0.5', "correlation goes with"),
    ],
)
def test_wrong_dependence_stops_the_run_before_it_starts(workspace, setting, message):
    workspace.configure(STATED, other("", 100), CAPITAL + setting)
    assert message in workspace.run(expect=2).err


def test_segments_of_a_table_are_not_taken_for_scenarios_unless_that_is_stated(workspace):
    workspace.deliver("lines.csv", "line,a,b\nfire,1,2\nmotor,3,4\n")
    lines, risks = table("lines") + 'segment_by = ["line"]', capital("datasets.lines.a", "datasets.lines.b")
    workspace.configure(lines, risks)
    assert "taken as alternatives" in workspace.run(expect=2).errors[0]
    workspace.configure(lines, risks + 'probabilities = { lines = "" }\ncorrelation = 0.5')
    workspace.run()
    assert len(workspace.findings("check_name = 'copula_not_used'")) == 1


def test_a_risk_of_an_earlier_date_is_pointed_out(workspace, giro):
    workspace.deliver("auto_bi.csv", giro)
    workspace.deliver("events.csv", "date,amount\n" + "".join(f"2020-{n:02d}-15,{n}\n" for n in range(1, 13)))
    events = '[datasets.events]\nkind = "loss_events"\npath = "inbox/events.csv"'
    model = '[loss_models.events]\ndataset = "events"\nfamilies = ["exponential"]\nreplicates = 0'
    risks = capital("reserving.auto_bi", "loss_models.events", more="simulations = 2000")
    workspace.configure(TRIANGLE, RESERVING, events, model, risks)
    workspace.run()
    (note,) = workspace.findings("check_name = 'risks_of_different_dates'")
    assert "reserving.auto_bi at 1991-12-31" in note["message"]


def test_the_settings_offer_every_method_of_the_library():
    assert CapitalSettings.model_fields["methods"].default == METHODS
