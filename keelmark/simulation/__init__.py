"""A frequency and a severity put together: yearly totals by simulation and by FFT, and ruin."""

from keelmark.simulation._annual import annual_losses
from keelmark.simulation._fft import AnnualDistribution, GridEstimate, annual_distribution
from keelmark.simulation._surplus import RuinResult, ruin

__all__ = ["AnnualDistribution", "GridEstimate", "RuinResult", "annual_distribution", "annual_losses", "ruin"]
