"""The reserving section's pictures. Each is None where there is nothing to draw."""

import math
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

import keelmark as km
from tasks.analyses.reserving import tables
from tasks.stages.report.blocks import Chart, Rows
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, cut, names_down, names_on, percents_on
from tasks.stages.report.charts.style import INK, MUTED, PALETTE
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections.reserving.rows import SegmentRows, method_name
from warehouse.database import literal

SEGMENTS_DRAWN = 12
ORIGINS_DRAWN = 18


def largest_segments(totals: Rows, unit: str) -> Chart:
    rows = sorted(totals, key=lambda row: -abs(row["reserve"]))[:SEGMENTS_DRAWN]

    def draw(axes: Axes) -> None:
        _bars(axes, [cut(str(row["segment"]), 32) for row in rows], [row["reserve"] for row in rows], unit)

    caption = f"By {method_name(rows[0]['method'])}: {len(rows)} of the {len(totals):,} segments that it estimates."
    return chart("The largest reserves", draw, caption=caption)


def methods(rows: SegmentRows) -> Chart | None:
    if len(rows.by_method) < 2:
        return None
    quantiles = {(row["method"], row["level"]): row["reserve"] for row in rows.of(tables.RESERVE_QUANTILES)}
    names = list(rows.by_method)

    def draw(axes: Axes) -> None:
        reserves = [rows.by_method[name][-1]["reserve"] for name in names]
        _bars(axes, list(map(method_name, names)), reserves, rows.unit, [PALETTE[0]] + [MUTED] * (len(names) - 1))
        for at, name in enumerate(names):
            if (name, 0.05) in quantiles and (name, 0.95) in quantiles:
                axes.plot([quantiles[name, 0.05], quantiles[name, 0.95]], [at, at], "|-", color=INK, lw=1)

    caption = "The lead method is dark. A line runs from the 5th to the 95th percentile."
    return chart(rows.title("Reserve by method"), draw, caption=caption)


def origins(rows: SegmentRows) -> Chart:
    by_origin = [row for row in rows.by_method[rows.lead][:-1] if row["reserve"] is not None][-60:]
    labels, latest, reserve = ([row[key] for row in by_origin] for key in ("origin", "latest", "reserve"))

    def draw(axes: Axes) -> None:
        places = range(len(labels))
        falls = np.minimum(reserve, 0)
        axes.bar(places, latest, color=MUTED, label="Latest")
        axes.bar(places, np.maximum(reserve, 0), bottom=latest, color=PALETTE[0], label="Reserve")
        if falls.any():  # in one colour, a fall from the latest would look like a rise to it
            axes.bar(places, falls, bottom=latest, color=PALETTE[1], label="Negative reserve, off the latest")
        step = len(labels) // (10 if len(labels[0]) == 4 else 7) + 1
        names_on(axes, "x", labels[::step], range(0, len(labels), step))
        amounts_on(axes, "y", rows.unit)

    return chart(rows.title("Ultimate by origin"), draw, caption=f"Method: {method_name(rows.lead)}.")


def development(rows: SegmentRows) -> Chart | None:
    cells = rows.of(tables.TRIANGLES, f"measure = {literal(rows.measure)} AND value IS NOT NULL")
    curves = [list(group) for _, group in groupby(cells, key=lambda row: row["origin"])][-ORIGINS_DRAWN:]
    if not curves:
        return None

    def draw(axes: Axes) -> None:
        for at, curve in enumerate(curves):
            colour = colormaps["Blues"](0.3 + 0.7 * (at + 1) / len(curves))
            points = [row["age"] for row in curve], [row["value"] for row in curve]
            axes.plot(*points, "o-", color=colour, lw=1, ms=3, markevery=[-1])
        oldest = max(curve[-1]["age"] for curve in curves)
        grain = math.gcd(*(row["age"] for row in cells))
        step = next((months for months in (1, 3, 6, 12, 24, 60) if max(oldest / 10, grain) <= months), 120)
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.set_xlabel("Age, in months")
        amounts_on(axes, "y", rows.unit)

    caption = f"From {curves[0][0]['origin']}, the palest, to {curves[-1][0]['origin']}."
    return chart(rows.title("Development by origin"), draw, caption=caption)


def ranges(rows: SegmentRows) -> Chart | None:
    quantiles = rows.of(tables.RESERVE_QUANTILES)
    levels = sorted({row["level"] for row in quantiles})

    def draw(axes: Axes) -> None:
        for name, group in groupby(quantiles, key=lambda row: row["method"]):
            points = sorted((levels.index(row["level"]), row["reserve"]) for row in group)
            axes.plot(*zip(*points, strict=True), "o-", ms=4, label=method_name(name))
        shown = range(0, len(levels), len(levels) // 12 + 1)
        names_on(axes, "x", [percent(levels[at]) for at in shown], shown)
        axes.set_xlabel("Probability that this reserve is enough")
        amounts_on(axes, "y", rows.unit)

    return chart(rows.title("Range of the total reserve"), draw) if quantiles else None


def percentiles(tests: pd.DataFrame) -> Chart | None:
    if tests["percentile"].isna().all():
        return None
    backtest = km.reserving.Backtest(tests.assign(method=tests["method"].map(method_name)), pd.DataFrame(), 0.9)

    def draw(axes: Axes) -> None:
        backtest.plot(axes)
        percents_on(axes, "x", "Where the outcomes should fall")
        percents_on(axes, "y", "Where they fell")

    caption = "Sound ranges follow the diagonal. Below it, reserves were too high; in an S, ranges too narrow."
    return chart("Back-test: percentiles of the outcomes", draw, caption=caption)


def _bars(axes: Axes, labels: list[str], values: list[float], unit: str, colours: list[str] | None = None) -> None:
    axes.barh(range(len(labels)), values, color=colours, height=0.65)
    names_down(axes, labels)
    axes.locator_params(axis="x", nbins=5)
    amounts_on(axes, "x", unit)
