"""Inputs large enough for BLAS to share them between its threads."""

import numpy as np
import pandas as pd


def monthly_triangle(origins=120):
    random = np.random.default_rng(0)
    paid = random.gamma(20, 500 * 0.96 ** np.arange(origins), (origins, origins)).cumsum(axis=1).round(2)
    months = pd.period_range("2010-01", periods=origins, freq="M").astype(str)
    cells = [(months[row], age + 1, paid[row, age]) for row in range(origins) for age in range(origins - row)]
    return pd.DataFrame(cells, columns=["origin", "age", "paid"])
