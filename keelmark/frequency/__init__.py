"""The number of losses in a year, those hidden below a threshold included."""

from keelmark.frequency._base import Frequency
from keelmark.frequency._families import FAMILIES, make_frequency
from keelmark.frequency._fit import FrequencyFit, fit_frequency
from keelmark.frequency._poisson import Poisson
from keelmark.frequency._window import Window

__all__ = ["FAMILIES", "Frequency", "FrequencyFit", "Poisson", "Window", "fit_frequency", "make_frequency"]
