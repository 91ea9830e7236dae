"""Risk measures and capital allocation, on simulated or weighted scenarios. Losses are positive."""

from keelmark.capital._allocation import Allocation
from keelmark.capital._co_tvar import co_tvar
from keelmark.capital._measures import Estimate, mean, tail_value_at_risk, value_at_risk
from keelmark.capital._percentile_layer import percentile_layer

__all__ = [
    "Allocation",
    "Estimate",
    "co_tvar",
    "mean",
    "percentile_layer",
    "tail_value_at_risk",
    "value_at_risk",
]
