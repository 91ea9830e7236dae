"""The rating plan: fitting it, and reading it back to cost other offers."""

from typing import Any

from keelmark import Refusal
from keelmark._wording import some_of
from keelmark.portfolio import RatingPlan, Tariff, rating_plan
from keelmark.portfolio.bins import number_label
from tasks.analyses.portfolio.attempts import PortfolioJob, attempt, columns_of, warn
from tasks.analyses.portfolio.settings import PortfolioSettings, RatingSettings
from tasks.analyses.portfolio.tables import RATING_PLANS, RELATIVITIES
from tasks.machinery.results import Results
from warehouse.database import literal
from warehouse.portfolio.rows import Columns
from warehouse.storage.stage import Metadata

FEW_CLAIMS = 10


class RatedOn(Metadata):
    factors: tuple[str, ...] = ()
    offsets: tuple[str, ...] = ()


class Rated(Metadata):
    """The columns that the plan needs, to cost other offers."""

    rated_on: RatedOn = RatedOn()
    rated_by_segment: tuple[str, ...] = ()


def run(job: PortfolioJob, settings: RatingSettings) -> None:
    columns = columns_of(job, "rating")
    arguments = plan_arguments(job, settings, columns)
    rated_on = RatedOn(factors=arguments["factors"], offsets=arguments["offsets"])
    job.out.describe(Rated(rated_on=rated_on, rated_by_segment=columns.segment_by))
    for rows in columns.by_segment():
        with attempt(job, rows.segment, "rating"):
            plan = rating_plan(rows.frame(), **arguments)
            names = ("base_rate_std_error", "large_loss_load", "large_loss_load_std_error", "balance")
            figures = {name: getattr(plan, name) for name in names} | {"base_rate": plan.tariff.base_rate}
            figures |= {f"{part}_dispersion": value for part, value in plan.dispersions.items()}
            job.out.add(RATING_PLANS, [figures], segment=rows.segment, model=settings.model)
            job.out.add_frame(RELATIVITIES, plan.tariff.relativities, segment=rows.segment)
            _warn_of_thin_data(job, rows.segment, plan)


def plan_arguments(job: PortfolioJob, settings: RatingSettings, columns: Columns) -> dict[str, Any]:
    base = {name: level if isinstance(level, str) else number_label(level) for name, level in settings.base.items()}
    return {
        **settings.model_dump(include={"model", "power", "cap"}),
        **{key: columns.one(getattr(settings, key), key, number=True) for key in ("exposure", "claims")},
        "losses": columns.money(settings.losses, "losses"),
        "factors": columns.many(settings.factors, "factors"),
        "offsets": columns.many(settings.offsets, "offsets", number=True),
        "base": {columns.one(name, "base"): level for name, level in base.items()},
        "bands": columns.bands(job.settings.bands),
    }


def stored_tariff(plan: Results[PortfolioSettings], segment: str | None, names: dict[str, str]) -> Tariff:
    """The segment's plan, or the one plan of an analysis with no segments. `names` gives our name for its columns."""
    within = f"WHERE segment IS NULL OR segment = {literal(segment)}"
    found = plan.rows(RATING_PLANS, within)
    if not found:
        why = next((row["reason"] for row in plan.refused("rating") if row["segment"] in (None, segment)), None)
        remedy = f"It was refused: {why}" if why else "It must have their segment, or no segments."
        raise Refusal(f"{plan.name} has no rating plan for these offers. {remedy}")
    relativities = plan.frame(RELATIVITIES, f"{within} ORDER BY factor, position")
    offsets = tuple(names[name] for name in plan.read(Rated).rated_on.offsets)
    return Tariff(found[0]["base_rate"], relativities.assign(factor=relativities["factor"].map(names)), offsets)


def _warn_of_thin_data(job: PortfolioJob, segment: str | None, plan: RatingPlan) -> None:
    table = plan.tariff.relativities
    levels = table["factor"] + " = " + table["level"]
    claims = table["claims"]
    if empty := list(levels[claims == 0]):
        message = (
            f"{some_of(empty)} had no claims, so the plan rates them as the base level. Join them to other levels."
        )
        warn(job, segment, "level_without_claims", message)
    if thin := list(levels[(claims > 0) & (claims < FEW_CLAIMS)]):
        message = (
            f"the relativities of {some_of(thin)} rest on under {FEW_CLAIMS} claims each. Join them to other levels."
        )
        warn(job, segment, "thin_level", message)
    if plan.nil_claims:
        warn(job, segment, "nil_claims", f"{plan.nil_claims:,.0f} claims in rows with no losses are not counted.")
