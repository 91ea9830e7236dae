"""Reserves: the methods side by side, the largest segments in detail, then the back-tests."""

from tasks.analyses.reserving import tables
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.triangles import Projected
from tasks.stages.report.blocks import Chart, Grid, Note, Section
from tasks.stages.report.sections import SEGMENTS_IN_DETAIL, SectionInput, pictures_first
from tasks.stages.report.sections.reserving import charts, grids
from tasks.stages.report.sections.reserving.headlines import headlines
from tasks.stages.report.sections.reserving.heat_map import heat_map
from tasks.stages.report.sections.reserving.rows import SegmentRows
from tasks.stages.report.sections.reserving.triangles import triangles
from warehouse.database import literals

Block = Grid | Chart | Note


def section(results: SectionInput[ReservingSettings]) -> Section:
    methods = results.settings.all_methods
    order = f"max(abs(reserve)) OVER (PARTITION BY segment) DESC, segment, list_position({literals(methods)}, method)"
    totals = results.rows(tables.RESERVES, f"WHERE origin IS NULL ORDER BY {order}")
    segments = list(dict.fromkeys(row["segment"] for row in totals))
    lead = next(method for method in methods if any(row["method"] == method for row in totals))
    detailed = [SegmentRows(results, segment) for segment in segments[:SEGMENTS_IN_DETAIL]]

    pictures: list[Chart | None] = []
    largest = detailed[0]
    if len(segments) > SEGMENTS_IN_DETAIL and not results.basis.currencies:
        pictures.append(charts.largest_segments([row for row in totals if row["method"] == lead], largest.unit))
    pictures += [draw(largest) for draw in (charts.methods, charts.origins, charts.development, charts.ranges)]
    flagged = [name for name in segments if any(row["segment"] == name for row in results.suspects)]
    for segment in list(dict.fromkeys([largest.segment, *flagged]))[:SEGMENTS_IN_DETAIL]:
        rows = largest if segment == largest.segment else SegmentRows(results, segment)
        pictures.append(heat_map(rows, results.suspects))
    tests = results.frame(tables.BACKTESTS)
    pictures.append(charts.percentiles(tests))

    blocks: list[Block | None] = [
        *pictures,
        grids.position(results),
        grids.totals(totals, largest.measure),
        grids.backtests(results),
    ]
    for rows in detailed:
        blocks += grids.of_one_segment(rows)
    return Section(
        title=f"Reserves on {results.read(Projected).measure.replace('_', ' ')}",
        unit="Numbers of claims" if largest.measure.endswith("_count") else "",
        headlines=headlines(results, totals, lead),
        blocks=pictures_first(block for block in blocks if block),
        sheets={"triangles": triangles(results, segments), "by origin": grids.every_origin(results)},
    )
