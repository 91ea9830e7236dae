"""The settings of a ruin analysis."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from tasks.machinery.settings import AnalysisSettings, Need, Simulations
from warehouse.settings import Level, OneOrMore


class RuinSettings(AnalysisSettings):
    loss_model: str
    """A name under [loss_models]. Its losses are taken before reinsurance, with its parameters as estimated."""
    segment: str | None = None
    """One segment of the model. Default: all of them, independent and sharing the capital."""
    initial_capital: Annotated[tuple[NonNegativeFloat, ...], OneOrMore, Field(min_length=1)]
    """The capital at the start, in the model's unit, or a list of them. The first leads the report."""
    loading: float = Field(gt=-1)
    """The premium's margin over the expected loss, as a fraction."""
    horizons: Annotated[tuple[PositiveFloat, ...], OneOrMore, Field(min_length=1)] = (1, 5, 10)
    """In years."""
    accrual: Literal["intensity", "even"] = "intensity"
    """Whether premium comes in as losses are expected, or evenly. They differ only for a seasonal frequency."""
    target_probability: Level | None = None
    """Also find the capital, and the loading, that hold the probability of ruin to this."""
    compare_naive: bool = True
    """Whether to repeat the analysis with the fit that ignores the threshold, where the model has one."""
    simulations: Simulations = 100_000
    """Simulated paths."""
    sample_paths: int = Field(20, ge=0, le=200)
    """How many of them are kept, to be drawn."""

    def needs(self) -> list[Need]:
        return [Need(f"loss_models.{self.loss_model}", "loss_model", step="fit")]
