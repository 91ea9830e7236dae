import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from keelmark.reserving import Triangle


@pytest.fixture(scope="session")
def yearly():
    """Makes a triangle from ragged rows, with origins from 2001 and ages 12, 24 and so on."""

    def make(rows):
        width = max(map(len, rows))
        padded = [[*row, *[np.nan] * (width - len(row))] for row in rows]
        return Triangle(padded, origins=range(2001, 2001 + len(rows)), ages=range(12, 12 * width + 1, 12))

    return make


@pytest.fixture(scope="session")
def classic():
    """Loads a textbook triangle from the files that ship with the chainladder package."""
    folder = Path(importlib.util.find_spec("chainladder").origin).parent / "utils" / "data"

    def load(name):
        frame = pd.read_csv(folder / f"{name}.csv")
        frame["age"] = 12 * (frame["development"] - frame["origin"] + 1)
        return Triangle.from_frame(frame, value="values")

    return load


@pytest.fixture(scope="session")
def schedule_p(reference_data):
    """Each company's paid triangle at the end of 1997, and what it went on to pay."""
    frame = pd.read_csv(reference_data / "schedule_p_squares.csv").assign(age=lambda rows: 12 * rows["Lag"])
    return [
        (
            Triangle.from_frame(
                square[square["DevelopmentYear"] <= 1997], value="CumulativePaid", origin="AccidentYear"
            ),
            square["CumulativePaid"][square["Lag"] == 10].sum(),
        )
        for _, square in frame.groupby(["LOB", "GroupCode"])
    ]
