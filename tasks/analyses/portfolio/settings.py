"""The settings of a portfolio analysis. Each of its tables asks for one model."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from tasks.machinery.settings import Need, RowSettings
from warehouse.settings import Level, OneOrMore, SettingsModel, Texts


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if not edges or any(high <= low for low, high in pairwise(edges)):
        raise ValueError("give rising edges, such as [25, 40, 60].")
    return edges


Edges = Annotated[tuple[float, ...], OneOrMore, AfterValidator(_rising)]


class ExploreSettings(SettingsModel):
    target: str | None = None
    """The number, or yes or no, whose mean is profiled and ranks the predictors. Default: histograms alone."""
    exposure: str | None = None
    """What the target is a total over, such as years on risk or premium. A mean is then one sum over the other."""
    variables: Texts | None = Field(None, min_length=1)
    """Default: every other column but identifiers (`id`, `..._id`) and those of segment_by."""
    pairs: tuple[tuple[str, str], ...] = ()
    """Pairs of variables for two-way histograms and profiles, such as [["age", "region"]]."""
    bins: int = Field(20, ge=2, le=500)
    """About how many bins a number is cut into."""
    levels: int = Field(50, ge=1, le=2000)
    """How many of a text's commonest values get a bin each. The rest are "(other)"."""


class LinearSettings(SettingsModel):
    target: str
    """The number, or yes or no, to explain."""
    variables: Texts | None = Field(None, min_length=1)
    """Numbers enter as they are, text as a term for each level but the commonest. Default: as for `explore`."""
    weight: str | None = None
    """A column of weights, such as premium where the target is a loss ratio."""


class RatingSettings(SettingsModel):
    factors: Texts = Field(min_length=1)
    """The rating factors. A number with more than 12 values is banded; give a code of digits the type "text"."""
    exposure: str
    """The column of exposure, such as years on risk."""
    losses: str
    """The column of each row's total losses."""
    claims: str | None = None
    """The column of claim counts. A Tweedie plan uses it only for the cap."""
    model: Literal["poisson_gamma", "tweedie"] = "poisson_gamma"
    """Poisson frequency times gamma severity, or a Tweedie pure premium."""
    power: float = Field(1.5, gt=1, lt=2)
    """The Tweedie variance power."""
    offsets: Texts = ()
    """Columns of relativities that are taken as given, such as 1.15 for a territory; not their logarithms."""
    cap: PositiveFloat | None = None
    """A row's losses are capped at this for each of its claims. The excess is spread evenly, through the base rate."""
    base: dict[str, str | int | float] = {}
    """Factor = its base level. Default: the level with the most exposure."""

    @model_validator(mode="after")
    def _frequency_needs_counts(self) -> Self:
        if self.model == "poisson_gamma" and self.claims is None:
            raise ValueError('a Poisson and gamma plan needs claim counts. Set claims, or model = "tweedie".')
        return self


class ScoreSettings(SettingsModel):
    variables: Texts = Field(min_length=1)
    """What is known of a policy when it is underwritten, rating factors included. Never an outcome."""
    premium: str | None = None
    """With `losses`, scores on top of this column. Default: on top of `rating`, refitted without the held-out rows."""
    losses: str | None = None
    """The column of losses that goes with `premium`. They are not capped."""
    policy: str | None = None
    """A column that names the policy or account, where one has several rows. They are held out together."""
    held_out: Level = 0.3
    """The share of policies that the score does not learn from, and is judged on."""
    lift_bands: int = Field(10, ge=2, le=100)
    """The number of bands of equal premium in the lift table."""

    @model_validator(mode="after")
    def _premium_goes_with_losses(self) -> Self:
        if (self.premium is None) != (self.losses is None):
            raise ValueError("give both premium and losses, or neither to score on top of the rating plan.")
        return self


class DemandSettings(SettingsModel):
    price: str
    """The column of the price offered, any test included."""
    market_price: str
    """The column of the price that it competes with."""
    accepted: str | None = None
    """The column that says whether a quote converted or a policy renewed: 1 or 0, true or false, yes or no."""
    lapsed: str | None = None
    """Or the column that says that it did not."""
    previous_price: str | None = None
    """For renewals, the column of last term's price."""
    price_test: str | None = None
    """The column of the random change in each price, as a fraction: 0.05 for 5% more, 0 for none."""
    assume_unconfounded: bool = False
    """Where there was no test: your statement that nothing but the controls sets both price and acceptance."""
    controls: Texts = ()
    """Columns that bear on acceptance, or on the price offered."""
    elasticity_by: Texts = ()
    """Columns whose combinations each get an elasticity. Unlike segment_by, they share one model."""
    ceiling: Annotated[float, Field(gt=0, le=1)] | Literal["fit"] = 1.0
    """The share that would accept at any price however low; "fit" estimates it."""

    @model_validator(mode="after")
    def _one_outcome(self) -> Self:
        if (self.accepted is None) == (self.lapsed is None):
            raise ValueError("name the outcome's column as either accepted or lapsed.")
        return self


class OptimiseSettings(SettingsModel):
    cost: str | None = None
    """The column of each offer's expected cost if it is accepted."""
    rating_plan: str | None = None
    """Or another name under [portfolio], whose rating plan gives that cost, for one unit of exposure."""
    expense_ratio: float = Field(0, ge=0, lt=1)
    """Further costs, as a share of the price."""
    by: Texts | None = None
    """Columns whose combinations each get one rate change. Default: the demand model's elasticity_by."""
    volume_floor: float = Field(1, ge=0)
    """The least expected number of policies, as a share of that at today's rates."""
    min_change: float = Field(-0.1, gt=-1, le=0)
    """The deepest cut, as a fraction."""
    max_change: float = Field(0.1, ge=0)
    """The largest rise, as a fraction."""
    step: PositiveFloat = 0.005
    """Changes are multiples of this."""

    @model_validator(mode="after")
    def _one_cost(self) -> Self:
        if (self.cost is None) == (self.rating_plan is None):
            raise ValueError("give the expected cost as either cost (a column) or rating_plan (another analysis).")
        return self


class PortfolioSettings(RowSettings):
    dataset: str
    """A name under [datasets], of any kind."""
    bands: dict[str, Edges] = {}
    """Column = the edges at which it is cut; `linear` and `score` take numbers as they are. A band holds its lower
    edge. Dates are in years."""
    explore: ExploreSettings | None = None
    """Histograms, profiles and a ranking of predictors. With no table at all, there are histograms of every column."""
    linear: LinearSettings | None = None
    """A least-squares fit, streamed from the warehouse."""
    rating: RatingSettings | None = None
    """A GLM rating plan. It needs the `portfolio` extra."""
    score: ScoreSettings | None = None
    """An underwriting score. It needs the `portfolio` extra."""
    demand: DemandSettings | None = None
    """A model of conversion or retention against price."""
    optimise: OptimiseSettings | None = None
    """Rate changes, where `demand` identifies a price effect."""

    @model_validator(mode="after")
    def _models_have_what_they_build_on(self) -> Self:
        if self.optimise and not self.demand:
            raise ValueError("optimise needs a model of the response to price. Add a demand table.")
        if self.score and not (self.rating or self.score.premium):
            raise ValueError("score needs a premium to improve on. Add a rating table, or set its premium and losses.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _explore_by_default(cls, given: object) -> object:
        models = ("explore", "linear", "rating", "score", "demand", "optimise")
        return (
            given | {"explore": {}} if isinstance(given, dict) and all(given.get(m) is None for m in models) else given
        )

    def needs(self) -> list[Need]:
        plan = self.optimise and self.optimise.rating_plan
        plans = [Need(f"portfolio.{plan}", "optimise", step="rate")] if plan else []
        return [Need(f"datasets.{self.dataset}", "dataset"), *plans]
