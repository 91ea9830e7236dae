"""Where a segment's delinquent loans were a month later: cohort by cohort, and over all cohorts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch

from keelmark.calendar import month_index
from tasks.stages.report.blocks import Chart, Grid, Rows, column, grid
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import names_down
from tasks.stages.report.charts.style import ALARM, FAINT, PALETTE
from tasks.stages.report.sections import of_segment
from tasks.stages.report.sections.delinquency.charts import months_across

COLOURS = {"cure": PALETTE[2], "improve": "#a5d2bc", "stay": FAINT, "worsen": "#edb873", "claim": ALARM}
BAND = 0.88  # of the height between one status and the next


def blocks(moves: Rows, statuses: Sequence[str], segment: str | None) -> list[Grid | Chart]:
    """`moves` are rows of `roll_rates`, and `statuses` run from the mildest to the gravest."""
    if not moves:
        return []
    cohorts = by_cohort(moves, statuses)
    title = of_segment("Roll rates by cohort", segment)
    table = grid(
        title,
        (row | {"cohort": f"{row['cohort']:%Y-%m}"} for row in cohorts),
        column("cohort", "Cohort"),
        column("status", "Status"),
        column("loans", "Loans", "count"),
        *(column(way, way.capitalize(), "whole_percent") for way in COLOURS),
        caption="Shares of the loans whose state a month later is known. The view roll_rates has each next status.",
        folded=True,
    )
    seen = [status for status in statuses if any(row["status"] == status for row in cohorts)]
    return [
        _chart(title, cohorts, seen),
        _matrix(of_segment("Monthly roll rates, all cohorts together", segment), moves, statuses),
        table,
    ]


def by_cohort(moves: Rows, statuses: Sequence[str]) -> Rows:
    """The shares of each cohort and status that go each way, the latest cohort first."""
    counts: dict[tuple[date, int], Counter[str]] = defaultdict(Counter)
    for move in moves:
        way = move["next_status"]
        place = statuses.index(move["status"])
        if way not in ("cure", "claim"):
            step = statuses.index(way) - place
            way = "improve" if step < 0 else "worsen" if step > 0 else "stay"
        counts[move["cohort"], place][way] += move["loans"]
    return [
        {"cohort": cohort, "status": statuses[place], "loans": loans.total()}
        | {way: loans[way] / loans.total() for way in COLOURS}
        for (cohort, place), loans in sorted(counts.items(), key=lambda item: (-month_index(item[0][0]), item[0][1]))
    ]


def _chart(title: str, cohorts: Rows, statuses: list[str]) -> Chart:
    first = month_index(cohorts[-1]["cohort"])
    last = month_index(cohorts[0]["cohort"])
    shares = np.zeros((len(statuses), len(COLOURS), last - first + 1))
    for row in cohorts:
        shares[statuses.index(row["status"]), :, month_index(row["cohort"]) - first] = [row[way] for way in COLOURS]
    edges = np.arange(first, last + 2) - 0.5

    def draw(axes: Axes) -> None:
        for place, stacked in enumerate(np.where(shares > 0, shares.cumsum(axis=1), 0)):
            foot = place + BAND / 2
            # Each layer reaches the foot and is painted over the taller ones, which halves the points to store.
            for layer, ((way, colour), heights) in enumerate(zip(COLOURS.items(), stacked, strict=True)):
                band = StepPatch(foot - BAND * heights, edges, baseline=foot, color=colour, lw=0, zorder=-layer)
                band.set_label(None if place else way.capitalize())
                axes.add_artist(band)
        names_down(axes, statuses)
        months_across(axes, first, last)
        axes.set(xlabel="Cohort", ylabel="Status")

    caption = (
        "Where each month's delinquent loans were a month later. A band's full height is all the loans in its status."
    )
    return chart(title, draw, caption=caption, height=max(3.0, 0.45 * len(statuses)))


def _matrix(title: str, moves: Rows, statuses: Sequence[str]) -> Grid:
    counts: dict[str, Counter[str]] = {status: Counter() for status in statuses}
    for move in moves:
        counts[move["status"]][move["next_status"]] += move["loans"]
    seen = {move[key] for move in moves for key in ("status", "next_status")}
    targets = [name for name in ("cure", *statuses, "claim") if name in seen]
    rows = (
        {"status": status, "loans": loans.total()} | {f"to {name}": loans[name] / loans.total() for name in targets}
        for status, loans in counts.items()
        if loans
    )
    fields = (column(f"to {name}", f"To {name}", "tenth_percent") for name in targets)
    return grid(title, rows, column("status", "From"), column("loans", "Loan-months", "count"), *fields)
