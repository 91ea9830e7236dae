"""A logit for whether a delinquent loan-month ends in a claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from statsmodels.discrete.discrete_model import Logit
from statsmodels.stats.sandwich_covariance import cov_cluster

from keelmark.delinquency._design import Term, choose_terms, is_estimable, matrix, require_full_rank
from keelmark.delinquency._experience import jeffreys_error
from keelmark.delinquency._frames import Floats, Places, numbers, require_columns
from keelmark.errors import DataError, Refusal
from keelmark.kernels.blas import one_thread

CLAIMS_PER_TERM = 10
MOST_STEPS = 50
LARGEST_COEFFICIENT = 15  # for a standard deviation of its term; beyond it the term separates the fates


class PlainRate(NamedTuple):
    rate: float
    std_error: float

    @classmethod
    def of(cls, loans: pd.DataFrame) -> "PlainRate":
        rate = float(loans["claim"].mean())
        return cls(rate, float(jeffreys_error(rate, loans["loan_id"].nunique())))


@dataclass(frozen=True)
class ClaimLogit:
    """A logistic regression for the chance that a delinquent loan ends in a claim, from `fit_claim_logit`."""

    loan_months: int
    """How many delinquent loan-months were fitted."""
    loans: int
    """How many different loans those belong to."""
    notes: tuple[str, ...]
    """What the fit left out, pooled or filled in, and each category's base level."""
    _terms: tuple[Term, ...] = field(repr=False)
    _coefficients: Floats = field(repr=False)
    _covariance: Floats = field(repr=False)
    _naive_covariance: Floats = field(repr=False)
    _series: tuple[str, ...] = field(repr=False)
    _plain_rates: Mapping[str, PlainRate] = field(repr=False)  # of the statuses left out

    def to_frame(self) -> pd.DataFrame:
        """A row per term, with its coefficient on the log odds in the data's own units.

        `std_error` and `p_value` are clustered by loan. `naive_std_error` takes each loan-month for a loan of its own.
        """
        to_units = np.diag([1 / term.scale for term in self._terms])
        is_status = np.array([term.column == "status" for term in self._terms])
        to_units[is_status] -= [term.centre / term.scale for term in self._terms]
        estimate = to_units @ self._coefficients
        error, naive = (np.sqrt(np.diag(to_units @ c @ to_units.T)) for c in (self._covariance, self._naive_covariance))
        return pd.DataFrame(
            {
                "term": [term.name for term in self._terms],
                "estimate": estimate,
                "std_error": error,
                "naive_std_error": naive,
                "p_value": 2 * ndtr(-np.abs(estimate / error)),
            }
        )

    @one_thread()
    def predict(self, loans: pd.DataFrame) -> Floats:
        """The chance of a claim for each row.

        Args:
            loans: A DataFrame with `status` and the features and series that were fitted. A missing number takes the
                fitted mean, and a new value of a category counts as its base level.

        Returns:
            An array of probabilities, one for each row.

        Raises:
            Refusal: If a status was not among those fitted, or a series has no value in some row.
        """
        require_columns(loans, "loans", *dict.fromkeys(term.column for term in self._terms))
        status = loans["status"].astype(str)
        known = {*self._plain_rates, *(term.level for term in self._terms if term.column == "status")}
        if unseen := sorted(set(status.unique()) - known):
            raise Refusal(f"No loan in status {unseen[0]} was among those fitted. The model needs more months.")
        for name in self._series:
            if loans[name].isna().any():
                raise Refusal(f"The series {name} has no value for some of the loans.")
        plain = status.map({name: own.rate for name, own in self._plain_rates.items()}).to_numpy(dtype=np.float64)
        return np.where(np.isnan(plain), expit((matrix(self._terms, loans) * self._coefficients).sum(axis=1)), plain)

    @one_thread()
    def deviations(self, loans: pd.DataFrame, weights: Floats) -> Floats:
        """Independent errors of `sum(weights * predict(loans))`, each of one standard deviation, to first order.

        Args:
            loans: A DataFrame, as for `predict`.
            weights: An array with a number for each row, such as its cost if it claims.

        Returns:
            An array with an entry for each independent source of error. Its squares add up to the variance of the sum.
        """
        rate = self.predict(loans)
        status = loans["status"].astype(str).to_numpy()
        slopes = np.where(np.isin(status, list(self._plain_rates)), 0.0, weights * rate * (1 - rate))
        gradient = (matrix(self._terms, loans) * slopes[:, None]).sum(axis=0)
        values, vectors = np.linalg.eigh(self._covariance)
        plain = [weights[status == name].sum() * own.std_error for name, own in self._plain_rates.items()]
        return np.append(gradient @ vectors * np.sqrt(values.clip(min=0)), plain)


@one_thread()
def fit_claim_logit(loans: pd.DataFrame, *, features: Sequence[str] = (), series: Sequence[str] = ()) -> ClaimLogit:
    """Fit the chance of a claim to delinquent loan-months by a logit, with standard errors clustered by loan.

    The log odds are an intercept for each status plus the features and the series. A status with under five loans that
    claimed, or that cured, is left out and keeps its plain claim rate.

    Args:
        loans: A DataFrame with a row per delinquent loan-month. It has `loan_id`, `status` and `claim`: 1, 0, or a
            probability for a trip that is unresolved.
        features: The names of the columns that describe the loan; by default none. One that is not a number is a
            category, measured against its commonest value, with which thin values are pooled. The mean stands in for a
            missing number.
        series: The names of the columns of economic values, such as `EconomicSeries.at` gives; by default none. A row
            in which one is not known is left out.

    Returns:
        A `ClaimLogit`, which `reserve` takes as its model.

    Raises:
        UsageError: If a column is missing.
        DataError: If a `claim` is not from 0 to 1.
        Refusal: If no status has enough claims and cures; if under ten loans claimed for each term; if a number does
            not vary, a category has over 150 values or a term follows from the others; or if the terms separate the
            claims from the cures.

    Source:
        Standard.
    """
    require_columns(loans, "loans", "loan_id", "status", "claim", *features, *series)
    if not loans["claim"].between(0, 1).all():
        raise DataError("claim must be 1, 0 or a probability in every row.")
    given = len(loans)
    loans = loans.dropna(subset=list(series)).astype({"status": str})
    notes = []
    if lacking := given - len(loans):
        notes.append(f"{lacking:,} of {given:,} loan-months lack an economic value, and are left out.")
    plain = {str(name): PlainRate.of(rows) for name, rows in loans.groupby("status") if not is_estimable(rows)}
    notes += [
        f"Status {name} has too few claims or cures, and keeps its plain rate of {own.rate:.1%}."
        for name, own in plain.items()
    ]
    loans = loans[~loans["status"].isin(plain)]
    if loans.empty:
        raise Refusal("No status has enough claims and cures for a model. It needs more history.")

    terms, pooling = choose_terms(loans, [*features, *series])
    claims = loans["loan_id"][loans["claim"] == 1].nunique()
    if claims < CLAIMS_PER_TERM * len(terms):
        raise Refusal(
            f"{claims} claims are too few for {len(terms)} terms: each needs {CLAIMS_PER_TERM}. Use fewer features."
        )
    design = matrix(terms, loans)
    cluster = pd.factorize(loans["loan_id"])[0]
    require_full_rank(terms, design)
    fitted = _fit(numbers(loans, "claim"), design, cluster)
    return ClaimLogit(
        len(loans), int(cluster.max()) + 1, (*notes, *pooling), tuple(terms), *fitted, tuple(series), plain
    )


def _fit(claims: Floats, design: Floats, loan: Places) -> tuple[Floats, Floats, Floats]:
    """The coefficients, their sandwich covariance by loan, and the plain one."""
    separated = Refusal("The terms separate the claims from the cures, so there is no estimate. Use fewer features.")

    def stop_if_diverging(coefficients: Floats) -> None:
        if not np.abs(coefficients).max() < LARGEST_COEFFICIENT:
            raise separated

    model = Logit(claims, design, check_rank=False)
    try:
        with np.errstate(over="ignore", divide="ignore"):
            fit = model.fit(
                maxiter=MOST_STEPS, tol=1e-10, callback=stop_if_diverging, disp=False, warn_convergence=False
            )
    except np.linalg.LinAlgError:
        raise separated from None
    if not fit.mle_retvals["converged"]:
        raise separated
    return fit.params, cov_cluster(fit, loan), fit.cov_params()
