"""A generated book for each kind of analysis. Each function is named as its section of keelmark.toml."""

from itertools import product

import numpy as np
import pandas as pd

from deployments.demo.synthetic_loans import CLAIM, CODES, roll
from tests.equivalence.ways import Amount, Book, Data, with_analyses

FIRST, LAST = 2012, 2019
YEARS = range(FIRST, LAST + 1)
CUTS = tuple(map(pd.Timestamp, ("2018-03-31", "2018-06-30", "2018-12-31", "2019-09-30")))
BOTH_TRIANGLES = ("munich", "paid_incurred")
BY_LINE = {"segment_by": ["{line}"]}


def _events(random, count):
    """Line b starts two years after line a. Days stop at the 27th, so that each keeps its month when it is moved."""
    months = random.integers(12 * len(YEARS), size=count)
    days = np.datetime64(f"{FIRST}-01") + months + random.integers(27, size=count).astype("timedelta64[D]")
    line = np.where(months < 24, "a", random.choice(["a", "b"], count))
    return pd.DataFrame({"date": pd.to_datetime(days), "ay": FIRST + months // 12, "line": line}).assign(
        channel=random.choice(["x", "y"], count, p=[0.7, 0.3])
    )


def _periods(months):
    return pd.date_range(f"{FIRST}-01-01", f"{LAST}-12-01", freq=f"{months}MS")


def _ledger(random):
    claims = _events(random, 2500).rename(columns={"date": "loss_date"})
    claims["claim_id"] = [f"c{number}" for number in claims.index]
    cost = (random.lognormal(8, 0.7, len(claims)) / 20).round() * 20
    waits = np.sort(random.exponential([3, 10, 20], (len(claims), 3)).astype(int), axis=1)
    months = claims["loss_date"].to_numpy().astype("datetime64[M]")
    days = [pd.to_datetime(months + wait + np.timedelta64(26, "D")) for wait in waits.T]
    claims["report_date"] = days[0]
    steps = zip(days, (0.1, 0.4, 0.5), (0.7, -0.25, -0.45), strict=True)
    rows = pd.concat(
        claims.assign(transaction_date=day, paid=cost * paid, reserve_change=cost * held) for day, paid, held in steps
    )
    return rows[rows["transaction_date"].dt.year <= LAST].reset_index(drop=True)


def _premium(random, months):
    rows = pd.DataFrame(product(_periods(months), "ab", "xy"), columns=["origin", "line", "channel"])
    rows = rows[(rows["line"] == "a") | (rows["origin"].dt.year >= FIRST + 2)]
    rows = rows.assign(premium=random.uniform(40_000, 43_000, len(rows)).round() * months)
    return Data("table", rows, ("premium",), "origin", {"origin": months})


def reserving(random):
    ledger = _ledger(random)
    settings = {
        "dataset": "claims",
        "measure": str(random.choice(["paid", "incurred"])),
        "methods": [str(random.choice(["bornhuetter_ferguson", "benktander"])), "cape_cod", "mack", *BOTH_TRIANGLES],
        "exposure_dataset": "premium",
        "exposure": "{premium}",
        "expected_loss": 0.7,
        "discount_rate": 0.03,
    }
    if random.random() < 0.6:
        claims = Data("claim_transactions", ledger, ("paid", "reserve_change"), "transaction_date", settings=BY_LINE)
        settings |= {"year_end": 12, "age_grain": str(random.choice(["year", "quarter"]))}
        if random.random() < 0.25:
            settings |= {"origin_basis": "underwriting", "origin_date": "loss_date", "policy_months": 6}
    else:
        by_part = {"segment_by": ["{line}", "{channel}"]}
        claims = Data("triangle", _triangle(ledger), ("paid", "incurred"), "valuation", {"origin": 12}, by_part)
        settings |= BY_LINE
    figures = """
        FROM (
            SELECT concat_ws(' ', method, dense_rank() OVER (ORDER BY origin), figure) AS key, value, true AS is_money
            FROM (UNPIVOT (FROM latest.reserves WHERE $here) ON reserve, std_error INTO NAME figure VALUE value)
        )
        UNION ALL
        SELECT 'discounted', present_value, true FROM latest.discounted_reserves WHERE $here AND origin IS NULL"""
    datasets = {"claims": claims, "premium": _premium(random, int(random.choice([3, 12])))}
    return Book(datasets, {"reserving.book": settings}, figures, CUTS, (FIRST + 1, FIRST + 2))


def _triangle(ledger):
    cells = []
    for day in pd.date_range(f"{FIRST}-03-31", f"{LAST}-12-31", freq="QE"):
        begun = ledger[ledger["ay"] <= day.year]
        is_known = begun["transaction_date"] <= day
        moved = begun.assign(
            paid=begun["paid"] * is_known, incurred=(begun["paid"] + begun["reserve_change"]) * is_known
        )
        cells.append(
            moved.groupby(["line", "channel", "ay"], as_index=False)[["paid", "incurred"]].sum().assign(valuation=day)
        )
    rows = pd.concat(cells, ignore_index=True)
    return rows.assign(origin=pd.to_datetime(rows["ay"].astype(str)))


def _market(random):
    """Six firms in each line. The larger ones have more losses."""
    losses = _events(random, 1600)
    size = random.choice(6, len(losses), p=np.arange(1, 7) / 21)
    losses["firm"] = losses["line"] + size.astype(str)
    losses["amount"] = (1000 + 1500 * random.pareto(3.5, len(losses)) * (1 + size) ** 0.2).round(1)
    firms = pd.DataFrame(product(_periods(12), "ab", range(6)), columns=["period", "line", "size"])
    firms = firms[(firms["line"] == "a") | (firms["period"].dt.year >= FIRST + 2)]
    firms = firms.assign(firm=firms["line"] + firms["size"].astype(str), staff=100.0 * (firms.pop("size") + 1))
    return (
        Data("loss_events", losses, ("amount",), "date", settings=BY_LINE),
        Data("exposures", firms, (), "period", {"period": 12}),
    )


def _index():
    quarters = _periods(3)
    rows = pd.DataFrame({"quarter": quarters, "level": 100 * 1.02 ** np.arange(len(quarters))})
    return Data("table", rows, (), "quarter", {"quarter": 3})


def loss_models(random):
    losses, firms = _market(random)
    datasets = {"losses": losses}
    settings = {"dataset": "losses", "threshold": Amount(1000), "families": ["exponential"], "simulations": 2000}
    settings |= {"replicates": 0, "forecasts": 0, "trim": 0, "levels": [0.9]}
    settings |= {"losses": str(random.choice(["all", "recorded"])), "compare_thresholds": [Amount(1600)]}
    match random.integers(3):
        case 0:
            settings |= {"inflation": {"rate": 0.05}, "trend": True, "frequency_family": "auto"}
        case 1:
            datasets["prices"] = _index()
            settings["inflation"] = {"dataset": "prices", "period_column": "{quarter}", "index_column": "{level}"}
        case _:
            datasets["firms"] = firms
            settings["scaling"] = {"exposures": "firms", "size": "{staff}", "target": {"{staff}": 300}}
    figures = """
        SELECT 'mean' AS key, value, true AS is_money FROM latest.annual_losses WHERE $here AND measure = 'mean'
        UNION ALL SELECT 'rate', observed_rate, false FROM latest.frequency_fits WHERE $here
        UNION ALL SELECT part, mean, true FROM latest.annual_loss_parts WHERE $here
        UNION ALL SELECT 'refitted', losses, false FROM latest.tail_sensitivity WHERE $here AND varies = 'threshold'
        UNION ALL SELECT 'history', actual, true FROM latest.loss_history_tests
        WHERE $here AND measure = 'total' AND test = 'whole_period'"""
    return Book(datasets, {"loss_models.book": settings}, figures, CUTS, (FIRST + 1, FIRST + 3))


def layers(random):
    losses, firms = _market(random)
    tower = [{"excess": Amount(1500), "limit": Amount(1000)}, {"excess": Amount(2500), "limit": Amount(5000)}]
    settings = {"dataset": "losses", "exposures": "firms", "exposure": "{staff}", "tower": tower}
    settings |= {"inflation": {"rate": 0.04}, "reporting_threshold": Amount(1000), "model": "single_severity"}
    figures = """
        SELECT concat_ws(' ', client, dense_rank() OVER (ORDER BY excess)) AS key, premium AS value, true AS is_money
        FROM latest.layer_premiums WHERE $here"""
    return Book({"losses": losses, "firms": firms}, {"layers.book": settings}, figures, CUTS, (FIRST + 1,))


def delinquency(random):
    loans = 2500
    states = roll(loans, 48, seed=int(random.integers(1000)))
    month, loan = np.nonzero(states > 0)
    balance = random.integers(100, 300, loans)[loan] * 1000.0
    history = pd.DataFrame(
        {
            "loan_id": loan,
            "month": pd.to_datetime(np.datetime64("2016-01") + month),
            "status": CODES[states[month, loan]],
            "balance": balance,
            "claim_amount": np.where(
                states[month, loan] == CLAIM, balance * random.uniform(0.2, 0.3, len(loan)), np.nan
            ),
            "line": random.choice(["a", "b"], loans)[loan],
            "channel": random.choice(["x", "y"], loans, p=[0.7, 0.3])[loan],
        }
    )
    months = Data(
        "loan_status", history, ("balance", "claim_amount"), "month", {"month": 1}, {"layout": "delinquent_only"}
    )
    settings = {"dataset": "months", **BY_LINE, "backtests": [], "simulations": 1000}
    figures = """
        SELECT coalesce(status, 'total') AS key, reserve AS value, true AS is_money
        FROM latest.delinquency_reserves WHERE $here"""
    return Book({"months": months}, {"delinquency.book": settings}, figures, CUTS)


def portfolio(random):
    rows = _events(random, 3000)
    rows["region"] = random.choice(["north", "south"], len(rows))
    rows["years"] = random.uniform(0.5, 1, len(rows)).round(3)
    rows["claims"] = random.poisson(0.3 * rows["years"] * (rows["ay"] - FIRST + 4) / 8)
    rows["losses"] = (rows["claims"] * random.gamma(2, 400, len(rows))).round(2)
    rating = {"factors": ["{region}"], "exposure": "{years}", "claims": "{claims}", "losses": "{losses}"}
    settings = {"dataset": "policies", **BY_LINE, "rating": rating | {"base": {"{region}": "north"}}}
    figures = """
        SELECT 'base' AS key, base_rate AS value, true AS is_money FROM latest.rating_plans WHERE $here
        UNION ALL SELECT level, relativity, false FROM latest.relativities WHERE $here"""
    policies = Data("table", rows, ("losses",), "date")
    return Book({"policies": policies}, {"portfolio.book": settings}, figures, CUTS, (FIRST + 2,))


def scenarios(random):
    cost = {"values": [Amount(2000), Amount(float(random.integers(5, 50)) * 1000)], "probabilities": [0.8, 0.2]}
    settings = {"unit": "ones", "exposure": 20, "occurrence": 0.1, "loss": "cost", "nodes": {"cost": cost}}
    figures = """
        SELECT concat(measure, level) AS key, value, true AS is_money FROM latest.scenario_losses
        WHERE measure IN ('mean', 'var')"""
    return Book({}, {"scenarios.book": settings}, figures)


def ruin(random):
    settings = {"loss_model": "book", "segment": "a", "initial_capital": Amount(15_000), "loading": 0.05}
    settings |= {"horizons": [1], "simulations": 2000, "sample_paths": 0, "compare_naive": False}
    figures = "SELECT 'premium' AS key, premium AS value, true AS is_money FROM latest.ruin"
    return with_analyses(loss_models(random), {"ruin.book": settings}, figures)


def capital(random):
    book = reserving(random)
    book.analyses["reserving.book"]["risk_method"] = str(random.choice(["mack", "bootstrap"]))
    settings = {"risks": ["reserving.book"], "simulations": 4000, "methods": ["co_tvar"], "level": 0.9}
    figures = """
        SELECT measure AS key, value, true AS is_money FROM latest.risk_measures
        WHERE risk = 'total' AND measure <> 'mean'"""
    return with_analyses(book, {"capital.book": settings}, figures, not_by=["among_others"])  # it adds them up
