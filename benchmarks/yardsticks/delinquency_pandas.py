"""Fates and claim rates in vectorised pandas, for a history that lists every loan: the benchmark's yardstick."""

from pathlib import Path

import numpy as np
import pandas as pd

DELINQUENT = ["30", "60", "90", "120", "FCL"]


def fates_and_rates(rows: Path, folder: Path) -> pd.DataFrame:
    """Parquet in and Parquet out, as Keelmark does. No loop, no apply, and text is compared as categories."""
    history = pd.read_parquet(rows, columns=["loan_id", "month", "status"], to_pandas_kwargs={"date_as_object": False})
    history = history.astype({"loan_id": "category", "status": "category"})
    history = history.sort_values(["loan_id", "month"], ignore_index=True)
    loan = history["loan_id"].cat.codes
    month = pd.Series(history["month"].to_numpy().astype("datetime64[M]").astype("int32"))
    is_claim = history["status"] == "CLM"
    is_delinquent = history["status"].isin(DELINQUENT) & ~is_claim.groupby(loan).cummax()
    goes_on = (loan.shift(-1) == loan) & (month.shift(-1) == month + 1)

    fates = history[is_delinquent].assign(
        starts=~(is_delinquent & goes_on).shift(fill_value=False)[is_delinquent],
        ending=np.select(
            [
                (goes_on & is_claim.shift(-1, fill_value=False))[is_delinquent],
                (goes_on & (history["status"] == "0").shift(-1, fill_value=False))[is_delinquent],
                month[is_delinquent] == month.max(),
            ],
            [0, 1, 2],
            3,
        ),
    )
    fates["trip"] = fates.groupby("loan_id", observed=True)["starts"].cumsum()
    codes = fates.groupby(fates["starts"].cumsum())["ending"].transform("last")
    fates["fate"] = pd.Categorical.from_codes(codes, ["claim", "cure", "open", "unknown"])
    fates[["loan_id", "month", "status", "trip", "fate"]].to_parquet(folder / "fates.parquet", index=False)

    rates = fates.groupby(["month", "status", "fate"], observed=True).size().unstack(fill_value=0)
    rates.columns = rates.columns.astype(str)
    rates["delinquent"] = rates.sum(axis=1)
    rates["claim_rate"] = rates["claim"] / (rates["claim"] + rates["cure"])
    rates["max_claim_rate"] = 1 - rates["cure"] / rates["delinquent"]
    rates.reset_index().to_parquet(folder / "claim_rates.parquet")
    return rates
