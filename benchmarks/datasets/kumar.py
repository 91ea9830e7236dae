"""Synthetic business-owner policies, after Kumar and Tripathi (CAS E-Forum, Winter 2008).

Equation 1 and the noise are theirs. They name the variables' distributions; the scales here are ours.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.stats import landau

EQUATION_1 = {
    "(intercept)": 0.5,
    "age_of_business": -0.00053,
    "building_count": 0.0025,
    "credit_score": -0.00057,
    "policy_age": -0.0227,
    "total_building_insurance": 0.0437,  # in millions: their figure 20 has it per dollar
}
NOISE = 0.04
RANDOM_VARIABLES = ["ran1", "ran2", "ran3"]
CHUNK = 250_000


def policies(rows, seed, further=0):
    """`further` more variables, x0, x1 and so on, have the coefficients `further_coefficients` gives."""
    random = np.random.default_rng(seed)

    def skewed(mode, scale, most):
        return np.clip(landau.rvs(mode, scale, size=rows, random_state=random), 0, most)

    age = skewed(8, 3, 150).round()
    columns = {
        "age_of_business": age,
        "building_count": 1 + skewed(0.5, 0.3, 30).round(),
        "credit_score": random.integers(1, 101, rows).astype(float),
        "policy_age": np.minimum(np.floor(random.triangular(0, 0, 11, rows)), age),
        "total_building_insurance": skewed(0.3, 0.05, 5).round(4),
        **{name: random.uniform(0, 10, rows).round(3) for name in RANDOM_VARIABLES},
        **{name: random.uniform(-1, 1, rows).round(3) for name in further_coefficients(further)},
    }
    slopes = (EQUATION_1 | further_coefficients(further)).items()
    mean = sum(slope * columns.get(name, 1) for name, slope in slopes)
    return pd.DataFrame(columns | {"loss_ratio": mean + random.normal(0, NOISE, rows)})


def further_coefficients(count):
    return {f"x{number}": 0.001 * (number - 20) for number in range(count)}


def write_policies(path, rows, further=0):
    first = pa.Table.from_pandas(policies(1, 0, further))
    with pq.ParquetWriter(path, first.schema) as writer:
        for seed, start in enumerate(range(0, rows, CHUNK)):
            writer.write_table(pa.Table.from_pandas(policies(min(CHUNK, rows - start), seed, further)))
