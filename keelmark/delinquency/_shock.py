"""How much whole cohorts move together."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from keelmark.delinquency._frames import Floats, numbers, require_columns
from keelmark.errors import DataError, Refusal

FEWEST_COHORTS = 24


def density_at(probability: Floats) -> Floats:
    """The normal density at the probit: how far a probability moves with it."""
    return np.asarray(np.exp(-(ndtri(probability) ** 2) / 2) / np.sqrt(2 * np.pi))


def shock_correlation(cohorts: pd.DataFrame) -> float:
    """Estimate Vasicek's correlation, from the spread of cohorts' claims beyond what chance gives.

    To first order a cohort's claims have variance `sum(n p (1 - p)) + correlation * sum(n density(p))**2`, where `n`
    loans have claim rate `p` and `density` is the normal density at its probit. A bias that all cohorts share is taken
    out first.

    Args:
        cohorts: A DataFrame of cohorts that have run off. Each row has a `cohort`, a number of `delinquent` loans that
            share an expected `claim_rate`, and the number of their `claims`. A cohort may have several rows.

    Returns:
        The correlation, held from 0 to 0.99, for `Reserve.run_off`.

    Raises:
        UsageError: If a column is missing.
        DataError: If a number is unknown, or a claim rate is not from 0 to 1.
        Refusal: If fewer than 24 cohorts have loans whose fate was in doubt.

    Source:
        The one-factor model of Vasicek (2002), fitted by moments.
    """
    require_columns(cohorts, "cohorts", "cohort", "delinquent", "claim_rate", "claims")
    loans, rate, claims = (numbers(cohorts, name) for name in ("delinquent", "claim_rate", "claims"))
    if not (np.isfinite(loans + claims) & (rate >= 0) & (rate <= 1)).all():
        raise DataError("Every cohort needs its delinquent loans, its claims, and a claim_rate from 0 to 1.")
    cohort = pd.factorize(cohorts["cohort"], sort=True)[0]
    surprise, by_chance, slope = (
        np.bincount(cohort, values)
        for values in (claims - loans * rate, loans * rate * (1 - rate), loans * density_at(rate))
    )
    count = int((slope > 0).sum())
    if count < FEWEST_COHORTS:
        raise Refusal(f"{count} cohorts have run off, and a common shock needs {FEWEST_COHORTS}.")
    surprise -= slope * surprise.sum() / slope.sum()
    return float(np.clip((surprise**2 - by_chance).sum() / (slope**2).sum(), 0, 0.99))
