"""Ruin for the storms, and capital for the other parts together."""

from pathlib import Path

SETTINGS = """\
[ruin.storms]
loss_model = "synthetic_storms"
initial_capital = 100
loading = 0.3
horizons = [1, 5, 10]
target_probability = 0.01
simulations = 50_000

# Synthetic: the dependence, own funds and cost of capital are made up.
[capital.group]
risks = [
    "reserving.auto_bi",
    "delinquency.synthetic_mortgages",
    "loss_models.synthetic_storms",
    "loss_models.synthetic_operational",
    "scenarios.synthetic_outages",
]
level = 0.995
copula = "t"
degrees_of_freedom = 6
correlation = 0.25
simulations = 50_000
unit = "millions"
own_funds = 865
cost_of_capital = 0.06
"""


def write(inbox: Path) -> str:
    return SETTINGS
