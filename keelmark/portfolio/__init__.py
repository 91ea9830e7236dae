"""Portfolio models: rating plans, the response to price, rate changes and underwriting scores.

Start with `rating_plan`, which fits a tariff to a data frame of policies. `score_on_plan` looks for what that plan
misses, and `lift` judges any score. For prices, give `fit_demand` a frame of offers, and pass its result to
`optimise_rates`. `fit_linear` is least squares on more rows than memory holds.

`rating_plan`, `score_on_plan` and `underwriting_score` need the `portfolio` extra. The rest do not.
"""

from keelmark.portfolio._demand import Demand, fit_demand
from keelmark.portfolio._lift import Lift, lift
from keelmark.portfolio._linear import LinearFit, fit_linear
from keelmark.portfolio._optimise import RateChanges, optimise_rates
from keelmark.portfolio._rating import RatingPlan, rating_plan
from keelmark.portfolio._score import UnderwritingScore, score_on_plan, underwriting_score
from keelmark.portfolio._tariff import Tariff

__all__ = [
    "Demand",
    "Lift",
    "LinearFit",
    "RateChanges",
    "RatingPlan",
    "Tariff",
    "UnderwritingScore",
    "fit_demand",
    "fit_linear",
    "lift",
    "optimise_rates",
    "rating_plan",
    "score_on_plan",
    "underwriting_score",
]
