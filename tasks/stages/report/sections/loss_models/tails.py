"""A loss model against its own history, its recorded part, and other thresholds and families. Part of its section."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.tails import tables
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Row, Rows, column, grid
from tasks.stages.report.charts import chart, write_beside
from tasks.stages.report.charts.scales import amounts_on, compact, in_money, names_down, names_on
from tasks.stages.report.charts.style import ALARM, INK, MUTED, PALETTE
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections import in_segment, of_segment

_MEASURES = {"total": "Total", "count": "Number of losses", "largest": "Largest loss"}
_TESTS = {"worst_year": "Worst year", "years_outside": "Years outside the 95% range", "whole_period": "Whole period"}
_PARTS = {"recorded": "Recorded part", "all": "All sizes, extrapolated", "reported": "Actually reported"}
_COLOURS = {"nothing": PALETTE[0], "family": PALETTE[7], "threshold": PALETTE[1]}
_YEARS_NAMED = 8
_WIDEST = 4  # times the model's own VaR


def blocks(results: Results[LossModelSettings], segment: str | None, *, charts: bool) -> Iterator[Grid | Chart]:
    here = in_segment(segment)
    titled = partial(of_segment, segment=segment)
    money = results.money_of(segment).describe()
    years = results.rows(tables.LOSS_HISTORY, f"{here} ORDER BY first_day")
    others = results.rows(tables.TAIL_SENSITIVITY, here)
    if charts:
        yield from _history_charts(years, segment, money)
    if charts and len(drawn := [row for row in others if row["var"]]) > 1:
        title = titled(f"Annual VaR {percent(drawn[0]['level'])} by family and threshold")
        caption = (
            "Dark blue is the model, and light blue the other families that fit. Orange chooses a family again above "
            "a higher threshold, and keeps the model's losses below it."
        )
        yield chart(title, partial(_draw_others, drawn, money), caption=caption, height=max(3.0, 0.22 * len(drawn)))
    if parts := results.rows(tables.ANNUAL_LOSS_PARTS, here):
        yield _parts(titled("Recorded part and extrapolated whole"), parts)
    if years:
        yield _tests(titled("Tests against history"), results.rows(tables.LOSS_HISTORY_TESTS, here))
    if len(others) > 1:
        yield _others(titled("Annual VaR by family and threshold, in figures"), others)


def _history_charts(years: Rows, segment: str | None, money: str) -> Iterator[Chart]:
    for measure in ("total", "largest"):  # the counts are drawn with the frequency
        name = _MEASURES[measure]
        if rows := [row for row in years if row["measure"] == measure]:
            outside = sum(map(_is_outside, rows))
            caption = f"Recorded losses only. {outside} of {len(rows)} years are outside the model's 95% range."
            title = of_segment(f"History against the model: {name.lower()}", segment)
            yield chart(title, partial(_draw_years, rows, in_money(name, money)), caption=caption)


def _is_outside(row: Row) -> bool:
    return bool(min(row["chance_as_low"], row["chance_as_high"]) < 0.025)


def _draw_years(rows: Rows, label: str, axes: Axes) -> None:
    places = range(len(rows))
    lows = [row["low"] for row in rows]
    highs = [row["high"] for row in rows]
    axes.bar(
        places, [high - low for low, high in zip(lows, highs, strict=True)], 0.6, lows, color=MUTED, label="95% range"
    )
    axes.plot(places, [row["median"] for row in rows], color=PALETTE[0], lw=1.2, label="Median")
    for is_outside, colour, name in ((False, INK, "Actual"), (True, ALARM, "Actual, outside")):
        if own := [place for place in places if _is_outside(rows[place]) == is_outside]:
            axes.plot(own, [rows[place]["actual"] for place in own], "o", color=colour, ms=4, label=name)
    named = places[:: -(-len(rows) // _YEARS_NAMED)]
    is_calendar = all(row["first_day"].month == 1 for row in rows[1:])
    names_on(axes, "x", [rows[place]["first_day"].strftime("%Y" if is_calendar else "%Y-%m") for place in named], named)
    axes.set_ylim(0, 1.06 * max(*highs, *(row["actual"] for row in rows)))
    amounts_on(axes, "y", label)


def _draw_others(rows: Rows, money: str, axes: Axes) -> None:
    widest = _WIDEST * rows[0]["var"]
    widths = [min(row["var"], widest) for row in rows]
    axes.barh(range(len(rows)), widths, 0.7, color=[_COLOURS[row["varies"]] for row in rows])
    names_down(axes, map(_name, rows))
    axes.locator_params(axis="x", nbins=5)
    amounts_on(axes, "x", money)
    for place, row in enumerate(rows):
        figure = _rounded(row["var"])
        write_beside(axes, widths[place], place, figure + (" (cut off)" if row["var"] > widest else ""))


def _rounded(value: float) -> str:
    return compact(float(f"{value:.3g}"))


def _name(row: Row) -> str:
    above = f"from {_rounded(row['threshold'])}: "
    return f"{above if row['varies'] == 'threshold' else ''}{row['family']}"


def _parts(title: str, parts: Rows) -> Grid:
    return grid(
        title,
        (row | {"part": _PARTS[row["part"]] + (" (modelled)" if row["modelled"] else "")} for row in parts),
        column("part", "Losses"),
        column("above", "From", "amount"),
        column("rate", "Losses a year", "amount"),
        column("mean", "Annual mean", "amount"),
        column("var", f"VaR {percent(parts[0]['level'])}", "amount", error="var_error"),
        caption="Gross, by FFT.",
    )


def _tests(title: str, tests: Rows) -> Grid:
    def named(row: Row) -> Row:
        verdict = "implausible" if row["implausible"] else ""
        return row | {"measure": _MEASURES[row["measure"]], "test": _TESTS[row["test"]], "verdict": verdict}

    return grid(
        title,
        map(named, tests),
        column("measure", "Figure"),
        column("test", "Test"),
        column("first_day", "Year from", "date"),
        column("actual", "Actual", "amount"),
        column("expected", "Expected", "amount"),
        column("p_value", "p", "p_value"),
        column("verdict", "Verdict"),
        folded=not any(row["implausible"] for row in tests),
    )


def _others(title: str, others: Rows) -> Grid:
    return grid(
        title,
        others,
        column("varies", "What varies"),
        column("family", "Family"),
        column("threshold", "Fitted from", "amount"),
        column("losses", "Losses", "count"),
        column("var", f"VaR {percent(others[0]['level'])}", "amount", error="var_error"),
        column("note", "Note"),
        folded=True,
    )
