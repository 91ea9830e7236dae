"""The settings of a loss model's fitted frequency."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tasks.machinery.settings import AnalysisSettings
from warehouse.settings import Day


class FrequencySettings(AnalysisSettings):
    frequency_family: Literal["poisson", "negative_binomial", "binomial", "seasonal_poisson", "auto"] | None = None
    """The family of the yearly count. "auto" leaves the Poisson for a family that a test prefers. Default:
    "poisson", or "auto" for a count predicted from other firms."""
    trend: bool = False
    """Fit a steady yearly growth to the counts, and use the rate it gives the projected year."""
    trials: int | None = Field(None, ge=1)
    """For the binomial: the number of exposures a year, each with one loss at most. Default: estimated."""
    projected_from: Day | None = None
    """The first day of the projected year, for a trend or a season. Default: the day after the observation window."""

    @model_validator(mode="after")
    def _trials_are_binomial(self) -> Self:
        if self.trials and self.frequency_family != "binomial":
            raise ValueError('trials belongs to the binomial. Set frequency_family = "binomial", or remove it.')
        return self
