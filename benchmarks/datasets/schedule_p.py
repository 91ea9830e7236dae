"""Full squares of NAIC Schedule P, compiled by Meyers and Shi for the CAS: reserves with their real outcomes."""

import os
import zlib
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from keelmark.reserving import Triangle


@dataclass(frozen=True)
class Squares:
    first_year: int
    amounts: dict[str, NDArray[np.float64]]  # by measure: square, origin, age
    tunes: NDArray[np.bool_]  # by square: whether its company is among the half that constants are fitted to
    companies: NDArray[np.int64]  # by square: its NAIC group code
    lines: NDArray[np.str_]  # by square
    premium: NDArray[np.float64]  # net and earned: square, origin

    def triangles(self, measure: str, chosen: NDArray[np.bool_], size: int = 10, skip: int = 0) -> list[Triangle]:
        """Squares of `size` origins and ages, after `skip` origins."""
        origins, ages = range(self.first_year + skip, self.first_year + skip + size), range(12, 12 * size + 1, 12)
        squares = self.amounts[measure][chosen, skip : skip + size, :size]
        return [Triangle(square, origins=origins, ages=ages) for square in squares]


def sample_file(name: str) -> Path:
    """One of the samples that ship with the chainladder package."""
    spec = find_spec("chainladder")
    if spec is None or spec.origin is None:
        raise SystemExit("This benchmark needs the chainladder package.")
    return Path(spec.origin).parent / "utils" / "data" / f"{name}.csv"


def early_squares() -> Squares | None:
    """1988-97, if KEELMARK_REFERENCE_DATA names their folder."""
    if not (folder := os.environ.get("KEELMARK_REFERENCE_DATA")):
        return None
    frame = pd.read_csv(Path(folder, "schedule_p_squares.csv"))
    return _squares(frame, "GroupCode", "CumulativePaid", "CumulativeIncurred", "IBNR", "NetEP")


def late_squares() -> Squares:
    """1998-2007."""
    return _squares(
        pd.read_csv(sample_file("clrd2025")), "GRCODE", "CumPaidLoss", "IncurredLosses", "BulkLoss", "EarnedPremNet"
    )


def paid_triangles() -> dict[str, pd.DataFrame]:
    """By decade: every company and line as it stood at the decade's end, with `book`, `origin`, `age` and `paid`."""
    decades = {}
    for decade, name in (("1988-97", "clrd"), ("1998-2007", "clrd2025")):
        frame = pd.read_csv(sample_file(name))
        frame = frame[frame["DevelopmentYear"] <= frame["AccidentYear"].max()]
        columns = {
            "book": frame["LOB"] + " " + frame["GRCODE"].astype(str),
            "origin": frame["AccidentYear"],
            "age": 12 * (frame["DevelopmentYear"] - frame["AccidentYear"] + 1),
            "paid": frame["CumPaidLoss"],
        }
        decades[decade] = pd.DataFrame(columns)
    return decades


def _squares(frame: pd.DataFrame, company: str, paid: str, incurred: str, bulk: str, premium: str) -> Squares:
    frame = frame[frame.groupby(["LOB", company])[paid].transform("count") == 100]
    frame = frame.sort_values(["LOB", company, "AccidentYear", "DevelopmentYear"])
    columns = {"paid": frame[paid], "incurred": frame[incurred], "case incurred": frame[incurred] - frame[bulk]}
    amounts = {name: column.to_numpy(float).reshape(-1, 10, 10) for name, column in columns.items()}
    tunes = np.array([zlib.crc32(str(code).encode()) % 2 == 0 for code in frame[company].iloc[::100]])
    firsts = frame.iloc[::100]
    earned = frame[premium].to_numpy(float).reshape(-1, 10, 10)[:, :, 0]
    first_year = int(frame["AccidentYear"].min())
    return Squares(first_year, amounts, tunes, firsts[company].to_numpy(), firsts["LOB"].to_numpy(str), earned)
