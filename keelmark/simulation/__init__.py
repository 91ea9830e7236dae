"""A frequency and a severity put together: yearly totals by simulation and by FFT, reinsurance, and ruin."""

from keelmark.simulation._annual import AnnualLosses, Precision, annual_losses, simulate_years
from keelmark.simulation._fft import AnnualDistribution, GridEstimate, annual_distribution
from keelmark.simulation._layers import Layer
from keelmark.simulation._ruin import RuinResult, SurplusPath, ruin, surplus_paths
from keelmark.simulation._ruin_targets import RuinTarget, capital_for_ruin, loading_for_ruin

__all__ = [
    "AnnualDistribution",
    "AnnualLosses",
    "GridEstimate",
    "Layer",
    "Precision",
    "RuinResult",
    "RuinTarget",
    "SurplusPath",
    "annual_distribution",
    "annual_losses",
    "capital_for_ruin",
    "loading_for_ruin",
    "ruin",
    "simulate_years",
    "surplus_paths",
]
