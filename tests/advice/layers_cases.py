"""Advice on a market's losses and exposures. Two firms, each of exposure 10, have a large loss every month."""

import pytest

from tests.advice.following import Case

LOSSES = '[datasets.d]\nkind = "loss_events"\npath = "inbox/d.csv"\n'
EXPOSURES = '\n[datasets.e]\nkind = "exposures"\npath = "inbox/e.csv"\n'
PRICING = """
[layers.x]
dataset = "d"
exposures = "e"
tower = { excess = 1, limit = 2 }
model = "single_severity"
"""
REPORTED = 'development = { report_date = "seen" }\n'
MONTHS = [f"{year}-{month:02}" for year in range(2018, 2021) for month in range(1, 13)]


def market(firm="firm", months=MONTHS, years=range(2018, 2021), more="", thresholds=None):
    dated = [(name, f"{month}-28") for month in months for name in "AB"]
    amounts = [(len(dated) / (7 * at % len(dated) + 0.5)) ** 0.4 for at in range(len(dated))]
    rows = [f"{name},{day},{day},{amount:.4f},fire" for (name, day), amount in zip(dated, amounts, strict=True)]
    header = f"{firm},date,seen,amount,peril"
    if thresholds:
        header += ",threshold"
        rows = [f"{row},{thresholds[row[0]]}" for row in rows]
    exposures = "".join(f"{name},{year},10\n" for name in "AB" for year in years)
    return {"d.csv": "\n".join([header, *rows]), "e.csv": f"firm,period,exposure\n{exposures}{more}"}


def case(says, files=None, *, dataset="", exposures="", pricing="", gives=1.2, **others):
    query = "SELECT frequency FROM latest.layer_markets"
    settings = LOSSES + dataset + EXPOSURES + exposures + PRICING + pricing
    return Case(says, settings, files or market(), pytest.approx(gives), query, **others)


BY_PERIL = "firm,period,exposure,peril\n" + "".join(
    f"{name},{year},10,{peril}\n" for name in "AB" for year in range(2018, 2021) for peril in ("fire", "wind")
)

CASES = {
    "no firm column": case("needs a firm column", market("cedant"), knowing=("cedant",)),
    "a market by firm": case("cannot be split by firm", dataset='segment_by = "firm"'),
    "reports that are not typed": case("does not hold dates", dataset='types = { seen = "text" }', pricing=REPORTED),
    "a filter on reports": case(
        "by the date of their report", pricing=REPORTED + 'where = "year(seen) < 2021"', knowing=("2020-12-31",)
    ),
    "a filter that the exposures lack": case("leaves out none", pricing="where = \"peril = 'fire'\""),
    "a silent first year": case("seem to start on", market(years=range(2017, 2021)), gives=72 / 80),
    "silent last months": case("seem to stop on", market(months=MONTHS[:-6]), gives=60 / 60),
    "years before the index": case(
        "index has no value",
        pricing="inflation.index = { 2019 = 1, 2020 = 1, 2021 = 1 }",
        knowing=("2019-01-01",),
    ),
    "a firm with no threshold": case("threshold of firm B", market(thresholds={"A": 1, "B": ""}), knowing=("1",)),
    "next year's exposure in part": case("well below", market(more="A,2021,1\nB,2021,10\n"), knowing=("{ A = 10 }",)),
    "a peril with exposure and no loss": case(
        "has exposure in dataset",
        market() | {"e.csv": BY_PERIL},
        dataset='segment_by = "peril"',
        exposures='segment_by = "peril"\n',
    ),
}
