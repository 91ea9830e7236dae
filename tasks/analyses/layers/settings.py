"""The settings of a layer pricing."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from tasks.analyses.loss_models.sources.settings import Inflation
from tasks.machinery.settings import Need, RowSettings
from warehouse.settings import Day, Level, OneOrMore, SettingsModel, YearOrDay

Rate = Annotated[float, Field(gt=-1, lt=1)]


class LayerSettings(SettingsModel):
    excess: PositiveFloat
    """The amount of each loss above which the layer pays, in the losses' unit."""
    limit: PositiveFloat | None = None
    """The layer's width. Default: unlimited."""


class Revaluation(Inflation):
    to: YearOrDay | None = None
    """The year or day whose prices losses are brought to. Default: the twelve months after the experience."""
    exposure: bool = False
    """Whether the exposure is an amount of money, such as a sum insured, to be revalued in the same way."""


class DevelopmentSettings(SettingsModel):
    """Give one of reported, report_date and dataset."""

    reported: tuple[PositiveFloat, ...] | None = Field(None, min_length=1)
    """The share of a period's large losses known at its end, a period later, and so on. After that it is 1."""
    std_errors: tuple[NonNegativeFloat, ...] | None = None
    """The standard error of each of those shares. Default: none."""
    report_date: str | None = None
    """The losses' column of dates on which each was first known as large. The shares are estimated from it."""
    dataset: str | None = None
    """A dataset of kind triangle whose reported_count counts large losses. The shares are estimated from it."""
    valued_at: Day | None = None
    """The day up to which losses are known. Default: the last that the losses, reports or triangle show."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.reported, self.report_date, self.dataset].count(None) != 2:
            raise ValueError("give one of reported, report_date and dataset.")
        if self.std_errors is not None and len(self.std_errors) != len(self.reported or ()):
            raise ValueError("give one of std_errors for each share in reported.")
        if self.reported and max(self.reported) > 2:
            raise ValueError("give reported as fractions, such as [0.4, 0.75, 0.9].")
        return self


class SettlementSettings(SettingsModel):
    years: NonNegativeFloat
    """The mean time from a loss to its payment."""
    index_rate: Rate = 0.0
    """The yearly growth of the index by which the index clause moves each layer's bottom and top."""
    discount_rate: Rate = 0.0
    """The yearly rate at which payments are discounted."""
    index_from: float = 0.0
    """The years after the loss at which the index has its base: -0.5 for the inception of a year's treaty."""
    discount_to: float = 0.0
    """The years after the loss to which payments are discounted."""


class LayersSettings(RowSettings):
    dataset: str
    """A dataset of kind loss_events with a firm column: the market's large losses, from the ground up."""
    exposures: str
    """A dataset of kind exposures: every firm in every period that it reported on, with or without a loss."""
    tower: Annotated[tuple[LayerSettings, ...], OneOrMore, Field(min_length=1)]
    """The layers, such as [{ excess = 1e6, limit = 1e6 }, { excess = 2e6, limit = 3e6 }]."""
    exposure: str = "exposure"
    """The column of exposures that holds the exposure earned in each period."""
    client: str = "firm"
    """The column of exposures that names the client, where a client is a group of firms."""
    client_names: dict[str, str] = {}
    """Names to show for that column's codes. The other settings then use these names."""
    exposures_where: str | None = None
    """A SQL condition that picks the rows of exposures. Default: those that go with the losses that `where` keeps."""
    next_exposure: dict[str, NonNegativeFloat] = {}
    """The exposure to price, by client. Default: that of the client's latest twelve months in exposures."""
    threshold: PositiveFloat | None = None
    """The revalued amount above which losses are modelled. Default: the lowest excess."""
    reporting_threshold: NonNegativeFloat | dict[str, NonNegativeFloat] = 0.0
    """The amount up to which losses go unreported, for all or by client. With a threshold column in either dataset
    too, the highest applies."""
    inflation: Revaluation | None = None
    """Revalues losses and reporting thresholds."""
    development: DevelopmentSettings | None = None
    """Allows for large losses not yet reported. Default: there are none."""
    observed_from: Day | None = None
    """The first day of the experience. Default: the start of the first loss's year, or month after a long silence."""
    observed_to: Day | None = None
    """Its last day. Default: likewise, the end of the last loss's year or month. Only whole periods are used."""
    settlement: SettlementSettings | None = None
    """The index clause and discounting. Default: neither."""
    model: Literal["hybrid", "single_severity", "general"] = "hybrid"
    """general: each client has its own severity. single_severity: all have the market's. hybrid: their own, then the
    market's."""
    market_severity_from: PositiveFloat | None = None
    """Where a hybrid changes to the market's severity. Default: the lowest level tested at which one serves all."""
    test_levels: Annotated[tuple[PositiveFloat, ...], OneOrMore] = ()
    """The levels to test. Default: 1, 2, 3, 5, 10, 20 and 50 times the threshold, while 30 losses lie above."""
    significance: Level = 0.05
    """The significance level of the tests that all clients share one severity."""
    minimum_losses: int = Field(15, ge=10)
    """A client with fewer takes the market's severity in every model."""
    heterogeneity: Literal["corrected", "empirical"] | float = "corrected"
    """The spread of the clients' true rates: the spread of their estimates with sampling noise taken out, or left in;
    or a stated fraction of the market's rate."""
    client_errors: Literal["expected", "own"] = "expected"
    """Whether a client is weighed by the error to be expected of any client with its exposure, or by the error at its
    own estimate, as in the paper. That gives a lucky client more weight, and so prices the market too low."""
    tail_uncertainty: bool = True
    """Whether the credibility factor allows for the error in the shared severity. If false, all layers priced on that
    severity have the same factor."""

    @field_validator("heterogeneity", mode="before")
    @classmethod
    def _named_or_a_fraction(cls, given: Any) -> Any:
        if given not in ("corrected", "empirical") and not (type(given) in (int, float) and given >= 0):
            raise ValueError('give "corrected", "empirical", or a fraction of the market\'s rate such as 0.3.')
        return given

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        if self.market_severity_from and self.model != "hybrid":
            raise ValueError('market_severity_from applies to model = "hybrid" only. Remove it.')
        levels = {
            "the lowest excess, after any indexation,": self._lowest_excess,
            "market_severity_from": self.market_severity_from or math.inf,
            "each of test_levels": min(self.test_levels, default=math.inf),
        }
        for name, level in levels.items():
            if level < self.modelled_from:
                raise ValueError(f"{name} must be at least the threshold, {self.modelled_from:,.15g}. Lower threshold.")
        return self

    @property
    def modelled_from(self) -> float:
        return self.threshold or min(self._lowest_excess, *(layer.excess for layer in self.tower))

    @property
    def _lowest_excess(self) -> float:
        terms = self.settlement
        index = math.pow(1 + terms.index_rate, terms.years - terms.index_from) if terms else 1.0
        return index * min(layer.excess for layer in self.tower)

    def needs(self) -> list[Need]:
        needs = [
            Need(f"datasets.{self.dataset}", "dataset", kinds=("loss_events",)),
            Need(f"datasets.{self.exposures}", "exposures", kinds=("exposures",)),
        ]
        if self.inflation and self.inflation.dataset:
            needs.append(Need(f"datasets.{self.inflation.dataset}", "inflation", kinds=("table",)))
        if self.development and self.development.dataset:
            needs.append(Need(f"datasets.{self.development.dataset}", "development", kinds=("triangle",)))
        return needs
