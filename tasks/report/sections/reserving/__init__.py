"""Reserves: the methods side by side, the largest segments in detail, then the back-tests."""

from tasks.job import Results
from tasks.report.blocks import Chart, Grid, Headline, Note, Rows, Section, Style
from tasks.report.parts import Subject
from tasks.report.sections import SEGMENTS_IN_DETAIL, pictures_first
from tasks.report.sections.reserving import charts, grids
from tasks.report.sections.reserving.heat_map import heat_map
from tasks.report.sections.reserving.rows import SegmentRows, method_name
from tasks.report.sections.reserving.triangles import triangles
from tasks.reserving import tables
from tasks.reserving.settings import ONE_YEAR, ReservingSettings
from warehouse.database import literals

Block = Grid | Chart | Note


def section(results: Subject[ReservingSettings]) -> Section:
    methods = results.settings.all_methods
    order = f"max(abs(reserve)) OVER (PARTITION BY segment) DESC, segment, list_position({literals(methods)}, method)"
    totals = results.rows(tables.RESERVES, f"WHERE origin IS NULL ORDER BY {order}")
    segments = list(dict.fromkeys(row["segment"] for row in totals))
    lead = next(method for method in methods if any(row["method"] == method for row in totals))
    detailed = [SegmentRows(results, segment) for segment in segments[:SEGMENTS_IN_DETAIL]]

    pictures: list[Chart | None] = []
    largest = detailed[0]
    if len(segments) > SEGMENTS_IN_DETAIL:
        pictures.append(charts.largest_segments([row for row in totals if row["method"] == lead], largest.unit))
    pictures += [draw(largest) for draw in (charts.methods, charts.origins, charts.development, charts.ranges)]
    doubted = [name for name in segments if any(row["segment"] == name for row in results.suspects)]
    for segment in list(dict.fromkeys([largest.segment, *doubted]))[:SEGMENTS_IN_DETAIL]:
        rows = largest if segment == largest.segment else SegmentRows(results, segment)
        pictures.append(heat_map(rows, results.suspects))
    tests = results.frame(tables.BACKTESTS)
    pictures.append(charts.percentiles(tests))

    blocks: list[Block | None] = [*pictures, grids.totals(totals, largest.measure), grids.backtests(results)]
    for rows in detailed:
        blocks += grids.of_one_segment(rows)
    return Section(
        title=f"Reserves on {results.facts['measure'].replace('_', ' ')}",
        unit="Numbers of claims" if largest.measure.endswith("_count") else "",
        headlines=_headlines(results, totals, lead),
        blocks=pictures_first(block for block in blocks if block),
        sheets={"triangles": triangles(results, segments), "by origin": grids.every_origin(results)},
    )


def _headlines(results: Results[ReservingSettings], totals: Rows, method: str) -> list[Headline]:
    if results.outcome.blocked_segments or results.refused(method):
        return []
    rows, measure = [row for row in totals if row["method"] == method], results.facts["measure"]
    remarks = {
        f"{len(rows):,} segments": len(rows) > 1,
        "beyond case reserves": measure == "incurred",
        "best estimate": method in ONE_YEAR,
    }
    basis = ", ".join([measure.replace("_", " "), method_name(method), *filter(remarks.get, remarks)])
    style: Style = "count" if measure.endswith("_count") else "amount"
    total, error = sum(row["reserve"] for row in rows), rows[0]["std_error"] if len(rows) == 1 else None
    tracked_as = f"reserve, {method}"
    headlines = [Headline(label="Reserve", value=total, error=error, basis=basis, style=style, tracked_as=tracked_as)]
    discounted = results.rows(tables.DISCOUNTED_RESERVES, "WHERE origin IS NULL")
    if any(results.settings.discount_rate) and len(discounted) == len(rows):
        value = sum(row["present_value"] for row in discounted)
        headlines.append(Headline(label="Unpaid, discounted", value=value, basis=method_name(method)))
    return headlines
