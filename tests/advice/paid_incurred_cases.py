"""Advice from the method on paid and incurred together."""

import pytest

from tests.advice.following import Case

# Every origin pays 50, 70 and 80 by these ages, and has incurred 100 throughout.
CELLS = "".join(
    f"{2021 + row},{age},{paid},100\n" for row in range(4) for age, paid in [(12, 50), (24, 70), (36, 80)][: 4 - row]
)

CASES = {
    "case reserves at the last age": Case(
        "expects case reserves of 80 at age 36",
        '[datasets.d]\nkind = "triangle"\npath = "inbox/d.csv"\n[reserving.r]\ndataset = "d"\nmethods = "paid_incurred"',
        {"d.csv": "origin,age,paid,incurred\n" + CELLS},
        pytest.approx(20 + 20 + 30 + 50, rel=0.1),  # the mean is above it by the skew of the tail's error
    ),
}
