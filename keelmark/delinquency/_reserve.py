"""The reserve for an inventory of delinquent loans."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import ndtri

from keelmark.delinquency._frames import Floats, numbers, require_columns
from keelmark.delinquency._severity import ClaimSeverity
from keelmark.delinquency._simulation import RunOff
from keelmark.errors import DataError, Refusal, UsageError

UNREPORTED = "unreported"
POOL_WIDTH = 0.5  # in probits: loans this close share a claim rate when simulated


class ClaimModel(Protocol):
    """What `reserve` asks of a model of claim rates, such as `ClaimRates` or `ClaimLogit`.

    It is a protocol: any object with these two methods will do.
    """

    def predict(self, loans: pd.DataFrame) -> Floats:
        """The chance of a claim for each row, as an array of probabilities.

        Args:
            loans: A DataFrame with `status` and whatever else the model reads.
        """

    def deviations(self, loans: pd.DataFrame, weights: Floats) -> Floats:
        """Independent errors of `sum(weights * predict(loans))`, each of one standard deviation.

        Args:
            loans: A DataFrame, as for `predict`.
            weights: An array with a number for each row, such as its cost if it claims.

        Returns:
            An array with an entry for each independent source of error. Its squares add up to the variance of the sum.
            The sources must be the same, and in the same order, whatever the rows.
        """


@dataclass(frozen=True)
class Reserve:
    """The reserve for an inventory of delinquent loans, loan by loan, from `reserve`."""

    loans: pd.DataFrame
    """The inventory as given, with each row's `loans`, `unreported`, `claim_rate` and `reserve`."""
    model: ClaimModel
    """The model that gave the claim rates."""
    severity: ClaimSeverity
    """The cost of a claim for each unit of exposure."""

    @property
    def total(self) -> float:
        """The undiscounted reserve for all the loans, with the unreported, in the unit of the exposures."""
        return float(self.loans["reserve"].sum())

    def to_frame(self) -> pd.DataFrame:
        """A row per status, then the unreported, then the total with a null status.

        Each has its `loans`, `exposure`, `expected_claims`, `claim_rate`, `severity`, `reserve` and `std_error`. Errors
        are of estimation alone, and NaN if the claim rates have none.
        """
        line = self.loans["status"].where(~self.loans["unreported"], UNREPORTED)
        names = sorted(line.unique(), key=lambda name: name == UNREPORTED)
        parts = [(name, self.loans[line == name]) for name in names]
        return pd.DataFrame([{"status": name, **self._figures(loans)} for name, loans in [*parts, (None, self.loans)]])

    def run_off(self, correlation: float) -> RunOff:
        """The distribution of what the loans may finally cost, where one shock strikes them all.

        Args:
            correlation: Vasicek's correlation, at least 0 and below 1, such as `shock_correlation` gives. At 0 there is
                no common shock.

        Returns:
            A `RunOff`, whose `simulate` draws the total claims.

        Raises:
            Refusal: If the claim rates have no standard errors, as when their tallies had no `group`.
        """
        if not 0 <= correlation < 1:
            raise UsageError(f"correlation must be from 0 up to 1, not {correlation}.")
        loans = self.loans[self.loans["reserve"] > 0]
        band = np.floor(ndtri(numbers(loans, "claim_rate")).clip(-3, 3) / POOL_WIDTH)
        pools = [self._pool(rows) for _, rows in loans.groupby([loans["unreported"].to_numpy(), band])]
        errors = np.array([errors for _, errors in pools]).reshape(len(pools), -1 if pools else 0)
        if np.isnan(errors).any():
            raise Refusal(
                "The claim rates have no standard errors, so a run-off would be too narrow. Give their tallies a "
                "group column, with the loans dealt among the groups at random."
            )
        return RunOff(
            tuple(pool for pool, _ in pools),
            np.einsum("ik,jk->ij", errors, errors).tolist(),
            self.severity.std_error / self.severity.factor,
            self.severity.variation,
            correlation,
        )

    def _pool(self, loans: pd.DataFrame) -> tuple[dict[str, float], Floats]:
        count = numbers(loans, "loans")
        size = numbers(loans, "exposure") * self.severity.factor
        claims = count * numbers(loans, "claim_rate")
        mean = float(np.average(size, weights=claims))
        pool = {
            "loans": float(count.sum()),
            "unreported": float(loans["unreported"].iloc[0]),
            "claim_rate": min(float(claims.sum() / count.sum()), 1.0),
            "mean_claim": mean,
            "size_variance": float(np.average((size - mean) ** 2, weights=claims)),
        }
        return pool, self.model.deviations(loans, count * size) / (count.sum() * mean)

    def _figures(self, loans: pd.DataFrame) -> dict[str, float]:
        count = numbers(loans, "loans")
        factor = self.severity.factor
        exposure = count * numbers(loans, "exposure")
        amount = float(loans["reserve"].sum())
        claims = float((count * numbers(loans, "claim_rate")).sum())
        rate_variance = float((self.model.deviations(loans, exposure * factor) ** 2).sum())
        return {
            "loans": float(count.sum()),
            "exposure": float(exposure.sum()),
            "expected_claims": claims,
            "claim_rate": claims / count.sum() if count.sum() else math.nan,
            "severity": factor,
            "reserve": amount,
            "std_error": math.sqrt(rate_variance + (amount * self.severity.std_error / factor) ** 2),
        }


def reserve(inventory: pd.DataFrame, model: ClaimModel, severity: ClaimSeverity) -> Reserve:
    """Reserve for the loans that are delinquent now, and for those not yet reported.

    `reserve = sum of exposure * claim rate * severity`. Nothing is discounted.

    Args:
        inventory: A DataFrame with a row for each delinquent loan: its `status`, its `exposure` (such as balance times
            coverage) and whatever else `model` reads. A row with `unreported` true stands for an expected number of
            `loans` that are not yet known, each with that exposure.
        model: The claim rates: a `ClaimRates`, a `ClaimLogit` or another `ClaimModel`.
        severity: A `ClaimSeverity`, measured by `claim_severity` or stated.

    Returns:
        A `Reserve`, with its `total`, a table by status, and each loan's figures.

    Raises:
        UsageError: If a column is missing, or the severity factor is not above 0.
        DataError: If an exposure or a number of loans is unknown or negative, or a reported row is not one loan.
        Refusal: If the model has no claim rate for some row.

    Source:
        Havlicek and Mrotek (2008).

    Example:
        >>> import pandas as pd
        >>> from keelmark.delinquency import ClaimSeverity, claim_rates, reserve
        >>> ends = ["cure", "claim"]
        >>> tallies = pd.DataFrame({"fate": ends, "next_status": ends, "count": [300, 100]})
        >>> rates = claim_rates(tallies.assign(status="90", months=1, last_status=None))
        >>> inventory = pd.DataFrame({"status": "90", "exposure": [40_000, 60_000]})
        >>> round(reserve(inventory, rates, ClaimSeverity(1.1)).total)  # 100,000 * 0.25 * 1.1
        27500
    """
    require_columns(inventory, "inventory", "status", "exposure")
    exposure = numbers(inventory, "exposure")
    count = numbers(inventory, "loans", 1)
    unreported = numbers(inventory, "unreported", 0) > 0
    if not (np.isfinite(exposure) & (exposure >= 0) & np.where(unreported, count >= 0, count == 1)).all():
        raise DataError("Every row of the inventory needs an exposure of zero or more, and a reported one is one loan.")
    if not severity.factor > 0:
        raise UsageError(f"The severity factor must be above 0, not {severity.factor}.")
    rate = model.predict(inventory)
    priced = inventory.assign(
        loans=count, unreported=unreported, claim_rate=rate, reserve=count * exposure * rate * severity.factor
    )
    return Reserve(priced, model, severity)
