"""The number of losses in a year, those that went unrecorded included.

Start with `fit_counts`, which takes the dates of the recorded losses and the `Window` in which they were recorded, and
tests for over-dispersion, a trend and a season. `fit_frequency` gives a plain Poisson from a severity fit and a number
of years. To state a frequency instead, use `make_frequency` or a class such as `Poisson`; `FAMILIES` maps each family's
name to its class, and all have the methods of `Frequency`.
"""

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
