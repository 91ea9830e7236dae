"""The settings of [delinquency.NAME]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from keelmark._wording import nearest
from tasks.machinery.settings import Need, RowSettings, Simulations
from warehouse.settings import Level, OneOrMore, SettingsModel, Texts


class SeriesSettings(SettingsModel):
    column: str | None = None
    """The column that holds it. Default: the series' own name."""
    dataset: str | None = None
    """The dataset that holds it, where that is not `economy`."""
    lag: int = Field(0, ge=-120, le=120)
    """Months before the cohort's month at which it is read. A negative lag looks ahead, and so needs a forecast."""
    change: int | None = Field(None, ge=1, le=120)
    """Take its relative change over so many months, and not its level."""


class ModelSettings(SettingsModel):
    features: Texts = ()
    """Columns of the history or of the loans. Text, and a column with bands, is a category."""
    economy: str | None = None
    """A dataset of kind table with `month`, the series and, unless they are national, `region`."""
    series: dict[str, SeriesSettings] = {}
    """The economic terms, each under a name of your own."""
    region_map: dict[str, str] | str = {}
    """The economy's region for each of the loans'; or a dataset of kind table with `region` and `economic_region`."""
    forecasts: str | None = None
    """A dataset laid out like `economy`, with a column `scenario` if it holds several. Default: nothing changes."""
    scenario: str = "base"
    """The forecast that is the best estimate."""
    stresses: dict[str, dict[str, float]] = {}
    """Scenarios that add to the best estimate's economic terms, such as { slump = { house_prices = -0.2 } }."""

    @model_validator(mode="after")
    def _series_are_there(self) -> Self:
        if homeless := [name for name, series in self.series.items() if not (series.dataset or self.economy)]:
            raise ValueError(f'the series {homeless[0]} is in no dataset. Set economy = "NAME".')
        for stress, shifts in self.stresses.items():
            for name in sorted(shifts.keys() - self.series.keys()):
                raise ValueError(
                    f'the stress {stress} moves "{name}", which is no series. {nearest(name, self.series)}'
                )
        return self

    def needs(self) -> list[Need]:
        mapped = self.region_map if isinstance(self.region_map, str) else None
        names = [*(series.dataset or self.economy for series in self.series.values()), self.forecasts, mapped]
        return [Need(f"datasets.{name}", "model", kinds=("table",)) for name in dict.fromkeys(names) if name]


class ReserveSettings(SettingsModel):
    """Those that leave the fates as they are."""

    basis: Literal["estimated", "resolved", "maximum", "model"] = "estimated"
    """The claim rates to reserve on: allowing for open trips, on resolved trips alone, the maximum, or the logit's."""
    experience_months: PositiveInt | None = None
    """Estimate from the cohorts of the latest so many months. Default: all."""
    full_credibility: PositiveFloat = 100
    """The number of resolved trips at which a cell's own claim rate gets full weight."""
    severity: PositiveFloat | None = None
    """The mean claim, before recoveries, as a multiple of the exposure. Default: measured on `claim_amount`; or 1
    where that cannot be, and balance and coverage are known."""
    recovery: float | None = Field(None, ge=0, lt=1)
    """The share of a claim that is recovered. Default: measured on a column `recovery`, or else none."""
    unreported: float | None = Field(None, ge=0)
    """Delinquencies not yet reported, as a share of those reported. Default: measured on late notices."""
    correlation: float | None = Field(None, ge=0, lt=1)
    """Vasicek's correlation between trips, which sizes the common shock. Default: measured, and at least 0.05."""
    backtests: Annotated[tuple[PositiveInt, ...], OneOrMore] = (12, 24, 36)
    """How many months back each back-test is valued."""
    model: ModelSettings | None = None
    """A logit for the claim, on status, features and the economy."""
    levels: Annotated[tuple[Level, ...], OneOrMore] = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)
    """The levels at which the reserve's quantiles are given."""
    simulations: Simulations = 20_000
    """Simulated run-offs."""


class DelinquencySettings(ReserveSettings, RowSettings):
    dataset: str
    """A dataset of kind loan_status."""
    loans: str | None = None
    """A dataset of kind loans, whose columns are joined to the history's. Default: the history's own `loans`."""
    dimensions: Texts = ()
    """Columns that split each segment into cells. A thin cell borrows from the cell without the last of them."""
    bands: dict[str, Annotated[tuple[float, ...], OneOrMore, Field(min_length=1)]] = {}
    """Upper edges that turn a number into bands, such as { ltv = [80, 90, 95] }."""
    coverage: float | None = Field(None, ge=0, le=1)
    """The insured share of the balance, for loans that have no `coverage` of their own; 0 if they are uninsured."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, edges in self.bands.items():
            if any(low >= high for low, high in pairwise(edges)):
                raise ValueError(f"the bands of {name} must rise. Put them in order.")
        if self.basis == "model" and self.model is None:
            raise ValueError('basis = "model" needs a model. Add one, such as model = { features = ["ltv"] }.')
        return self

    def needs(self) -> list[Need]:
        history = Need(f"datasets.{self.dataset}", "dataset", kinds=("loan_status",))
        master = [Need(f"datasets.{self.loans}", "loans", kinds=("loans",))] if self.loans else []
        return [history, *master, *(self.model.needs() if self.model else [])]
