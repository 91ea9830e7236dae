"""The settings of a loss model's simulated years. None of them changes the fit."""

from typing import Annotated

from tasks.analysis import AnalysisSettings, Simulations
from warehouse.settings import Level, OneOrMore


class AnnualSettings(AnalysisSettings):
    levels: Annotated[tuple[Level, ...], OneOrMore] = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
    """The levels at which the annual loss's VaR and TVaR are given."""
    simulations: Simulations = 100_000
    """Simulated years."""
