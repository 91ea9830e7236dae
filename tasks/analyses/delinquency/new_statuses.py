"""A status that no loan has been seen to leave has no claim rate of its own, and takes a neighbour's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import keelmark as km
from warehouse.findings import Finding


@dataclass(frozen=True)
class WithStandIns:
    """A claim model that rates some statuses as others."""

    model: "km.delinquency.ClaimModel"
    stand_ins: Mapping[str, str]

    def predict(self, loans: pd.DataFrame) -> NDArray[np.float64]:
        return self.model.predict(self._restated(loans))

    def deviations(self, loans: pd.DataFrame, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.model.deviations(self._restated(loans), weights)

    def _restated(self, loans: pd.DataFrame) -> pd.DataFrame:
        if not self.stand_ins or not loans["status"].isin(list(self.stand_ins)).any():
            return loans
        return loans.assign(status=loans["status"].astype(str).replace(dict(self.stand_ins)))


def stand_ins(rates: "km.delinquency.ClaimRates", statuses: Sequence[str]) -> dict[str, str]:
    """For each status with no rate, the nearest milder one that has. `statuses` run from mild to grave."""
    table = rates.to_frame()
    rated = set(table["status"][table["cell"].isna() & table["claim_rate"].notna()])
    found = {}
    milder = None
    for status in statuses:
        if status in rated:
            milder = status
        elif milder:
            found[status] = milder
    return found


def new_status_warning(
    reserve: "km.delinquency.Reserve", taken_as: Mapping[str, str], segment: str | None
) -> Finding | None:
    loans = reserve.loans[reserve.loans["status"].isin(list(taken_as))]
    if loans.empty:
        return None
    statuses = [status for status in taken_as if (loans["status"] == status).any()]
    held = float(loans["reserve"].sum())
    most = float((loans["loans"] * loans["exposure"]).sum()) * reserve.severity.factor
    count = int((~loans["unreported"]).sum())
    milder = dict.fromkeys(taken_as[status] for status in statuses)
    message = (
        f"The history does not yet show how loans in status {', '.join(statuses)} end. {count:,} of the delinquent "
        f"loans {'is' if count == 1 else 'are'} rated as status {', '.join(milder)}"
        f", which is milder and so likely too low. The reserve holds {held:,.0f} for them; if all claim, they cost "
        f"{most:,.0f}."
    )
    return Finding("new_status", "warning", message, segment=segment, impact=most - held)
