"""Delinquent mortgages: the reserve, then the claim rates behind it, for the largest segments."""

from tasks.analyses.delinquency import tables
from tasks.analyses.delinquency.book import Followed
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Note, Rows, Section, column, grid
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections import SEGMENTS_IN_DETAIL, in_segment, of_segment, pictures_first
from tasks.stages.report.sections.delinquency import roll_rates
from tasks.stages.report.sections.delinquency.charts import (
    cohort_chart,
    roll_forward_chart,
    scenario_chart,
    status_chart,
)
from tasks.stages.report.sections.delinquency.grids import detail_grids
from warehouse.database import literal

RESERVE = (
    column("loans", "Loans", "count"),
    column("exposure", "Exposure", "amount"),
    column("claim_rate", "Claim rate", "percent"),
    column("severity", "Severity", "ratio"),
    column("reserve", "Reserve", "amount", error="std_error"),
    column("std_error", "Estimation error", "amount", error="std_error"),
)


def section(results: Results[DelinquencySettings]) -> Section:
    totals = results.rows(tables.RESERVES, "WHERE status IS NULL ORDER BY reserve DESC, segment")
    largest = results.rows(
        tables.CLAIM_RATES,
        "QUALIFY row_number() OVER (PARTITION BY segment) = 1 "
        f"ORDER BY sum(delinquent) OVER (PARTITION BY segment) DESC, segment LIMIT {SEGMENTS_IN_DETAIL}",
    )
    segments = list(dict.fromkeys(row["segment"] for row in [*totals, *largest]))[:SEGMENTS_IN_DETAIL]
    blocks: list[Grid | Chart | Note] = []
    for segment in segments:
        blocks += _segment_blocks(results, segment)
    if any(row["segment"] for row in totals):
        blocks.append(grid("Reserve by segment", totals, column("segment", "Segment"), *RESERVE))
    if whole := results.rows(tables.QUANTILES, "WHERE whole_book ORDER BY level"):
        fields = [column(str(row["level"]), percent(row["level"]), "amount", error="error") for row in whole]
        row = {str(row["level"]): row["reserve"] for row in whole} | {"error": whole[-1]["std_error"]}
        caption = "The reserve that is enough with each probability, given parameter risk, a common shock and chance."
        blocks.append(grid("Range of the total reserve", [row], *fields, caption=caption))
    return Section(title="Delinquent mortgages", headlines=_headlines(results, totals), blocks=pictures_first(blocks))


def _headlines(results: Results[DelinquencySettings], totals: Rows) -> list[Headline]:
    months = results.read(Followed).months
    if results.outcome.blocked_segments or not months:
        return []
    month = months[-1]
    loans = sum(row["delinquent"] for row in results.rows(tables.CLAIM_RATES, f"WHERE cohort = {literal(month)}"))
    inventory = Headline(label="Delinquent loans", value=loans, style="count", basis=f"in {month:%Y-%m}")
    if not totals or results.refused("reserve") or results.basis.currencies:
        return [inventory]
    error = sum(row["std_error"] ** 2 for row in totals) ** 0.5
    basis = f"{results.settings.basis} claim rates, with the unreported"
    total = sum(row["reserve"] for row in totals)
    return [Headline(label="Reserve", value=total, error=error, basis=basis, tracked_as="reserve"), inventory]


def _segment_blocks(results: Results[DelinquencySettings], segment: str | None) -> list[Grid | Chart | Note]:
    here = in_segment(segment)
    money = results.money_of(segment).describe()
    cohorts, estimates = (results.frame(table, here) for table in (tables.CLAIM_RATES, tables.COHORT_ESTIMATES))
    blocks: list[Grid | Chart | Note] = []
    if steps := results.rows(tables.ROLL_FORWARD, f"{here} ORDER BY place"):
        blocks.append(roll_forward_chart(of_segment("The reserve since the month before", segment), steps, money))
    blocks.append(cohort_chart(of_segment("Claim rate by cohort", segment), cohorts, estimates))
    rolls = roll_rates.blocks(results.rows(tables.ROLL_RATES, here), results.read(Followed).statuses, segment)
    blocks += rolls[:1]
    if factors := results.rows(tables.CLAIM_FACTORS, here):
        blocks.append(status_chart(of_segment("Claim rate by status", segment), factors, results.settings.dimensions))
    scenarios = results.rows(tables.SCENARIOS, here)
    if len(scenarios) > 1:
        blocks.append(scenario_chart(of_segment("The model's reserve by scenario", segment), scenarios, money))
    if lines := results.rows(tables.RESERVES, here):
        rows = [{**line, "status": line["status"] or "Total"} for line in lines]
        title = of_segment("Reserve by status", segment)
        blocks.append(grid(title, rows, column("status", "Status"), *RESERVE, total_last=True))
    return [*blocks, *rolls[1:], *detail_grids(results, segment)]
