"""Advice on which losses a model is of."""

import pytest

from tests.advice.following import Case

MODEL = """
[datasets.d]
kind = "loss_events"
path = "inbox/d.csv"

[loss_models.m]
dataset = "d"
families = ["exponential"]
simulations = 2000
replicates = 0
forecasts = 0
"""
MEAN = "SELECT value FROM latest.annual_losses WHERE measure = 'mean'"


def above(threshold):
    """Ten losses a year, which exceed it by 20.5 on average."""
    return {"d.csv": "date,amount\n" + "".join(f"{2001 + n % 4},{threshold + n}\n" for n in range(1, 41))}


CASES = {
    "a whole that is mostly extrapolated": Case(
        "That part is extrapolated", MODEL + "threshold = 50", above(50), gives=pytest.approx(705), query=MEAN
    ),
    "a fit that cannot be extrapolated": Case(
        "from 500 up are modelled", MODEL + "threshold = 500", above(500), gives=pytest.approx(5205), query=MEAN
    ),
    "recorded losses with no threshold": Case(
        "has no effect", MODEL + 'losses = "recorded"', above(50), gives=pytest.approx(705), query=MEAN, knowing=("50",)
    ),
}
