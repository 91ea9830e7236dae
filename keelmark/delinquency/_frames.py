"""What the functions of this package ask of a frame."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from keelmark.errors import UsageError

Floats = NDArray[np.float64]
Places = NDArray[np.intp]


def require_columns(frame: pd.DataFrame, what: str, *names: str) -> None:
    if missing := [name for name in names if name not in frame]:
        raise UsageError(f'{what} has no column "{missing[0]}". It needs {", ".join(names)}.')


def numbers(frame: pd.DataFrame, name: str, default: float | None = None) -> Floats:
    if default is not None and name not in frame:
        return np.full(len(frame), float(default))
    return frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
