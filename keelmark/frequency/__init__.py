"""The number of losses in a year, those hidden below a threshold included."""

from keelmark.frequency._base import Frequency
from keelmark.frequency._binomial import Binomial
from keelmark.frequency._families import FAMILIES, make_frequency
from keelmark.frequency._fit import FrequencyFit, fit_frequency
from keelmark.frequency._negative_binomial import NegativeBinomial
from keelmark.frequency._poisson import Poisson, SeasonalPoisson
from keelmark.frequency._window import Window

__all__ = [
    "FAMILIES",
    "Binomial",
    "Frequency",
    "FrequencyFit",
    "NegativeBinomial",
    "Poisson",
    "SeasonalPoisson",
    "Window",
    "fit_frequency",
    "make_frequency",
]
