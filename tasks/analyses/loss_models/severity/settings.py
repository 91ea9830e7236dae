"""The settings that say which severities are fitted, and how one is chosen."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from tasks.machinery.settings import AnalysisSettings
from warehouse.settings import Level, OneOrMore

Family = Literal[
    "exponential",
    "lognormal",
    "gamma",
    "weibull",
    "burr",
    "pareto",
    "single_pareto",
    "gpd",
    "generalised_beta",
    "champernowne",
    "log_stable",
    "spliced",
]
USUAL_FAMILIES: tuple[Family, ...] = ("exponential", "lognormal", "gamma", "weibull", "gpd", "burr")


def _spelled_out(value: Any) -> Any:
    return get_args(Family) if value in ("all", ["all"]) else value


class ChoiceSettings(AnalysisSettings):
    families: Annotated[tuple[Family, ...], OneOrMore, BeforeValidator(_spelled_out), Field(min_length=1)] = (
        USUAL_FAMILIES
    )
    """The severity families to fit, or "all". The others are pareto, single_pareto, generalised_beta, champernowne,
    log_stable and spliced. Above a threshold single_pareto joins the usual six, and any two or more of which one
    runs to it."""
    select: Family | None = None
    """The family to use, whatever the ranking. It may have an infinite mean, but its fit must not have failed."""
    select_by: Literal["aic", "bic", "ad", "forecast"] = "aic"
    """What ranks the families: an information criterion, the Anderson-Darling distance, or the forecast test."""
    cap: PositiveFloat | None = None
    """The largest possible loss. The fit ignores it; the simulated losses stop at it, so every mean is finite."""
    body: Literal["exponential", "lognormal", "gamma", "weibull", "burr"] = "lognormal"
    """The spliced family's body."""
    splice: PositiveFloat | None = None
    """Where the spliced family's tail starts. Default: a tenth of the losses, and at least 20, lie above."""
    largest_hidden_share: Level = 0.99
    """A fit that takes more than this share of all losses to be unrecorded is not extrapolated below the threshold."""
    losses: Literal["all", "recorded"] = "all"
    """Which losses the annual loss, ruin and capital are of: all sizes, if the selected fit can be extrapolated, or
    those from the lowest threshold up."""
    compare_thresholds: Annotated[tuple[PositiveFloat, ...], OneOrMore] | None = None
    """Higher thresholds at which to choose a family again, for `tail_sensitivity`; [] for none. Default: those that
    keep a half, a quarter and a tenth of the losses, and at least 25."""
    replicates: int | None = Field(None, ge=0, le=1_000_000)
    """Bootstrap samples for the p-values; 0 for none. Default: 499, and 199 or 99 where refitting is slow."""
    forecasts: int = Field(12, ge=0, le=1000)
    """How many of the latest periods the forecast test predicts; 0 for none."""
    forecast_months: Literal[1, 3, 6, 12] | None = None
    """The length of those periods. Default: a year from eight years of losses up, else a quarter."""
    forecast_window: int | None = Field(None, ge=1)
    """How many earlier periods each forecast is fitted to. Default: 70% of all."""
    trim: float = Field(0.01, ge=0, lt=0.5)
    """The share of the largest losses that the trimmed companion fit leaves out; 0 for no such fit."""

    @property
    def fitted_families(self) -> tuple[Family, ...]:
        return tuple(dict.fromkeys([*self.families, *filter(None, [self.select])]))

    @property
    def select_or_only(self) -> Family | None:
        """The family that the user has settled on, if any."""
        return self.select or (self.families[0] if len(self.families) == 1 else None)

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        if self.select_by == "forecast" and not self.forecasts:
            raise ValueError('select_by = "forecast" needs the forecast test. Remove forecasts = 0.')
        if "spliced" not in self.fitted_families and (unused := self.model_fields_set & {"body", "splice"}):
            raise ValueError(f'{min(unused)} belongs to the spliced family. Add "spliced" to families, or remove it.')
        return self
