"""A loss model's frequency: the counts by year, their periodogram, and the families compared."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tasks.analyses.loss_models.frequency import tables
from tasks.analyses.loss_models.frequency.findings import SIGNIFICANT
from tasks.analyses.loss_models.tails.tables import LOSS_HISTORY
from tasks.analyses.loss_models.wording import from_threshold
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Note, Rows, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on
from tasks.stages.report.charts.style import INK, MUTED
from tasks.stages.report.numbers import shown, with_error
from tasks.stages.report.sections import in_segment, of_segment

_ANSWERS = {True: "yes", False: "no"}
_TESTS = {
    "trend": "Trend: growth a year",
    "season": "Season: rise and fall about the mean",
    "over_dispersion": "Over-dispersion: spread of a year's rate",
}


def blocks(results: Results[Any], segment: str | None, above: float) -> list[Grid | Chart | Note]:
    here = in_segment(segment)
    titled = partial(of_segment, segment=segment)
    (fit,) = results.rows(tables.FREQUENCY_FITS, here)
    years = results.rows(tables.YEARLY_COUNTS, f"{here} ORDER BY first_day")
    ranges = results.rows(LOSS_HISTORY, f"{here} AND measure = 'count' ORDER BY first_day")
    tests = results.rows(tables.FREQUENCY_TESTS, here)
    shown_blocks: list[Grid | Chart | Note] = []
    if len(years) > 1:
        shown_blocks.append(
            chart(titled("Recorded losses by year"), partial(_draw_years, years, ranges), caption=_summary(fit, above))
        )
    else:
        shown_blocks.append(Note(text=_summary(fit, above)))
    if any(row["test"] == "season" and (row["modelled"] or row["p_value"] < SIGNIFICANT) for row in tests):
        powers = results.rows(tables.PERIODOGRAMS, f"{here} ORDER BY cycles_a_year")
        caption = "Of the counts less their trend. A peak at one cycle a year is a season."
        shown_blocks.append(chart(titled("Periodogram"), partial(_draw_periodogram, powers), caption=caption))
    if tests:
        fields = (
            column("test", "Departure"),
            column("estimate", "Estimate", "percent", error="std_error"),
            column("std_error", "Standard error", "percent", error="std_error"),
            column("p_value", "p-value", "p_value"),
            column("modelled", "Allowed for"),
        )
        rows = ({**row, "test": _TESTS[row["test"]], "modelled": _ANSWERS[row["modelled"]]} for row in tests)
        shown_blocks.append(grid(titled("Counts against a steady Poisson process"), rows, *fields))
    if families := results.rows(tables.FREQUENCY_FAMILIES, here):
        fields = (
            column("family", "Family"),
            column("selected", "Selected"),
            column("aic", "AIC", "ratio"),
            column("variance", "Variance", "ratio"),
            column("status", "Status"),
        )
        shown_blocks.append(grid(titled("Frequency families"), families, *fields, folded=True))
        shown_blocks.append(
            grid(
                titled("Frequency parameters"),
                results.rows(tables.FREQUENCY_PARAMETERS, here),
                column("family", "Family"),
                column("parameter", "Parameter"),
                *with_its_error("estimate", "Estimate", "ratio", error="std_error"),
                folded=True,
            )
        )
    return shown_blocks


def _summary(fit: dict[str, Any], above: float) -> str:
    sizes = from_threshold(above) if above else "of all sizes"
    rate = f"{with_error(fit['rate'], 'amount', fit['std_error'])} losses {sizes} a year ({fit['family']})"
    if fit["basis"] == "stated":
        return f"The stated frequency is {rate}."
    seen = f"{fit['losses']:,} losses from {fit['observed_from']} to {fit['observed_to']}"
    if fit["basis"] == "predicted":
        return (
            f"The source's {seen} predict {shown(fit['observed_rate'])} recorded a year for the target, and so {rate}."
        )
    trend = f", by the trend, from {fit['projected_from']}," if fit["basis"] == "trend" else ""
    return f"{seen} make {shown(fit['observed_rate'])} recorded a year, and so{trend} {rate}."


def _draw_years(rows: Rows, ranges: Rows, axes: Axes) -> None:
    years = [row["first_day"].year for row in rows]
    axes.bar(years, [row["recorded"] for row in rows], color=MUTED, label="Recorded")
    axes.plot(years, [row["expected"] for row in rows], label="Expected by the fitted frequency")
    if ranges:
        lows = [row["low"] for row in ranges]
        axes.vlines(years, lows, [row["high"] for row in ranges], color=INK, lw=0.8, label="95% range")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    amounts_on(axes, "y", "Losses")


def _draw_periodogram(rows: Rows, axes: Axes) -> None:
    axes.plot([row["cycles_a_year"] for row in rows], [row["power"] for row in rows], lw=1)
    axes.set(xlabel="Cycles a year", ylabel="Power, relative to the average")
    axes.set_ylim(bottom=0)
