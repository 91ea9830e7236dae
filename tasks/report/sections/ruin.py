"""Ruin by horizon."""

from matplotlib.axes import Axes

from tasks.job import Results
from tasks.report.blocks import Headline, Section, column, grid
from tasks.report.charts import chart, percents_on
from tasks.report.numbers import shown
from tasks.ruin import RUIN, RuinSettings


def section(results: Results[RuinSettings]) -> Section:
    rows = [{**row, "years": f"{row['horizon']:g}"} for row in results.rows(RUIN, "ORDER BY horizon")]
    last = rows[-1]
    basis = f"capital {shown(last['initial_capital'])}, yearly premium {shown(last['premium'])}"

    def draw(axes: Axes) -> None:
        errors = [2 * row["std_error"] for row in rows]
        axes.bar([row["years"] for row in rows], [row["probability"] for row in rows], 0.5, yerr=errors)
        axes.set_xlabel("Horizon in years")
        axes.set_ylim(bottom=0)
        percents_on(axes, "y", "Probability of ruin")

    fields = (
        column("years", "Horizon in years"),
        column("probability", "Probability", "percent", error="std_error"),
        column("std_error", "Standard error", "percent", error="std_error"),
    )
    label = f"Ruin within {last['years']} year{'s' * (last['horizon'] != 1)}"
    return Section(
        title="Ruin",
        headlines=[
            Headline(label=label, value=last["probability"], style="percent", error=last["std_error"], basis=basis)
        ],
        blocks=[
            chart("Probability of ruin", draw, caption="Whiskers are two Monte Carlo standard errors."),
            grid("By horizon", rows, *fields, caption=f"With {basis}."),
        ],
    )
