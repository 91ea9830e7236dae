"""The settings of a loss model."""

from dataclasses import replace
from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from tasks.analyses.loss_models.annual.settings import AnnualSettings
from tasks.analyses.loss_models.frequency.settings import FrequencySettings
from tasks.analyses.loss_models.severity.settings import ChoiceSettings
from tasks.analyses.loss_models.sources.settings import RecordingSettings, SourceSettings
from tasks.machinery.settings import Need
from warehouse.settings import Money, SettingsModel

STATING_SETTINGS = ("severity", "frequency", "currency", "unit")
FITTING_SETTINGS = tuple(
    name
    for name in (
        *RecordingSettings.model_fields,
        *ChoiceSettings.model_fields,
        *FrequencySettings.model_fields,
        "sources",
    )
    if name != "cap"
)


class Stated(SettingsModel):
    """A family, with its parameters beside it."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    family: str
    """The family's name; its parameters follow under their own names."""

    @property
    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"family"}, exclude_none=True)


class StatedSeverity(Stated):
    body: str | None = None
    """Of a spliced severity: the family of its body, whose parameters are stated too. Default: "lognormal"."""


class LossModelSettings(AnnualSettings, FrequencySettings, ChoiceSettings, RecordingSettings, Money):
    sources: tuple[SourceSettings, ...] = ()
    """Further losses, each under [[loss_models.NAME.sources]]. They inform the severity; the frequency is that of
    `dataset`, the first source."""
    severity: StatedSeverity | None = None
    """A stated severity, such as { family = "lognormal", mu = 17.4, sigma = 1.76 }."""
    frequency: Stated | None = None
    """A stated yearly frequency of losses of all sizes, such as { family = "poisson", rate = 54 }."""

    @property
    def named_sources(self) -> dict[str, RecordingSettings]:
        """The first source, then the others."""
        return {str(self.dataset): self, **{source.name or source.dataset: source for source in self.sources}}

    @model_validator(mode="after")
    def _fitted_or_stated(self) -> Self:
        if self.dataset is None and not (self.severity and self.frequency):
            raise ValueError("give a dataset to fit to, or state both severity and frequency.")
        for name in sorted(self.model_fields_set.intersection(STATING_SETTINGS if self.dataset else FITTING_SETTINGS)):
            kind = "a stated model; a fitted one takes it from its dataset" if self.dataset else "a fitted model"
            raise ValueError(f"{name} belongs to {kind}. Remove it.")
        if len(self.named_sources) <= len(self.sources):
            raise ValueError("two sources have the same name, which is their dataset's by default. Set name on one.")
        return self

    def needs(self) -> list[Need]:
        further = [replace(need, setting="sources") for source in self.sources for need in source.needs()]
        return [*RecordingSettings.needs(self), *further]
