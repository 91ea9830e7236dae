"""Advice from the method on paid and incurred together."""

import pytest

from tests.advice.following import Case

BOOK = '[datasets.d]\nkind = "triangle"\npath = "inbox/d.csv"\n[reserving.r]\ndataset = "d"\nmethods = "paid_incurred"'


def triangle(*paid):
    """Four origins that pay alike, and have incurred 100 throughout."""
    cells = (f"{2021 + row},{12 * at},{each},100\n" for row in range(4) for at, each in enumerate(paid[: 4 - row], 1))
    return {"d.csv": "origin,age,paid,incurred\n" + "".join(cells)}


CASES = {
    "case reserves at the last age": Case(
        "expects case reserves of 80 at age 36",
        BOOK,
        triangle(50, 70, 80),
        pytest.approx(20 + 20 + 30 + 50, rel=0.1),  # the mean is above it by the skew of the tail's error
    ),
    "case reserves, and nothing paid": Case(
        "expects case reserves of 400",
        BOOK,
        triangle(0, 0, 0),
        pytest.approx(400),
        "SELECT sum(unpaid) FROM latest.reserve_summary",
    ),
}
