"""The actuary's assumptions, as keelmark.toml states them for an analysis or for one of its segments."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import keelmark as km
from warehouse.settings import Day, Level, OneOrMore, SettingsModel

Blended = Literal[
    "chain_ladder",
    "paid_chain_ladder",
    "incurred_chain_ladder",
    "bornhuetter_ferguson",
    "benktander",
    "cape_cod",
    "counts_times_severity",
    "berquist_sherman_settlement",
    "berquist_sherman_case",
    "retrospective",
    "munich",
    "calibrated",
    "paid_incurred",
]


def _origin(given: Any) -> str:
    if not re.fullmatch(r"\d{4}(Q[1-4]|-(0[1-9]|1[0-2]))?", str(given)):
        raise ValueError(f'"{given}" is not an origin. Write it as 1991, "1991Q1" or "1991-07".')
    return str(given)


def _year_as_its_end(given: Any) -> Any:
    return date(int(given), 12, 31) if re.fullmatch(r"[12]\d{3}", str(given)) else given


Origin = Annotated[str, BeforeValidator(_origin)]
Valuation = Annotated[Day, BeforeValidator(_year_as_its_end)]
Age = Annotated[int, Field(ge=1, le=2_400)]
Rate = Annotated[float, Field(gt=-1, lt=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Exclusion(SettingsModel):
    origin: Origin | None = None
    """The origin whose link ratios are left out."""
    age: Age | None = None
    """Only its ratio from this age. A wrong cell is in two ratios: those from its own age and the one before."""
    valuation: Valuation | None = None
    """In place of an origin: the ratios that end on this diagonal."""

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if (self.origin is None) == (self.valuation is None) or (self.valuation and self.age):
            raise ValueError("give an origin, an origin and an age, or a valuation.")
        return self


class TailSettings(SettingsModel):
    factor: Positive | None = None
    """A stated factor from the last age to ultimate."""
    curve: Literal["exponential", "inverse_power"] | None = None
    """In place of a factor: a curve fitted to the factors above 1."""
    from_age: Age | None = None
    """The first age whose factor the curve is fitted to."""
    to_age: Age | None = None
    """Where development ends. Default: a curve runs for 100 years, and a stated factor for 10."""
    std_error: NotNegative | None = None
    """Of the tail factor. Default: 40% of its distance from 1."""
    sigma: NotNegative | None = None
    """Mack's sigma for the tail. Default: as much variance per unit of movement as the later links have."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.factor is None) == (self.curve is None):
            raise ValueError("give either a factor or a curve.")
        return self


def _tail(given: Any) -> Any:
    if isinstance(given, str):
        return {"curve": given}
    return {"factor": given} if isinstance(given, int | float) else given


class WeightSettings(SettingsModel):
    methods: dict[Blended, NotNegative] = Field(min_length=1)
    """The weight of each method. They are scaled to add up to 1."""
    newest: int | None = Field(None, ge=1)
    """The rule is for so many of the newest origins."""
    origins: Annotated[tuple[Origin, ...], OneOrMore] = ()
    """The rule is for these origins. With neither, it is for all."""


class Choices(SettingsModel):
    average: Literal["volume", "simple", "regression"] = "volume"
    """How link ratios are averaged: weighted by their starting amount, equally, or by its square."""
    latest: int | None = Field(None, ge=1)
    """Use only so many of the newest link ratios at each age."""
    drop_high: int = Field(0, ge=0)
    """Leave out so many of the highest ratios, at each age where one would remain."""
    drop_low: int = Field(0, ge=0)
    """Leave out this many of the lowest link ratios, at each age where one would remain."""
    exclude: Annotated[tuple[Exclusion, ...], OneOrMore] = ()
    """Link ratios to leave out, such as [{ origin = 1988, age = 12 }]."""
    selected_factors: dict[Age, Positive] = {}
    """The factor to use from an age, such as { 12 = 2.5 }."""
    tail: Annotated[TailSettings | None, BeforeValidator(_tail)] = None
    """A factor such as 1.05, "exponential", "inverse_power", or a table. Default: none."""
    expected_loss: NotNegative | dict[Origin, NotNegative] | None = None
    """The prior loss ratio, or loss per unit of exposure: of the newest origin, or by origin. Default: the mean
    of the trended chain-ladder ultimates."""
    trend: Rate = 0.0
    """The yearly growth of the loss ratio or the loss per unit of exposure."""
    decay: float = Field(1.0, gt=0, le=1)
    """In cape_cod, an origin n years away counts decay to the power n."""
    iterations: int = Field(2, ge=1, le=1_000)
    """How many times benktander applies Bornhuetter-Ferguson."""
    severity_trend: Rate | None = None
    """For berquist_sherman_case. Default: the yearly growth of paid per closed claim."""
    interpolation: Literal["linear", "exponential"] = "linear"
    """How berquist_sherman_settlement interpolates paid amounts between closed counts."""
    regression_points: int = Field(5, ge=3)
    """How many of an origin's retrospective ultimates are regressed on age."""
    significance: Level = 0.05
    """The significance level of the test on the retrospective regression's slope."""
    weights: Annotated[tuple[WeightSettings, ...], OneOrMore] = ()
    """Rules for the method "selected". A later rule replaces an earlier one for its origins."""
    policy_months: int = Field(12, ge=1, le=600)
    """Of underwriting periods: the term of a policy."""
    occurred_share: dict[Origin, Annotated[float, Field(gt=0, le=1)]] = {}
    """By origin: the share of its losses that has occurred by the valuation, where the calendar does not give it."""
    true_ultimates: dict[Origin, float] = {}
    """The true ultimate of each origin, against which the experiment measures errors."""

    def assumptions(self, *, simulations: int, seed: int) -> "km.reserving.Assumptions":
        factors = km.reserving.Factors(
            average=self.average,
            latest=self.latest,
            drop_high=self.drop_high,
            drop_low=self.drop_low,
            exclude=[(cell.origin, cell.age) for cell in self.exclude if cell.origin],
            exclude_valuations=[cell.valuation for cell in self.exclude if cell.valuation],
            selected=self.selected_factors,
            tail=km.reserving.Tail(**self.tail.model_dump()) if self.tail else None,
        )
        return km.reserving.Assumptions(
            factors=factors,
            expected=self.expected_loss,
            trend=self.trend,
            decay=self.decay,
            iterations=self.iterations,
            severity_trend=self.severity_trend,
            interpolation=self.interpolation,
            points=self.regression_points,
            significance=self.significance,
            weights=[km.reserving.Weights(**rule.model_dump()) for rule in self.weights],
            simulations=simulations,
            seed=seed,
        )
