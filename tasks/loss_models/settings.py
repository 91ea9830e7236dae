"""The settings of a loss model."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tasks.analysis import Need, RowSettings
from tasks.loss_models.annual_settings import AnnualSettings
from warehouse.settings import Money, OneOrMore, SettingsModel

Family = Literal["exponential", "lognormal", "weibull", "gpd"]
FITTING_SETTINGS = ("threshold", "families", "observed_from", "observed_to", "where", "segment_by")


class Stated(SettingsModel):
    """A family, with its parameters beside it."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    family: str
    """The family's name; its parameters follow under their own names."""

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.__pydantic_extra__)


class LossModelSettings(AnnualSettings, RowSettings, Money):
    dataset: str | None = None
    """A dataset of kind loss_events to fit to. Leave it out to state the model."""
    threshold: float | None = Field(None, ge=0)
    """The amount from which every loss is recorded; smaller ones are left out. With a threshold column too,
    the higher of the two applies."""
    families: Annotated[tuple[Family, ...], OneOrMore, Field(min_length=1)] = ("lognormal", "weibull", "gpd")
    """The severity families to fit."""
    observed_from: date | None = None
    """The first day on which losses were recorded. Default: the start of the first loss's year."""
    observed_to: date | None = None
    """The last day on which losses were recorded. Default: the end of the last loss's year."""
    severity: Stated | None = None
    """A stated severity, such as { family = "lognormal", mu = 17.4, sigma = 1.76 }."""
    frequency: Stated | None = None
    """A stated yearly frequency of losses of all sizes, such as { family = "poisson", rate = 54 }."""

    @model_validator(mode="after")
    def _fitted_or_stated(self) -> Self:
        if self.dataset is None and not (self.severity and self.frequency):
            raise ValueError("give a dataset to fit to, or state both severity and frequency.")
        misplaced = ("severity", "frequency", "currency", "unit") if self.dataset else FITTING_SETTINGS
        for name in self.model_fields_set.intersection(misplaced):
            kind = "a stated model; a fitted one takes it from its dataset" if self.dataset else "a fitted model"
            raise ValueError(f"{name} belongs to {kind}. Remove it.")
        return self

    def needs(self) -> list[Need]:
        return [Need(f"datasets.{self.dataset}", "dataset", kinds=("loss_events",))] if self.dataset else []
