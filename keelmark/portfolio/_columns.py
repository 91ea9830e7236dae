"""Reading a frame's columns, and naming the first row that will not do."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from keelmark.errors import DataError, UsageError
from keelmark.portfolio.bins import NO, YES

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Flags = NDArray[np.bool_]


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame.columns:
        raise UsageError(f'There is no column "{name}". Choose from: {", ".join(map(str, frame.columns))}.')
    return frame[name]


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def numbers(frame: pd.DataFrame, name: str) -> Floats:
    """NaN where blank."""
    values = column(frame, name)
    if not pd.api.types.is_numeric_dtype(values):
        raise UsageError(f'Column "{name}" must hold numbers.')
    found = values.to_numpy(dtype=np.float64, na_value=np.nan)
    require(frame, ~np.isinf(found), f"{name} is infinite")
    return found


def amounts(frame: pd.DataFrame, name: str, *, positive: bool = False) -> Floats:
    values = numbers(frame, name)
    require(frame, ~np.isnan(values), f"{name} is blank")
    require(frame, values >= 0, f"{name} is negative")
    if positive:
        require(frame, values > 0, f"{name} is zero")
    return values


def outcomes(frame: pd.DataFrame, name: str) -> Flags:
    codes, values = pd.factorize(column(frame, name))
    require(frame, codes >= 0, f"{name} is blank")
    spelled = [str(value).strip().lower() for value in values]
    require(frame, np.isin(spelled, YES + NO)[codes], f"{name} is not 1 or 0, true or false, yes or no")
    return np.asarray(np.isin(spelled, YES)[codes])


def require(frame: pd.DataFrame, sound: Flags, problem: str) -> None:
    """The frame's index names the row: (file, number) reads as "file row number"."""
    if sound.all():
        return
    label = frame.index[int(np.argmin(sound))]
    others = int((~sound).sum()) - 1
    place = " row ".join(map(str, label)) if isinstance(label, tuple) else f"Row {label}"
    more = f", as in {others:,} more" if others else ""
    raise DataError(f"{place}: {problem}{more}. Correct such rows, or filter them out.")
