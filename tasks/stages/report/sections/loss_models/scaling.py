"""A source scaled to the target firm: its losses against size, its counts, and the regressions compared."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tasks.analyses.loss_models.scaling import tables
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Note, Rows, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, in_money, percents_on
from tasks.stages.report.charts.style import INK, MUTED, PALETTE
from tasks.stages.report.numbers import shown, with_error
from tasks.stages.report.sections import in_segment, of_segment
from warehouse.database import literal

POINTS_DRAWN = 300


def blocks(results: Results[Any], segment: str | None) -> list[Grid | Chart | Note]:
    here = in_segment(segment)
    sources = dict.fromkeys(row["source"] for row in results.rows(tables.SCALING_TARGETS, here))
    return [
        block
        for source in sources
        for block in _source_blocks(results, f"{here} AND source = {literal(source)}", source, segment)
    ]


def _source_blocks(results: Results[Any], here: str, source: str, segment: str | None) -> Iterator[Grid | Chart | Note]:
    losses = results.frame(tables.SCALED_LOSSES, here)
    target = results.rows(tables.SCALING_TARGETS, here)
    regressions, coefficients = (
        results.rows(t, here) for t in (tables.SCALING_REGRESSIONS, tables.SCALING_COEFFICIENTS)
    )
    described = ", ".join(f"{row['column_name']} {row['label'] or shown(row['value'])}" for row in target)
    summary = (
        f"{len(losses):,} losses of {source} are scaled to a firm with {described}, by factors from "
        f"{shown(losses['factor'].min())} to {shown(losses['factor'].max())}."
    )
    if losses["size"].notna().all():
        draw = partial(_draw_losses, losses, target[0], results.money.describe())
        yield chart(of_segment(f"Scaling {source}", segment), draw, caption=summary)
    else:
        yield Note(text=summary)
    for count in results.rows(tables.PREDICTED_COUNTS, here):
        caption = (
            f"The target is predicted {with_error(count['rate'], 'amount', count['std_error'])} recorded losses a year."
        )
        if count["own_losses"] is not None:
            caption += f" In all it had {count['own_losses']:,}, where {shown(count['own_expected'])} were expected."
        draw = partial(_draw_counts, results.rows(tables.COUNT_PROBABILITIES, f"{here} ORDER BY losses"))
        yield chart(of_segment(f"Yearly counts in {source}", segment), draw, caption=caption)
    fields = (
        column("response", "Of"),
        column("model", "Regression"),
        column("selected", "Used"),
        column("term", "Term"),
        *with_its_error("estimate", "Coefficient", "ratio", error="std_error"),
        column("r_squared", "R\N{SUPERSCRIPT TWO}", "percent"),
        column("over_dispersion_p", "p of Poisson", "p_value"),
    )
    rows = (row for regression in regressions for row in _terms(regression, coefficients))
    caption = "\N{PLUS-MINUS SIGN} is one robust standard error."
    yield grid(of_segment(f"Scaling regressions of {source}", segment), rows, *fields, caption=caption)


def _terms(regression: dict[str, Any], coefficients: Rows) -> Rows:
    if regression["status"] != "ok":
        return [regression | {"term": regression["status"]}]
    own = [row for row in coefficients if all(row[key] == regression[key] for key in ("response", "model"))]
    return [regression | row for row in own if row["term"] != "constant" or len(own) == 1]


def _draw_losses(losses: pd.DataFrame, target: dict[str, Any], money: str, axes: Axes) -> None:
    spread = np.unique(np.linspace(0, len(losses) - 1, POINTS_DRAWN).round().astype(int))
    drawn = losses.sort_values(["size", "amount"]).iloc[spread]
    axes.loglog(drawn["size"], drawn["amount"], ".", color=MUTED, ms=4, label="As recorded")
    axes.loglog(drawn["size"], drawn["scaled_amount"], ".", color=PALETTE[0], ms=3, label="Scaled")
    axes.axvline(target["value"], color=PALETTE[1], label="Target")
    amounts_on(axes, "x", f"The firm's {target['column_name']}")
    amounts_on(axes, "y", in_money("Loss", money))


def _draw_counts(rows: Rows, axes: Axes) -> None:
    losses = [row["losses"] for row in rows]
    seen = [row for row in rows if row["observed"]]
    axes.semilogy([row["losses"] for row in seen], [row["observed"] for row in seen], ".", color=INK, label="All firms")
    lines = (
        ("poisson", "Poisson", MUTED),
        ("negative_binomial", "Negative binomial", PALETTE[0]),
        ("target", "Target", PALETTE[1]),
    )
    for key, label, color in lines:
        if rows[0][key] is not None:
            axes.plot(losses, [row[key] for row in rows], color=color, label=label)
    axes.set(xlabel="Recorded losses in a year", ylim=(seen[-1]["observed"] / 5, 1.3))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    percents_on(axes, "y", "Years with at least so many")
