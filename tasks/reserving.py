"""[reserving.NAME]: triangles, then reserves by each method."""

from collections.abc import Iterator
from itertools import starmap
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

import keelmark as km
from tasks.analysis import Analysis, Draw, Need, Risk, RowSettings, Simulations, Step
from tasks.job import Job, Results
from warehouse.database import identifier, literal, sql
from warehouse.findings import Finding
from warehouse.schema import SEGMENT, day, integer, number, table, text
from warehouse.settings import Level, OneOrMore

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from keelmark.kernels.chunks import Progress

Method = Literal["chain_ladder", "mack", "bootstrap"]


class ReservingSettings(RowSettings):
    dataset: str
    """A dataset of kind triangle."""
    measure: str | None = None
    """The column to project. Default: paid, or else incurred."""
    methods: Annotated[tuple[Method, ...], OneOrMore, Field(min_length=1)] = ("chain_ladder", "mack")
    """The methods to apply."""
    levels: Annotated[tuple[Level, ...], OneOrMore] = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)
    """The levels at which the total reserve's quantiles are given."""
    simulations: Simulations = 10_000
    """Bootstrap replicates."""

    def needs(self) -> list[Need]:
        return [Need(f"datasets.{self.dataset}", "dataset", kinds=("triangle",))]


METHOD = text("method", "The reserving method.")
TRIANGLES = table(
    "triangles",
    "The cumulative triangles that were projected, a row per cell.",
    SEGMENT,
    text("measure", "What the cell holds."),
    text("origin", "The origin period."),
    integer("age", "Months from the start of the origin period."),
    day("valuation", "The date of the cell's diagonal."),
    number("value", "The cumulative amount; null where it is unknown."),
)
RESERVES = table(
    "reserves",
    "Reserves by origin and in total.",
    SEGMENT,
    METHOD,
    text("origin", "The origin period; null for the total."),
    number("latest", "The measure's latest known amount."),
    number("ultimate", "The projected ultimate."),
    number("reserve", "ultimate less latest. On an incurred triangle it excludes case reserves."),
    number("std_error", "The standard error of prediction; null where the method has none."),
    number("simulation_error", "The Monte Carlo standard error of a simulated reserve."),
)
RESERVE_QUANTILES = table(
    "reserve_quantiles",
    "Quantiles of the total reserve.",
    SEGMENT,
    METHOD,
    number("level", "The probability that the reserve needed is no greater."),
    number("reserve", "The quantile."),
    number("std_error", "Its Monte Carlo standard error, where it is simulated."),
)


def build_triangles(job: Job[ReservingSettings]) -> None:
    selection = job.select(job.settings.dataset)
    columns = selection.dataset.columns
    default = "incurred" if "incurred" in columns and "paid" not in columns else "paid"
    measure = selection.dataset.number_column(job.settings.measure or default, "measure")
    cells = sql("triangle_cells", rows=selection.relation, measure=identifier(measure), measure_name=literal(measure))
    job.out.write_query(TRIANGLES, cells)
    job.out.facts["measure"] = measure


def reserve(job: Job[ReservingSettings]) -> None:
    triangles = dict(_triangles(job))
    for done, (segment, triangle) in enumerate(triangles.items(), 1):
        for method in dict.fromkeys(job.settings.methods):
            with job.refusing(segment, method):
                _apply(job, segment, triangle, method, job.progress if len(triangles) == 1 else None)
        job.progress(done, len(triangles))


def _apply(
    job: Job[ReservingSettings],
    segment: str | None,
    triangle: "km.reserving.Triangle",
    method: Method,
    progress: "Progress | None",
) -> None:
    result: km.reserving.Reserves
    if method == "bootstrap":
        simulations = job.settings.simulations
        result = km.reserving.bootstrap(triangle, simulations=simulations, seed=job.seed(segment), progress=progress)
        frame = result.to_frame().assign(simulation_error=lambda rows: rows["std_error"] / simulations**0.5)
    else:
        result = km.reserving.mack(triangle) if method == "mack" else km.reserving.chain_ladder(triangle)
        frame = result.to_frame()
    job.out.add_frame(RESERVES, frame, segment=segment, method=method)
    for note in result.notes:
        job.report(Finding(f"{method}_note", "info", note, segment=segment))
    for level in job.settings.levels:
        try:
            job.out.add(RESERVE_QUANTILES, _quantile(result, level), segment=segment, method=method, level=level)
        except km.Refusal as refusal:
            job.refuse(segment, f"{method} quantile at {level}", str(refusal))


def _quantile(result: "km.reserving.Reserves", level: float) -> list[dict[str, float]]:
    if isinstance(result, km.reserving.Bootstrap):
        estimate = km.capital.value_at_risk(result.totals, level)
        return [{"reserve": estimate.value, "std_error": estimate.std_error}]
    return [{"reserve": float(result.quantiles([level])[0])}] if isinstance(result, km.reserving.Mack) else []


def reserve_risk(results: Results[ReservingSettings], draw: Draw) -> Risk:
    """The bootstrap's run-off to ultimate less its own mean, with segments independent."""
    results.require_every_segment()
    simulations, progress = draw.simulations, draw.progress

    def change(segment: str | None, triangle: "km.reserving.Triangle") -> "NDArray[np.float64]":
        try:
            seed = results.seed(segment)
            totals = km.reserving.bootstrap(triangle, simulations=simulations, seed=seed, progress=progress).totals
        except km.Refusal as refusal:
            place = f"{results.name}, segment {segment}" if segment else results.name
            raise km.Refusal(f"It needs a bootstrap of {place}. {refusal}") from None
        return totals - float(totals.mean())

    changes = starmap(change, _triangles(results))
    return Risk(sum(changes, next(changes)), "change against the best estimate, to ultimate")


def _triangles(results: Results[ReservingSettings]) -> Iterator[tuple[str | None, "km.reserving.Triangle"]]:
    for segment, cells in results.frame(TRIANGLES).groupby("segment", dropna=False, sort=True):
        yield (
            segment if isinstance(segment, str) else None,
            km.reserving.Triangle.from_frame(cells, value="value"),
        )


ANALYSIS = Analysis(
    "reserving",
    ReservingSettings,
    steps=(
        Step("triangles", build_triangles, ignores=frozenset({"methods", "levels", "simulations", "seed"})),
        Step("reserve", reserve),
    ),
    tables=(TRIANGLES, RESERVES, RESERVE_QUANTILES),
    risk=reserve_risk,
)
