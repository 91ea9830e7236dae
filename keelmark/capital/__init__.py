"""Risk measures, aggregation and capital allocation, on simulated or weighted scenarios. Losses are positive.

Start with `aggregate`, which measures each risk and their total, and allocates the capital by every method in
`METHODS`. For one array of losses, use `value_at_risk` and `tail_value_at_risk`. For one allocation, use the method's
own function, such as `percentile_layer`. A `Copula` makes separately simulated risks dependent.
"""

from keelmark.capital._aggregate import Aggregation, aggregate
from keelmark.capital._allocation import Allocation, Premium
from keelmark.capital._copula import Copula
from keelmark.capital._measures import mean, tail_value_at_risk, value_at_risk
from keelmark.capital._methods import (
    METHODS,
    co_tvar,
    co_var,
    mean_proportional,
    percentile_layer,
    percentile_layer_tvar,
    stand_alone,
    stand_alone_tvar,
)
from keelmark.capital._sampling import Estimate
from keelmark.capital._table import ScenarioTable
from keelmark.capital._tail import simulations_needed

__all__ = [
    "METHODS",
    "Aggregation",
    "Allocation",
    "Copula",
    "Estimate",
    "Premium",
    "ScenarioTable",
    "aggregate",
    "co_tvar",
    "co_var",
    "mean",
    "mean_proportional",
    "percentile_layer",
    "percentile_layer_tvar",
    "simulations_needed",
    "stand_alone",
    "stand_alone_tvar",
    "tail_value_at_risk",
    "value_at_risk",
]
