"""The settings of a loss model's simulated years. None of them changes the fit."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

import keelmark as km
from tasks.machinery.settings import AnalysisSettings, Simulations
from warehouse.settings import Level, OneOrMore, SettingsModel


class Reinsurance(SettingsModel):
    """One layer. Amounts are in the model's unit, and for 100% of the layer."""

    excess: NonNegativeFloat
    """The amount above which the layer pays."""
    limit: PositiveFloat | None = None
    """The layer's width. Default: unlimited."""
    per: Literal["loss", "year"] = "loss"
    """What it applies to: each gross loss, or what the per-loss layers leave of the year's total."""
    share: float = Field(1.0, gt=0, le=1)
    """The fraction placed."""
    aggregate_deductible: NonNegativeFloat = 0.0
    """What the year's losses to a per-loss layer must exceed before it pays."""
    aggregate_limit: PositiveFloat | None = None
    """The most that a per-loss layer pays in a year."""
    reinstatements: NonNegativeInt | None = None
    """How often a used limit is restored in a year. Default: without end."""
    reinstatement_premiums: Annotated[tuple[NonNegativeFloat, ...], OneOrMore] = ()
    """The amount due for each whole reinstatement in turn, pro rata to the limit used; the last serves any after it."""

    @property
    def layer(self) -> "km.simulation.Layer":
        return km.simulation.Layer(**self.model_dump(exclude_none=True))


class AnnualSettings(AnalysisSettings):
    levels: Annotated[tuple[Level, ...], OneOrMore] = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
    """The levels at which the annual loss's VaR and TVaR are given."""
    simulations: Simulations = 100_000
    """Simulated years; with `relative_error`, the fewest."""
    relative_error: Level | None = None
    """Go on simulating until the standard error of every VaR is at most this fraction of it."""
    max_simulations: Simulations = 10_000_000
    """Where to stop if `relative_error` has not been reached."""
    reinsurance: Annotated[tuple[Reinsurance, ...], OneOrMore] = ()
    """Layers that protect each segment, such as [{ excess = 10, limit = 40, reinstatements = 2 }]. Capital takes
    the losses net of them."""
    parameter_uncertainty: bool = False
    """Whether the years take their parameters from the fit's sampling distribution, here and in capital."""
    parameter_draws: int = Field(200, ge=50, le=2000, multiple_of=50)
    """How many sets of parameters are drawn for that: a multiple of 50."""

    @model_validator(mode="after")
    def _layers_fit_together(self) -> Self:
        if len(self.reinsurance) > 1:  # the library takes a second to load, which a run that reuses all can spare
            km.simulation.check_layers(self.layers)
        return self

    @property
    def layers(self) -> "list[km.simulation.Layer]":
        return [entry.layer for entry in self.reinsurance]
