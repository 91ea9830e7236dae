"""The number of losses in a year, those that went unrecorded included."""

from keelmark.frequency._base import Frequency
from keelmark.frequency._binomial import Binomial
from keelmark.frequency._candidates import Candidate
from keelmark.frequency._counts import CountFit, YearlyCounts, fit_counts
from keelmark.frequency._families import FAMILIES, make_frequency
from keelmark.frequency._fit import FrequencyFit, fit_frequency
from keelmark.frequency._negative_binomial import NegativeBinomial
from keelmark.frequency._poisson import Poisson, SeasonalPoisson
from keelmark.frequency._season import Periodogram, Season
from keelmark.frequency._trend import Trend
from keelmark.frequency._window import Window

__all__ = [
    "FAMILIES",
    "Binomial",
    "Candidate",
    "CountFit",
    "Frequency",
    "FrequencyFit",
    "NegativeBinomial",
    "Periodogram",
    "Poisson",
    "Season",
    "SeasonalPoisson",
    "Trend",
    "Window",
    "YearlyCounts",
    "fit_counts",
    "fit_frequency",
    "make_frequency",
]
