"""The pictures of a severity. Where several families are drawn, the selected one comes first."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from tasks.stages.report.blocks import Rows
from tasks.stages.report.charts import write_beside
from tasks.stages.report.charts.scales import amounts_on, compact, cut, in_money, names_down, names_on, percents_on
from tasks.stages.report.charts.style import INK, MUTED, PALETTE

BASES = {
    "corrected": "corrected",
    "naive": "naive",
    "without_reporting": "no under-reporting",
    "trimmed": "trimmed",
    "first_source": "first source alone",
}
_WIDEST_BAR = 3.0  # times the largest acceptable figure


def survival(by_family: Mapping[str, Rows], money: str, axes: Axes) -> None:
    data = next(iter(by_family.values()))
    axes.loglog(_of(data, "amount"), _of(data, "share_above"), ".", color=INK, ms=4, label="Recorded losses", zorder=3)
    _fitted_lines(axes, by_family, "amount", "fitted_share_above")
    axes.set_ylim(data[-1]["share_above"] / 4, 1.4)
    amounts_on(axes, "x", in_money("Loss", money))
    percents_on(axes, "y", "Share of recorded losses above")


def quantiles(by_family: Mapping[str, Rows], money: str, axes: Axes) -> None:
    data = next(iter(by_family.values()))
    ends = [data[0]["amount"], data[-1]["amount"]]
    axes.loglog(ends, ends, color=MUTED, lw=1)
    for place, (family, rows) in enumerate(by_family.items()):
        style: dict[str, Any] = {"ms": 3 if place else 6, "zorder": 2 if place else 3, "color": PALETTE[place]}
        axes.plot(_of(rows, "fitted_amount"), _of(rows, "amount"), ".", label=family, **style)
    axes.set_xlim(ends[0] / 1.5, min(axes.get_xlim()[1], 30 * ends[1]))
    amounts_on(axes, "x", in_money("Fitted quantile", money))
    amounts_on(axes, "y", in_money("Recorded loss", money))


def mean_excess(by_family: Mapping[str, Rows], money: str, axes: Axes) -> None:
    known = {family: [row for row in rows if row["mean_excess"] is not None] for family, rows in by_family.items()}
    data = next(iter(known.values()))
    axes.plot(_of(data, "amount"), _of(data, "mean_excess"), ".", color=INK, ms=4, label="Recorded losses", zorder=3)
    _fitted_lines(axes, known, "amount", "fitted_mean_excess")
    axes.set_ylim(0, 1.6 * max(_of(data, "mean_excess"), default=1.0))
    amounts_on(axes, "x", in_money("Loss", money))
    amounts_on(axes, "y", in_money("Mean excess", money))


def comparison(rows: Rows, money: str, axes: Axes) -> None:
    rows = sorted(rows, key=lambda row: (row["basis"] != "corrected", not row["selected"], not row["acceptable"]))
    labels = [row["family"] + ("" if row["basis"] == "corrected" else f", {BASES[row['basis']]}") for row in rows]
    widest = _WIDEST_BAR * max(row["var"] for row in rows if row["acceptable"] or row["selected"])
    widths = [min(row["var"], widest) for row in rows]
    axes.barh(range(len(rows)), widths, 0.7, color=list(map(_colour, rows)))
    names_down(axes, labels)
    axes.locator_params(axis="x", nbins=5)
    amounts_on(axes, "x", money)
    figures = [compact(float(f"{row['var']:.3g}")) + (" (cut off)" if row["var"] > widest else "") for row in rows]
    for place, figure in enumerate(figures):
        write_beside(axes, widths[place], place, figure)


def forecasts(rows: Rows, money: str, axes: Axes) -> None:
    yearly = all(row["first_day"].month == 1 for row in rows)
    names = [row["first_day"].strftime("%Y" if yearly else "%Y-%m") for row in rows]
    places = range(len(rows))
    step = math.ceil(len(rows) / (12 if yearly else 6))
    axes.vlines(places, _of(rows, "low"), _of(rows, "high"), color=MUTED, lw=7, label="95% range")
    axes.plot(places, _of(rows, "median"), "_", ms=11, label="Median")
    axes.semilogy(places, _of(rows, "actual"), "o", color=INK, ms=4, label="Actual")
    names_on(axes, "x", names[::step], places[::step])
    amounts_on(axes, "y", in_money("Total", money))


def curves(rows: Rows, money: str, axes: Axes) -> None:
    by_name: dict[str, Rows] = {}
    for row in (row for row in rows if row["amount"]):
        by_name.setdefault(", ".join(filter(None, [row["source"], row["category"]])), []).append(row)
    for colour, (name, points) in zip(PALETTE, by_name.items(), strict=False):
        stated = [place for place, point in enumerate(points) if point["stated"]]
        curve = _of(points, "amount"), _of(points, "probability")
        axes.semilogx(*curve, "o-", ms=4, markevery=stated, color=colour, label=cut(name, 34))
    axes.set_ylim(0, 1.05)
    amounts_on(axes, "x", in_money("Loss", money))
    percents_on(axes, "y", "Chance of being reported")


def _fitted_lines(axes: Axes, by_family: Mapping[str, Rows], x: str, y: str) -> None:
    for place, (family, rows) in enumerate(by_family.items()):
        if finite := [row for row in rows if row[y] is not None and 0 < row[y] < math.inf]:
            axes.plot(_of(finite, x), _of(finite, y), lw=1 if place else 2.2, color=PALETTE[place], label=family)


def _colour(row: dict[str, Any]) -> str:
    if row["basis"] != "corrected":
        return PALETTE[1]
    return PALETTE[0] if row["selected"] else PALETTE[7] if row["acceptable"] else MUTED


def _of(rows: Rows, key: str) -> list[Any]:
    return [row[key] for row in rows]
