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
    """Vasicek's correlation, from the spread of cohorts' claims beyond what chance gives.

    Each row has a `cohort`, a number of `delinquent` loans that share a `claim_rate`, and their `claims`.
    To first order a cohort's claims have variance sum(n p (1 - p)) + correlation * sum(n density(p))^2.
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
