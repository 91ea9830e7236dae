"""The settings of one source of losses."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

import keelmark as km
from tasks.analyses.loss_models.scaling.settings import ScalingSettings
from tasks.machinery.settings import Need, RowSettings
from warehouse.settings import Day, SettingsModel, Texts, YearOrDay

Amounts = tuple[NonNegativeFloat, ...]
Probabilities = tuple[Annotated[float, Field(ge=0, le=1)], ...]


class Reporting(SettingsModel):
    amounts: Amounts | dict[str, Amounts]
    """Rising amounts, in the dataset's unit and at restated prices. One list, or a list for each category."""
    probabilities: Probabilities | dict[str, Probabilities]
    """The experts' probability that a loss of each amount is reported. One list, or a list for each category."""
    by: str = "category"
    """The column that holds each loss's category."""
    interpolation: Literal["monotone", "linear", "spline"] = "monotone"
    """Between the points. The curve is level before the first and after the last."""

    @property
    def points(self) -> dict[str | None, tuple[Amounts, Probabilities]]:
        """By category, or under None where one curve serves all."""
        amounts = self.amounts
        probabilities = self.probabilities
        if not isinstance(probabilities, dict):
            return {} if isinstance(amounts, dict) else {None: (amounts, probabilities)}
        return {
            name: (amounts.get(name, ()) if isinstance(amounts, dict) else amounts, probabilities[name])
            for name in probabilities
        }

    def curves(self, unit: float = 1.0) -> dict[str | None, "km.severity.ReportingCurve"]:
        curves = {}
        for category, (amounts, probabilities) in self.points.items():
            try:
                curves[category] = km.severity.ReportingCurve(
                    [unit * x for x in amounts], probabilities, self.interpolation
                )
            except km.UsageError as error:
                raise km.UsageError(f"reporting{f' for {category}' if category else ''}: {error}") from None
        return curves

    @model_validator(mode="after")
    def _points_pair_up(self) -> Self:
        if not self.points:
            raise ValueError("give the probabilities of at least one category, by the same names as the amounts.")
        for category, (amounts, probabilities) in self.points.items():
            whose = f"for {category}, " if category else ""
            if len(amounts) != len(probabilities) or not amounts:
                raise ValueError(
                    f"{whose}there are {len(amounts)} amounts and {len(probabilities)} probabilities. Pair them."
                )
            if (
                list(amounts) != sorted(set(amounts))
                or list(probabilities) != sorted(probabilities)
                or not probabilities[-1]
            ):
                raise ValueError(f"{whose}the amounts must rise, and the probabilities never fall and end above 0.")
        return self


class Inflation(SettingsModel):
    rate: float | None = Field(None, gt=-1, lt=1)
    """A steady yearly rate, as a fraction."""
    index: dict[str, PositiveFloat] | None = None
    """A price index by year, quarter or month, such as { 2023 = 100, 2024 = 103 }."""
    dataset: str | None = None
    """A dataset of kind table that holds such an index."""
    period_column: str = "period"
    """Its column of years, quarters, months or dates."""
    index_column: str = "index"
    """Its column of index values."""
    to: YearOrDay | None = None
    """The year or day whose prices amounts are brought to. Default: the projected year, if `trend` or
    `projected_from` is set; or else the last twelve months that the first source observed."""
    thresholds: bool = True
    """Whether thresholds are in the money of their day, and so restated too. False: they are at the prices of `to`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.rate, self.index or None, self.dataset].count(None) != 2:
            raise ValueError("give one of rate, index and dataset.")
        return self


class RecordingSettings(RowSettings):
    """How a dataset's losses were recorded."""

    dataset: str | None = None
    """A dataset of kind loss_events to fit to. Leave it out to state the model."""
    threshold: float | None = Field(None, ge=0)
    """The amount from which losses are recorded; smaller ones are left out. With a threshold column too, the higher of
    the two applies."""
    limit: PositiveFloat | str | None = None
    """An amount, or a column of them, at which recorded losses are cut off. A loss that reaches its limit is censored:
    the fit knows only that it was at least that large."""
    reporting: Reporting | None = None
    """The experts' view of the probability that a loss above the threshold is reported."""
    inflation: Inflation | None = None
    """Restates amounts, thresholds and limits to one year's prices. A further source takes the model's by default."""
    scaling: ScalingSettings | None = None
    """Scales other firms' losses to the target firm. On the first source, it also predicts the target's frequency."""
    observed_from: Day | None = None
    """The first day on which losses were recorded. Default: the start of the segment's first loss's year, or of its
    month if the gap before it is too long to be random."""
    observed_to: Day | None = None
    """The last day on which losses were recorded. Default: the end of the last loss's year, or of its month
    if the gap after it is too long to be random."""

    def needs(self) -> list[Need]:
        needs = [Need(f"datasets.{self.dataset}", "dataset", kinds=("loss_events",))] if self.dataset else []
        if self.inflation and self.inflation.dataset:
            needs.append(Need(f"datasets.{self.inflation.dataset}", "inflation", kinds=("table",)))
        return needs + (self.scaling.needs() if self.scaling else [])


class SourceSettings(RecordingSettings):
    dataset: str
    """A dataset of kind loss_events."""
    name: str | None = None
    """What the results call this source. Default: its dataset's name."""
    segment_by: Texts | None = None
    """The columns that match its losses to the model's segments. Default: the model's; [] gives them to every one."""
    exchange_rate: PositiveFloat | None = None
    """What one of its currency is worth in the first source's. Needed where the two differ."""
