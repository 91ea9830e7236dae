"""A synthetic ledger of motor claims, drawn from a seed."""

import numpy as np
import pandas as pd

FIRST_DAY = np.datetime64("1982-01-01")
LAST_DAY = np.datetime64("1991-12-31")


def claim_ledger(line: str, claims: int, *, mean_cost: float, years_to_settle: float, seed: int) -> pd.DataFrame:
    """Each claim is reported with a case reserve, gets one part payment, and is settled. Costs rise 4% a year."""
    random = np.random.default_rng(seed)
    lost = np.sort(random.integers(0, (LAST_DAY - FIRST_DAY).astype(int) + 1, claims))
    reported = lost + random.exponential(25 * years_to_settle + 5, claims)
    settled = reported + 1 + random.gamma(1.6, 365 * years_to_settle / 1.6, claims)
    part_paid = reported + (settled - reported) * random.uniform(0.1, 0.7, claims)
    cost = (mean_cost * random.lognormal(-0.32, 0.8, claims) * 1.04 ** (lost / 365.25)).round()
    first_estimate = (cost * random.lognormal(-0.3, 0.4, claims)).round()
    part = (0.3 * cost).round()

    def dates(days: np.ndarray) -> np.ndarray:
        return np.asarray(FIRST_DAY + days.astype(int))

    claim = {"claim_id": [f"{line[0].upper()}{n:06}" for n in range(claims)], "line": line}
    known = pd.DataFrame(claim).assign(loss_date=dates(lost), report_date=dates(reported))
    steps = (
        (reported, 0 * cost, first_estimate, "open"),
        (part_paid, part, (0.65 * cost).round() - first_estimate, "open"),
        (settled, cost - part, -(0.65 * cost).round(), "closed"),
    )
    ledger = pd.concat(
        known.assign(
            transaction_date=dates(day), paid=paid.astype(int), reserve_change=change.astype(int), status=status
        )
        for day, paid, change, status in steps
    )
    return ledger[ledger["transaction_date"] <= LAST_DAY].sort_values("transaction_date", kind="stable")
