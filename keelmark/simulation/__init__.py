"""A frequency and a severity put together: yearly totals by simulation and by FFT, reinsurance, and ruin.

Start with `simulate_years`, which gives a year's losses gross and net of each `Layer`, with their VaR and TVaR.
`annual_losses` gives the gross totals alone, as an array. `annual_distribution` computes the gross by FFT, and
`second_opinion` sets the FFT beside the simulation. `ruin` gives the probability of ruin, and `capital_for_ruin` and
`loading_for_ruin` what it takes to meet a target. `check_history` sets a fitted model against its own years.
Amounts are in the severity's unit of money.
"""

from keelmark.simulation._annual import Precision, annual_losses, simulate_years
from keelmark.simulation._annual_losses import AnnualLosses
from keelmark.simulation._fft import AnnualDistribution, GridEstimate, annual_distribution
from keelmark.simulation._fft_cross_check import Comparison, SecondOpinion, second_opinion
from keelmark.simulation._history import History, HistoryTest, YearAgainstModel, check_history
from keelmark.simulation._layers import Layer, check_layers
from keelmark.simulation._other_tails import var_with_tail
from keelmark.simulation._ruin import RuinResult, SurplusPath, ruin, surplus_paths
from keelmark.simulation._ruin_targets import RuinTarget, capital_for_ruin, loading_for_ruin

__all__ = [
    "AnnualDistribution",
    "AnnualLosses",
    "Comparison",
    "GridEstimate",
    "History",
    "HistoryTest",
    "Layer",
    "Precision",
    "RuinResult",
    "RuinTarget",
    "SecondOpinion",
    "SurplusPath",
    "YearAgainstModel",
    "annual_distribution",
    "annual_losses",
    "capital_for_ruin",
    "check_history",
    "check_layers",
    "loading_for_ruin",
    "ruin",
    "second_opinion",
    "simulate_years",
    "surplus_paths",
    "var_with_tail",
]
