"""Monte Carlo on a frequency and a severity: yearly totals, and ruin within a horizon."""

from keelmark.simulation._annual import annual_losses
from keelmark.simulation._surplus import RuinResult, ruin

__all__ = ["RuinResult", "annual_losses", "ruin"]
