"""The settings that scale one source's losses to a target firm."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, model_validator

from keelmark._wording import nearest
from tasks.machinery.settings import Need
from warehouse.settings import Level, OneOrMore, SettingsModel, Texts


class ScalingSettings(SettingsModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    exposures: str | None = None
    """A dataset of kind exposures with every firm's size by period, the periods with no loss included. Without it,
    sizes are read from the losses' own rows and no count is predicted."""
    size: Texts = ()
    """Columns that measure a firm's size. Their logarithms are used, so each coefficient is an elasticity."""
    features: Texts = ()
    """Other columns that describe a firm. A number is used as it is, and a text gives an indicator for each value."""
    controls: Texts = ()
    """Columns of the losses, such as their cause, that the regression allows for but does not scale by."""
    target_firm: str | None = None
    """The firm to scale to. Its size and features are those of its latest period."""
    target: dict[str, float | str] = {}
    """The target's size and features by column. They replace those of target_firm."""
    method: Literal["truncated", "ols", "quantile"] | None = None
    """The regression that gives the scale factors; the others are shown beside it. Default: "truncated", which
    allows for thresholds and under-reporting; where it has no solution, "ols" with a warning."""
    quantile: Level = 0.5
    """The quantile that the method "quantile" scales by."""
    quantiles: Annotated[tuple[Level, ...], OneOrMore] = (0.25, 0.5, 0.75)
    """The quantile regressions to show."""
    errors: Literal["by_firm", "by_row"] | None = None
    """Whether standard errors allow for what the rows of one firm share. Default: "by_firm" from ten firms up."""
    where: str | None = None
    """A SQL condition that picks the rows of exposures. Default: the source's own, if it can be applied there."""

    @model_validator(mode="after")
    def _target_is_described(self) -> Self:
        columns = [*self.size, *self.features]
        if not columns:
            raise ValueError("scaling needs something to scale by. Set size or features.")
        named = [*columns, *self.controls]
        if repeated := [name for name in named if named.count(name) > 1]:
            raise ValueError(f'"{repeated[0]}" is listed twice among size, features and controls. Remove one.')
        for name, value in self.target.items():
            if name not in columns:
                raise ValueError(f'target states "{name}", which is not in size or features. {nearest(name, columns)}')
            if name in self.size and (isinstance(value, str) or value <= 0):
                raise ValueError(f"the target's {name} is a size, and must be a positive number, not {value!r}.")
        if self.target_firm is None and (missing := [name for name in columns if name not in self.target]):
            raise ValueError(f"set target_firm, or state the target: target = {{ {missing[0]} = ... }}.")
        if self.where and not self.exposures:
            raise ValueError("where picks rows of exposures. Set exposures, or remove it.")
        return self

    def needs(self) -> list[Need]:
        return [Need(f"datasets.{self.exposures}", "scaling", kinds=("exposures",))] if self.exposures else []
