"""[ruin.NAME]: the probability that a loss model exhausts a capital within each horizon."""

from typing import Annotated

from pydantic import Field, PositiveFloat

import keelmark as km
from tasks.analysis import Analysis, AnalysisSettings, Need, Simulations, Step
from tasks.job import Job
from tasks.loss_models.model import Model, models_of
from warehouse.schema import number, table
from warehouse.settings import OneOrMore, nearest


class RuinSettings(AnalysisSettings):
    loss_model: str
    """A name under [loss_models]."""
    segment: str | None = None
    """The segment to take, where the model has several."""
    initial_capital: float = Field(ge=0)
    """The capital at the start, in the model's unit."""
    loading: float = Field(gt=-1)
    """The premium's margin over the expected loss, as a fraction."""
    horizons: Annotated[tuple[PositiveFloat, ...], OneOrMore, Field(min_length=1)] = (1, 5, 10)
    """In years."""
    simulations: Simulations = 100_000
    """Simulated paths."""

    def needs(self) -> list[Need]:
        return [Need(f"loss_models.{self.loss_model}", "loss_model", step="fit")]


RUIN = table(
    "ruin",
    "The probability that losses exceed capital plus premium at some time within the horizon.",
    number("horizon", "In years."),
    number("probability", "The share of simulated paths that were ruined."),
    number("std_error", "Its Monte Carlo standard error."),
    number("initial_capital", "The capital at the start."),
    number("premium", "The premium a year."),
)


def simulate(job: Job[RuinSettings]) -> None:
    settings, model = job.settings, _model(job)
    result = km.simulation.ruin(
        model.frequency,
        model.severity,
        initial_capital=settings.initial_capital,
        loading=settings.loading,
        horizons=sorted(set(settings.horizons)),
        simulations=settings.simulations,
        seed=job.seed(),
        progress=job.progress,
    )
    columns = zip(result.horizons, result.probability, result.std_error, strict=True)
    rows = ({"horizon": years, "probability": share, "std_error": error} for years, share, error in columns)
    job.out.add(RUIN, rows, initial_capital=settings.initial_capital, premium=result.premium)


def _model(job: Job[RuinSettings]) -> Model:
    (fitted,) = job.inputs.values()
    models = {model.segment: model for model in models_of(fitted)}
    if job.settings.segment in models:
        return models[job.settings.segment]
    fitted.require_every_segment()
    if job.settings.segment is None and len(models) == 1:
        return next(iter(models.values()))
    raise km.UsageError(
        f"segment: name one of {fitted.name}. {nearest(job.settings.segment or '', filter(None, models))}"
    )


ANALYSIS = Analysis("ruin", RuinSettings, steps=(Step("ruin", simulate),), tables=(RUIN,))
