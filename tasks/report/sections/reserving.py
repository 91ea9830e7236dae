"""Reserves: the methods side by side, then the largest segments by origin."""

from typing import Any

from matplotlib.axes import Axes

from tasks.job import Results
from tasks.report.blocks import Chart, Grid, Headline, Note, Section, column, grid
from tasks.report.charts import MUTED, amounts_on, chart
from tasks.report.numbers import percent
from tasks.report.sections import SEGMENTS_IN_DETAIL, of_segment
from tasks.reserving import RESERVE_QUANTILES, RESERVES, ReservingSettings
from warehouse.database import literal

AMOUNTS = (
    column("latest", "Latest", "amount"),
    column("ultimate", "Ultimate", "amount"),
    column("reserve", "Reserve", "amount"),
    column("std_error", "Standard error", "amount", error="std_error"),
)


def section(results: Results[ReservingSettings]) -> Section:
    totals = results.rows(
        RESERVES,
        "WHERE origin IS NULL ORDER BY max(abs(reserve)) OVER (PARTITION BY segment) DESC, segment, method",
    )
    segments = list(dict.fromkeys(row["segment"] for row in totals))
    blocks: list[Grid | Chart | Note] = []
    for segment in segments[:SEGMENTS_IN_DETAIL]:
        blocks += _segment_blocks(results, segment)
    named = [column("segment", "Segment")] if any(segments) else []
    blocks.append(grid("Total reserve by method", totals, *named, column("method", "Method"), *AMOUNTS))
    return Section(
        title=f"Reserves on {results.facts['measure']}", headlines=_headlines(results, totals), blocks=blocks
    )


def _headlines(results: Results[ReservingSettings], totals: list[dict[str, Any]]) -> list[Headline]:
    method = next(method for method in results.settings.methods if any(row["method"] == method for row in totals))
    rows = [row for row in totals if row["method"] == method]
    if results.outcome.blocked_segments or results.refused(method):
        return []
    basis = f"{results.facts['measure']}, {method.replace('_', ' ')}" + (
        f", {len(rows)} segments" if len(rows) > 1 else ""
    )
    return [Headline(label="Reserve", value=sum(row["reserve"] for row in rows), basis=basis)]


def _segment_blocks(results: Results[ReservingSettings], segment: str | None) -> list[Grid | Chart | Note]:
    here = f"WHERE segment IS NOT DISTINCT FROM {literal(segment)}"
    rows = results.rows(RESERVES, here)
    method = next((row["method"] for row in rows if row["std_error"] is not None), rows[0]["method"])
    by_origin = [row for row in rows if row["method"] == method]
    quantiles = results.rows(RESERVE_QUANTILES, f"{here} ORDER BY method, level")
    money = results.money.describe()

    def draw_origins(axes: Axes) -> None:
        origins, latest, reserve = ([row[key] for row in by_origin[:-1]] for key in ("origin", "latest", "reserve"))
        errors = [row["std_error"] or 0 for row in by_origin[:-1]]
        axes.bar(origins, latest, color=MUTED, label="Latest")
        axes.bar(
            origins,
            reserve,
            bottom=latest,
            yerr=errors if any(errors) else None,
            error_kw={"lw": 0.8},
            label="Reserve",
        )
        axes.set_xticks(range(0, len(origins), len(origins) // 10 + 1))
        axes.grid(axis="x", visible=False)
        amounts_on(axes, "y", money)
        axes.legend(loc="upper left")

    def draw_quantiles(axes: Axes) -> None:
        for name in dict.fromkeys(row["method"] for row in quantiles):
            points = [row for row in quantiles if row["method"] == name]
            axes.plot(
                [percent(row["level"]) for row in points],
                [row["reserve"] for row in points],
                "o-",
                label=name,
            )
        axes.set_xlabel("Probability that this reserve is enough")
        amounts_on(axes, "y", money)
        axes.legend()

    caption = f"By {method.replace('_', ' ')}; any whisker is one standard error."
    blocks: list[Grid | Chart | Note] = [
        chart(of_segment("Ultimate by origin", segment), draw_origins, caption=caption)
    ]
    if quantiles:
        blocks.append(chart(of_segment("Range of the total reserve", segment), draw_quantiles))
    listed = [{**row, "origin": row["origin"] or "Total"} for row in by_origin]
    title = of_segment(f"By origin, {method.replace('_', ' ')}", segment)
    return [
        *blocks,
        grid(
            title,
            listed,
            column("origin", "Origin"),
            *AMOUNTS,
            limit=len(listed),
            total_last=True,
            folded=True,
        ),
    ]
