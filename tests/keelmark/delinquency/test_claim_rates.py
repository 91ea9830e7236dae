import numpy as np
import pandas as pd
import pytest

import keelmark as km
from keelmark.delinquency import claim_rates

COLUMNS = ["status", "fate", "months", "last_status", "next_status", "count"]


def one_month_trips(cell, cures, claims):
    rows = [("30", fate, 1, None, fate, count) for fate, count in (("cure", cures), ("claim", claims)) if count]
    return pd.DataFrame(rows, columns=COLUMNS).assign(cell=cell)


@pytest.fixture
def with_open_trips():
    """Of 100, 50 cure at once and 50 go on. Half of those are not seen again; of the rest, 20 claim and 5 cure."""
    rows = [
        ("30", "cure", 1, None, "cure", 50),
        ("30", "open", 1, "60", "60", 25),
        ("30", "claim", 2, None, "60", 20),
        ("30", "cure", 2, None, "60", 5),
        ("60", "open", 0, "60", None, 25),
        ("60", "claim", 1, None, "claim", 20),
        ("60", "cure", 1, None, "cure", 5),
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


@pytest.mark.parametrize(
    ("basis", "expected"), [("estimated", [0.5 * 0.8, 0.8]), ("resolved", [20 / 75, 0.8]), ("maximum", [0.45, 0.9])]
)
def test_each_basis_by_hand(with_open_trips, basis, expected):
    rates = claim_rates(with_open_trips, basis=basis, full_credibility=1)
    assert rates.predict(pd.DataFrame({"status": ["30", "60"]})) == pytest.approx(expected)


def test_trips_that_outlast_the_history_follow_the_roll_rates(with_open_trips):
    none_seen_to_the_end = with_open_trips.drop([2, 3])
    rate = claim_rates(none_seen_to_the_end, full_credibility=1).to_frame()["claim_rate"][0]
    assert rate == pytest.approx(25 / 75 * 0.8)


def test_the_estimate_does_not_assume_that_only_the_status_matters():
    """Those who stay a second month all claim, though the roll rates would cure half of them."""
    rows = [("30", "cure", 1, None, "cure", 100), ("30", "claim", 2, None, "30", 100)]
    tallies = pd.DataFrame([*rows, ("30", "claim", 1, None, "claim", 100)], columns=COLUMNS)
    assert claim_rates(tallies).to_frame()["claim_rate"][0] == pytest.approx(2 / 3)


def test_thin_cells_borrow_from_their_parents_and_say_so():
    cells = {"N / low": (360, 40), "S / low": (35, 4), "S / high": (10, 15)}
    rates = claim_rates(pd.concat(one_month_trips(cell, *fates) for cell, fates in cells.items()))
    frame = rates.to_frame().fillna({"cell": "all"}).set_index("cell")
    south = 0.8 * 19 / 64 + 0.2 * 59 / 464
    assert frame["claim_rate"][["N / low", "S", "S / high"]].tolist() == pytest.approx([0.1, south, (0.6 + south) / 2])
    assert frame["borrowed_from"].dropna().to_dict() == {"S": "all loans", "S / high": "S", "S / low": "S"}
    unseen = pd.DataFrame({"status": "30", "cell": ["S / new", "E / low"]})
    assert rates.predict(unseen) == pytest.approx([south, 59 / 464])


def test_the_error_counts_a_loan_once_however_many_months_it_has():
    loans = one_month_trips(None, 1, 1).iloc[np.repeat([0, 1], [150, 50])].assign(group=range(200))
    for months in (1, 9):
        error = claim_rates(loans.assign(count=months)).to_frame()["std_error"][0]
        assert error == pytest.approx(np.sqrt(0.25 * 0.75 / 199))


def test_a_rate_of_nothing_still_has_an_error():
    loans = pd.concat([one_month_trips(None, 1, 0)] * 200).assign(group=range(200))
    assert 0.001 < claim_rates(loans).to_frame()["std_error"][0] < 0.005


def test_a_status_that_was_never_seen_to_end_is_refused(with_open_trips):
    stuck = pd.DataFrame([("FCL", "open", 0, "FCL", None, 5)], columns=COLUMNS)
    rates = claim_rates(pd.concat([with_open_trips, stuck]))
    for status in ("FCL", "120"):
        with pytest.raises(km.Refusal, match=f"status {status}"):
            rates.predict(pd.DataFrame({"status": [status]}))


def test_malformed_tallies(with_open_trips):
    with pytest.raises(km.UsageError, match='no column "months"'):
        claim_rates(with_open_trips.drop(columns="months"))
    with pytest.raises(km.DataError, match="whole months"):
        claim_rates(with_open_trips.assign(months=0))
    with pytest.raises(km.UsageError, match="basis"):
        claim_rates(with_open_trips, basis="best")
