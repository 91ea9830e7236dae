import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from keelmark.reserving import Book, Triangle


@pytest.fixture(scope="session")
def yearly():
    """Makes a triangle from ragged rows, with origins from 2001 and ages 12, 24 and so on."""

    def make(rows):
        width = max(map(len, rows))
        padded = [[*row, *[np.nan] * (width - len(row))] for row in rows]
        return Triangle(padded, origins=range(2001, 2001 + len(rows)), ages=range(12, 12 * width + 1, 12))

    return make


@pytest.fixture(scope="session")
def sample():
    """Reads one of the files that ship with the chainladder package."""
    folder = Path(importlib.util.find_spec("chainladder").origin).parent / "utils" / "data"
    return lambda name: pd.read_csv(folder / f"{name}.csv")


@pytest.fixture(scope="session")
def classic(sample):
    return lambda name: Triangle.from_frame(sample(name), value="values", valuation="development")


@pytest.fixture(scope="session")
def auto_bi(giro_data):
    return Book.from_frame(pd.read_csv(giro_data / "giro_auto_bi.csv"))


@pytest.fixture(scope="session")
def published(giro_data):
    """The GIRO study's true and estimated ultimates."""
    return pd.read_csv(giro_data / "giro_published_ultimates.csv", index_col="origin")


@pytest.fixture(scope="session")
def schedule_p(reference_data):
    """Each company's paid square, 1988-97."""
    frame = pd.read_csv(reference_data / "schedule_p_squares.csv")
    cells = frame.sort_values(["LOB", "GroupCode", "AccidentYear", "Lag"])["CumulativePaid"].to_numpy()
    return [
        Triangle(square, origins=range(1988, 1998), ages=range(12, 121, 12)) for square in cells.reshape(-1, 10, 10)
    ]
