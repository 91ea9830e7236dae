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
    """`ClaimRates` or `ClaimLogit`."""

    def predict(self, loans: pd.DataFrame) -> Floats: ...

    def deviations(self, loans: pd.DataFrame, weights: Floats) -> Floats: ...


@dataclass(frozen=True)
class Reserve:
    loans: pd.DataFrame  # as given, with claim_rate and reserve
    model: ClaimModel
    severity: ClaimSeverity

    @property
    def total(self) -> float:
        return float(self.loans["reserve"].sum())

    def to_frame(self) -> pd.DataFrame:
        """By status, then unreported, then the total with a null status. Errors are of estimation alone."""
        line = self.loans["status"].where(~self.loans["unreported"], UNREPORTED)
        names = sorted(line.unique(), key=lambda name: name == UNREPORTED)
        parts = [(name, self.loans[line == name]) for name in names]
        return pd.DataFrame([{"status": name, **self._figures(loans)} for name, loans in [*parts, (None, self.loans)]])

    def run_off(self, correlation: float) -> RunOff:
        """What the loans may finally cost, where one shock with Vasicek's `correlation` strikes them all."""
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
    """The sum of exposure times claim rate times severity.

    `inventory` has a row for each delinquent loan, with its `status`, its `exposure` and whatever else `model`
    reads. A row with `unreported` true stands for an expected number of `loans` that are not yet known.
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
