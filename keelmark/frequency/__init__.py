"""The number of losses in a year, those hidden below a threshold included."""

from keelmark.frequency.base import Frequency
from keelmark.frequency.families import FAMILIES, make_frequency
from keelmark.frequency.fit import FrequencyFit, fit_frequency
from keelmark.frequency.poisson import Poisson

__all__ = ["FAMILIES", "Frequency", "FrequencyFit", "Poisson", "fit_frequency", "make_frequency"]
