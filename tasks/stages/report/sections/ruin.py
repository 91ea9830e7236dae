"""Ruin: against capital, path by path, and what it would take to make it rarer."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tasks.analyses.ruin.settings import RuinSettings
from tasks.analyses.ruin.step import PART_OF_THE_LOSSES
from tasks.analyses.ruin.tables import RUIN, RUIN_CURVE, RUIN_NAIVE, RUIN_PATHS, RUIN_TARGETS
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Rows, Section, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, in_money, percents_on
from tasks.stages.report.charts.style import ALARM, INK, MUTED
from tasks.stages.report.numbers import percent, shown
from tasks.stages.report.sections.simulated import ERROR_CAPTION
from warehouse.tables import FINDINGS

HORIZONS_DRAWN = 5
PLACE = (column("initial_capital", "Initial capital", "amount"), column("horizon", "Years", "plain"))


def section(results: Results[RuinSettings]) -> Section:
    rows = results.rows(RUIN, "ORDER BY initial_capital, horizon")
    last = [row for row in rows if row["initial_capital"] == results.settings.initial_capital[0]][-1]
    amounts = f"capital {shown(last['initial_capital'])}, yearly premium {shown(last['premium'])}"
    basis = in_money(amounts, results.money.describe())
    if results.rows(FINDINGS, f"WHERE check_name = '{PART_OF_THE_LOSSES}'"):
        basis += ", without losses below the threshold"
    by_horizon = grid(
        "By horizon",
        rows,
        *PLACE,
        *with_its_error("probability", "Probability", "percent", error="std_error"),
        *with_its_error("time_to_ruin", "Mean years to ruin", "ratio"),
        *with_its_error("deficit", "Mean deficit at ruin"),
        caption=f"Before reinsurance, with a yearly premium of {shown(last['premium'])}. {ERROR_CAPTION}",
    )
    label = f"Ruin within {_years(last['horizon'])}"
    return Section(
        title="Ruin",
        headlines=[
            Headline(label=label, value=last["probability"], style="percent", error=last["std_error"], basis=basis)
        ],
        blocks=[*_curve(results), *_paths(results), by_horizon, _naive(results, rows), _targets(results)],
    )


def _years(horizon: float) -> str:
    return f"{horizon:g} {'year' if horizon == 1 else 'years'}"


def _curve(results: Results[RuinSettings]) -> list[Chart]:
    settings = results.settings
    points = results.frame(RUIN_CURVE, "WHERE probability > 0 ORDER BY initial_capital")
    horizons = np.unique(points["horizon"])
    if not len(horizons):
        return []

    def draw(axes: Axes) -> None:
        for horizon in horizons[np.unique(np.linspace(len(horizons) - 1, 0, HORIZONS_DRAWN).round().astype(int))]:
            capital, chance, error = (
                points[points["horizon"] == horizon][["initial_capital", "probability", "std_error"]].to_numpy().T
            )
            (line,) = axes.semilogy(capital, chance, ".-", ms=3, label=_years(horizon))
            low = np.maximum(chance - 2 * error, chance / 2)
            axes.fill_between(capital, low, chance + 2 * error, color=line.get_color(), alpha=0.2, lw=0)
        axes.axvline(settings.initial_capital[0], color=INK, ls="--", lw=1)
        if settings.target_probability:
            axes.axhline(settings.target_probability, color=ALARM, ls=":", lw=1, label="Target")
        amounts_on(axes, "x", in_money("Initial capital", results.money.describe()))
        percents_on(axes, "y", "Probability of ruin")

    return [
        chart(
            "Ruin against capital",
            draw,
            caption="The dashed line is the stated capital. Bands are two standard errors.",
        )
    ]


def _paths(results: Results[RuinSettings]) -> list[Chart]:
    points = groupby(results.rows(RUIN_PATHS, "ORDER BY path, point"), lambda row: row["path"])
    paths = [np.array([(row["time"], row["surplus"]) for row in rows]) for _, rows in points]
    ruined = [path for path in paths if path[-1, 1] < 0]

    def draw(axes: Axes) -> None:
        axes.add_collection(LineCollection([path for path in paths if path[-1, 1] >= 0], colors=MUTED, linewidths=0.7))
        axes.add_collection(LineCollection(ruined, colors=ALARM, linewidths=1))
        axes.axhline(0, color=INK, lw=1)
        highest = max(path[:, 1].max() for path in paths) or 1.0
        # One vast deficit must not flatten every other path.
        axes.set(xlim=(0, max(results.settings.horizons)), ylim=(-0.15 * highest, 1.05 * highest), xlabel="Years")
        amounts_on(axes, "y", in_money("Surplus", results.money.describe()))

    caption = f"The first {len(paths)} paths simulated. Those that end in ruin, {len(ruined)} here, are red."
    return [chart("Sample paths", draw, caption=caption)] if paths else []


def _naive(results: Results[RuinSettings], corrected: Rows) -> Grid:
    naive = results.rows(RUIN_NAIVE, "ORDER BY initial_capital, horizon")
    return grid(
        "What ignoring the threshold would give",
        (
            right | {f"naive_{key}": value for key, value in row.items()}
            for right, row in zip(corrected, naive, strict=False)
        ),
        *PLACE,
        *with_its_error("naive_probability", "Naive fit", "percent", error="naive_std_error"),
        *with_its_error("probability", "Corrected fit", "percent", error="std_error"),
        *with_its_error("naive_ratio", "Corrected over naive", "ratio"),
        caption="The naive fit takes the recorded losses to be all there are. Each fit sets its own premium.",
    )


def _targets(results: Results[RuinSettings]) -> Grid:
    settings = results.settings
    rows: dict[float, dict[str, Any]] = {}
    for row in results.rows(RUIN_TARGETS, "ORDER BY horizon"):
        needed = {row["solved_for"]: row["value"], f"{row['solved_for']}_std_error": row["std_error"]}
        rows.setdefault(row["horizon"], {"horizon": row["horizon"]}).update(needed)
    return grid(
        f"What holds the probability of ruin to {percent(settings.target_probability or 0)}",
        rows.values(),
        PLACE[1],
        *with_its_error("initial_capital", f"Capital, at a loading of {percent(settings.loading)}"),
        *with_its_error("loading", f"Or loading, at a capital of {shown(settings.initial_capital[0])}", "percent"),
    )
