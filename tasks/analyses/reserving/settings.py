"""The settings of [reserving.NAME]."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tasks.analyses.reserving.choices import Blended, Choices, Rate, Valuation
from tasks.machinery.settings import Need, RowSettings, Simulations
from warehouse.settings import Level, OneOrMore, Texts

Method = Literal[Blended, "selected", "mack", "merz_wuthrich", "bootstrap", "bootstrap_one_year"]
Grain = Literal["year", "half_year", "quarter", "month"]

GRAIN_MONTHS = {"year": 12, "half_year": 6, "quarter": 3, "month": 1}
ONE_YEAR = ("merz_wuthrich", "bootstrap_one_year")
ON_THE_CHAIN_LADDER = ("mack", "bootstrap", *ONE_YEAR)


class TriangleSettings(RowSettings):
    dataset: str
    """A dataset of kind triangle or claim_transactions."""
    measure: str | None = None
    """The column to project. Default: paid, or else incurred."""
    exposure: str | None = None
    """The column that expected losses are in proportion to. Default: premium, or else exposure."""
    exposure_dataset: str | None = None
    """A dataset of kind table that has that column, a column origin, and those of segment_by."""
    exposure_where: str | None = None
    """A SQL condition that picks its rows. Default: those that go with the losses that `where` keeps."""
    running_exposure: Literal["whole", "to_date"] | None = None
    """What the premium or exposure of a period that is still running is for: the whole period, or the part up to the
    valuation. Default: the whole, unless it is so small that it may be either."""
    origin_basis: Literal["accident", "underwriting", "report"] = "accident"
    """What an origin gathers: the losses that occurred in it, those of the policies written in it, or the claims
    reported in it. It decides how much of a young origin has occurred."""
    origin_date: str | None = None
    """The column that places a transaction in its origin. Default: loss_date, or report_date for report periods."""
    origin_grain: Grain | None = None
    """The length of an origin built from transactions. Default: "year"."""
    age_grain: Grain | None = None
    """The time between the diagonals of such a triangle, which are counted back from the valuation date. Default:
    origin_grain."""
    year_end: int | None = Field(None, ge=1, le=12)
    """The month in which the origins' financial year ends. Default: the dataset's, or 12."""
    closed_statuses: Texts = ("closed", "close", "c", "settled", "reclosed", "denied", "withdrawn")
    """The statuses of a closed claim, in any letter case."""

    def needs(self) -> list[Need]:
        needs = [Need(f"datasets.{self.dataset}", "dataset", kinds=("triangle", "claim_transactions"))]
        if self.exposure_dataset:
            needs.append(Need(f"datasets.{self.exposure_dataset}", "exposure_dataset", kinds=("table",)))
        return needs

    @model_validator(mode="after")
    def _filters_a_table(self) -> Self:
        if self.exposure_where and not self.exposure_dataset:
            raise ValueError("exposure_where picks rows of exposure_dataset. Set that, or remove it.")
        return self

    @model_validator(mode="after")
    def _names_its_basis(self) -> Self:
        if self.origin_date not in (None, "loss_date") and "origin_basis" not in self.model_fields_set:
            raise ValueError('origin_date needs origin_basis: "accident", "underwriting" or "report". Set it.')
        return self

    @model_validator(mode="after")
    def _ages_divide_origins(self) -> Self:
        if GRAIN_MONTHS[self.age_grain or "month"] > GRAIN_MONTHS[self.origin_grain or "year"]:
            raise ValueError("age_grain is longer than origin_grain. Shorten it.")
        return self


class ReservingSettings(Choices, TriangleSettings):
    methods: Annotated[tuple[Method, ...], OneOrMore, Field(min_length=1)] = ("chain_ladder", "mack")
    """From chain_ladder, paid_chain_ladder, incurred_chain_ladder, bornhuetter_ferguson, benktander, cape_cod,
    counts_times_severity, berquist_sherman_settlement, berquist_sherman_case, retrospective, munich, selected, mack,
    merz_wuthrich, bootstrap, bootstrap_one_year, calibrated and paid_incurred. The first gives the headline and the
    cash flows; with weights, selected does."""
    levels: Annotated[tuple[Level, ...], OneOrMore] = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)
    """The levels at which the total reserve's quantiles are given."""
    simulations: Simulations = 10_000
    """Bootstrap replicates."""
    discount_rate: Annotated[tuple[Rate, ...], OneOrMore, Field(min_length=1)] = (0.0,)
    """A yearly rate, or spot rates for terms of 1, 2, 3 ... years."""
    previous_valuation: Valuation | None = None
    """Since when actual is compared with expected. Default: the diagonal before the latest."""
    backtest: Annotated[tuple[Valuation, ...], OneOrMore] = ()
    """Past dates at which to cut the data, reserve, and compare with what followed."""
    experiment: bool = False
    """Measure each method's error with less history and with errors put in, against true_ultimates or else from
    the earliest backtest date."""
    risk_method: Literal["bootstrap", "mack", "calibrated", "paid_incurred", "selected"] | None = None
    """The distribution that capital draws from. Default: paid_incurred or else calibrated, if it is among methods; or
    else bootstrap."""
    segments: dict[str, Choices] = {}
    """Assumptions that differ for a segment, under its name."""

    @model_validator(mode="before")
    @classmethod
    def _segments_inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("segments"), dict):
            return given
        shared = {key: value for key, value in given.items() if key in Choices.model_fields}
        segments = {name: shared | own if isinstance(own, dict) else own for name, own in given["segments"].items()}
        return given | {"segments": segments}

    @model_validator(mode="after")
    def _has_what_it_asks_for(self) -> Self:
        everyone: list[Choices] = [self, *self.segments.values()]
        if "selected" in (*self.methods, self.risk_method) and not any(choices.weights for choices in everyone):
            raise ValueError('the method "selected" needs weights, such as [{ methods = { chain_ladder = 1 } }].')
        if self.experiment and not self.backtest and not any(choices.true_ultimates for choices in everyone):
            raise ValueError("the experiment needs true_ultimates or a backtest date. Add one.")
        if self.origin_basis != "underwriting" and any(choices.policy_months != 12 for choices in everyone):
            raise ValueError('policy_months applies to origin_basis = "underwriting" only. Set that, or remove it.')
        return self

    def choices(self, segment: str | None) -> Choices:
        return self.segments.get(segment or "", self)

    @property
    def stated_shares(self) -> list[tuple[str, list[str]]]:
        """The origins whose occurred_share is stated: for the whole, and for each segment that states others."""
        whole = sorted(self.occurred_share)
        own = {name: sorted(self.choices(name).occurred_share) for name in sorted(self.segments)}
        return [("", whole), *((name, origins) for name, origins in own.items() if origins != whole)]

    @property
    def expected_magnitude(self) -> float | None:
        """The power of ten nearest to expected_loss: enough to tell a loss ratio from a cost per vehicle."""
        stated = [choices.expected_loss for choices in (self, *self.segments.values())]
        figures = [figure for each in stated for figure in (each.values() if isinstance(each, dict) else [each])]
        largest = max(filter(None, figures), default=None)
        return 10.0 ** round(math.log10(largest)) if largest else None

    @property
    def lead(self) -> str:
        """The method that is booked."""
        return "selected" if any(choices.weights for choices in (self, *self.segments.values())) else self.methods[0]

    @property
    def all_methods(self) -> list[str]:
        """The lead, those listed, and those that a selection weights."""
        rules = [rule for choices in (self, *self.segments.values()) for rule in choices.weights]
        return list(dict.fromkeys([self.lead, *self.methods, *(name for rule in rules for name in rule.methods)]))
