"""The pictures of a portfolio analysis."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch
from matplotlib.ticker import FixedLocator
from numpy.typing import NDArray

from tasks.stages.report.blocks import Chart, Rows
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import Direction, amounts_on, compact, cut, in_money, names_on, percents_on
from tasks.stages.report.charts.style import ALARM, INK, MUTED, PALETTE

BARS = "Bars are two standard errors."
MOST_LABELS = 26
FEWEST_ROWS = 30  # for a cell's mean to be coloured


def profile(title: str, bins: Rows, mean: str | None) -> Chart:
    def draw(axes: Axes) -> None:
        _label_bins(axes, "x", bins)
        if mean is None:
            axes.bar(range(len(bins)), _values(bins, "row_count"))
            amounts_on(axes, "y", "Rows")
            return
        axes.errorbar(range(len(bins)), _values(bins, "mean"), 2 * _values(bins, "std_error"), fmt="o", ms=4, lw=1)
        amounts_on(axes, "y", mean)
        _shade_volume(axes, _values(bins, "row_count"))

    return chart(title, draw, caption=f"{BARS} Grey is the histogram of rows." if mean else "")


def two_way(title: str, cells: Rows, mean: str | None) -> Chart:
    across = sorted({cell["bin"]: cell for cell in cells}.items())
    second = [{key.removeprefix("second_"): cell[key] for key in cell if key.startswith("second_")} for cell in cells]
    up = sorted({cell["bin"]: cell for cell in second}.items())
    counts = _values(cells, "row_count")
    values = np.where(counts >= FEWEST_ROWS, _values(cells, "mean"), np.nan) if mean else counts
    if np.isnan(values).all():
        values = counts
        mean = None
    table = np.full((len(up), len(across)), np.nan)
    places = (np.unique(_values(cells, key), return_inverse=True)[1] for key in ("second_bin", "bin"))
    table[tuple(places)] = values

    def draw(axes: Axes) -> None:
        image = axes.imshow(table, cmap="viridis_r", origin="lower", aspect="auto", interpolation="none")
        amounts_on(axes.figure.colorbar(image).ax, "y", mean or "Rows")
        _label_bins(axes, "x", [cell for _, cell in across])
        _label_bins(axes, "y", [cell for _, cell in up])
        axes.set(xlabel=cells[0]["variable"], ylabel=cells[0]["second_variable"])

    return chart(title, draw, caption=f"Cells of under {FEWEST_ROWS} rows are left white." if mean else "")


def relativities(title: str, levels: Rows) -> Chart:
    value = np.where(_values(levels, "claims") > 0, _values(levels, "relativity"), np.nan)
    reach = np.exp(2 * np.nan_to_num(_values(levels, "std_error") / value))

    def draw(axes: Axes) -> None:
        axes.axhline(1, color=INK, lw=1)
        axes.errorbar(range(len(levels)), value, [value - value / reach, value * reach - value], fmt="o", ms=4, lw=1)
        # A thin level's vast error must not flatten the rest.
        axes.set(ylim=(None, min(axes.get_ylim()[1], 1.6 * np.nanmax(value))))
        amounts_on(axes, "y", "Relativity")
        _label_bins(axes, "x", [level | {"label": level["level"]} for level in levels])
        _shade_volume(axes, _values(levels, "exposure"))

    return chart(title, draw, caption=f"{BARS} Grey is the exposure.")


def lift(title: str, bands: Rows, premium: str | None, verdict: str) -> Chart:
    def draw(axes: Axes) -> None:
        band = _values(bands, "band")
        axes.errorbar(
            band, _values(bands, "loss_ratio"), 2 * _values(bands, "std_error"), fmt="o", ms=4, lw=1, label="Actual"
        )
        axes.plot(band, _values(bands, "predicted"), ".-", lw=1, label="Predicted")
        axes.locator_params(axis="x", integer=True, nbins=10)
        axes.set_xlabel("Band of equal premium, from the best score to the worst")
        percents_on(axes, "y", f"Losses over {premium or 'those the plan expects'}")

    return chart(title, draw, caption=f"{verdict} {BARS}")


def demand(title: str, bands: Rows) -> Chart:
    def draw(axes: Axes) -> None:
        ratio = _values(bands, "price_ratio")
        axes.errorbar(
            ratio, _values(bands, "acceptance"), 2 * _values(bands, "std_error"), fmt="o", ms=4, lw=1, label="Actual"
        )
        axes.plot(ratio, _values(bands, "fitted"), label="Fitted")
        percents_on(axes, "x", "Price over the market's")
        percents_on(axes, "y", "Accepted")

    return chart(title, draw, caption=f"Customers differ from band to band, so this is not the effect of price. {BARS}")


def frontier(title: str, points: Rows, floor: float, money: str, basis: str) -> Chart:
    current, chosen, *corners = points
    corners = sorted([*corners, chosen], key=lambda point: point["volume"])
    share = _values(corners, "volume") / current["volume"]
    profit = _values(corners, "profit")
    error = 2 * _values(corners, "profit_change_std_error")

    def draw(axes: Axes) -> None:
        axes.plot(share, profit, label="Frontier")
        axes.fill_between(share, profit - error, profit + error, color=PALETTE[0], alpha=0.15, lw=0)
        axes.plot(1, current["profit"], "s", color=INK, label="Today's rates")
        axes.plot(chosen["volume"] / current["volume"], chosen["profit"], "o", color=PALETTE[1], label="Chosen")
        if floor >= min(share[0], 1):
            axes.axvline(floor, color=ALARM, ls=":", lw=1, label="Volume floor")
        percents_on(axes, "x", "Expected policies, as a share of today's")
        amounts_on(axes, "y", in_money("Expected profit", money))

    return chart(title, draw, caption=f"{basis} The band is two standard errors of the gain over today's rates.")


def _values(rows: Rows, key: str) -> NDArray[np.float64]:
    return np.array([row[key] for row in rows], dtype=np.float64)


def _shade_volume(axes: Axes, volume: NDArray[np.float64]) -> None:
    """Along the foot of the chart, under the points."""
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(FixedLocator([tick for tick in axes.get_yticks() if low <= tick <= high]))
    axes.set(ylim=(low - 0.25 * (high - low), high), xlim=(-0.5, len(volume) - 0.5))
    heights = 0.18 * volume / volume.max()
    edges = np.arange(len(volume) + 1) - 0.5
    axes.add_artist(StepPatch(heights, edges, color=MUTED, alpha=0.6, lw=0, transform=axes.get_xaxis_transform()))


def _label_bins(axes: Axes, direction: Direction, bins: Rows) -> None:
    """Many bands are marked at their edges, anything else at its middle."""
    is_banded = len(bins) > 4 and any(row["lower"] != row["upper"] for row in bins)
    marks: dict[float, str] = {}
    for place, row in enumerate(bins):
        if not is_banded or row["lower"] == row["upper"]:
            marks[place] = cut(row["label"])
        elif row["lower"] is not None:
            marks[place - 0.5] = compact(row["lower"])
    most = MOST_LABELS if direction == "x" and not is_banded else MOST_LABELS // 2
    places = list(marks)[:: math.ceil(len(marks) / most)]
    names_on(axes, direction, [marks[place] for place in places], places)
