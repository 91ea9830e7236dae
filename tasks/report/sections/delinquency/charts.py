"""The charts of the section on delinquent mortgages."""

from itertools import accumulate
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from tasks.report.blocks import Chart
from tasks.report.charts import INK, MUTED, PALETTE, amounts_on, chart, compact, percents_on

CELLS_SHOWN = 6
STEPS = {"status_and_exposure": "Status and exposure", "lost": "Lost to holes", "new": "New notices"}


def step_name(step: str) -> str:
    return STEPS.get(step, step.capitalize())


def roll_forward_chart(title: str, steps: list[dict[str, Any]], money: str) -> Chart:
    opening, *changes, closing = steps
    shown = [opening, *(step for step in changes if step["amount"]), closing]
    amounts = [step["amount"] for step in shown]
    starts = [0, *accumulate(amounts[:-2]), 0]

    def draw(axes: Axes) -> None:
        colours = [MUTED, *(PALETTE[1] if amount > 0 else PALETTE[2] for amount in amounts[1:-1]), PALETTE[0]]
        bars = axes.barh([step_name(step["step"]) for step in shown], amounts, left=starts, color=colours)
        for bar, start, amount in zip(bars, starts, amounts, strict=True):
            place = (max(start, start + amount), bar.get_y() + bar.get_height() / 2)
            axes.annotate(compact(float(f"{amount:.3g}")), place, (3, 0), textcoords="offset points", va="center")
        axes.set_xlim(0, 1.15 * max(accumulate(amounts[:-1])) or 1)
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        amounts_on(axes, "x", money)

    return chart(title, draw, caption="Loans move at last month's rates and severity; then those are renewed.")


def cohort_chart(title: str, cohorts: pd.DataFrame, estimates: pd.DataFrame) -> Chart:
    months = pd.date_range(cohorts["cohort"].min(), cohorts["cohort"].max(), freq="MS")
    total = cohorts.groupby("cohort")[["delinquent", "cures", "claims"]].sum().reindex(months)
    resolved = total["claims"] / (total["claims"] + total["cures"])
    expected = (estimates["claim_rate"] * estimates["delinquent"]).groupby(estimates["cohort"]).sum(skipna=False)
    marker = "o" if len(months) <= 24 else None

    def draw(axes: Axes) -> None:
        least, most = total["claims"] / total["delinquent"], 1 - total["cures"] / total["delinquent"]
        axes.fill_between(months, least, most, color=MUTED, alpha=0.45, lw=0, label="Still possible")
        axes.plot(months, resolved, color=PALETTE[1], marker=marker, label="Resolved only")
        if len(expected):
            rate = expected.reindex(months) / total["delinquent"]
            axes.plot(months, rate, color=PALETTE[0], marker=marker, label="Estimated")
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=9))  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_ylim(0, 1.02)
        percents_on(axes, "y", "Delinquent loans that claim")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)

    caption = "All statuses together. Cures come sooner than claims, so the resolved-only rate sags in young cohorts."
    return chart(title, draw, caption=caption)


def status_chart(title: str, factors: list[dict[str, Any]]) -> Chart:
    sizes: dict[str | None, int] = {}
    for row in factors:
        if " / " not in (row["cell"] or ""):
            sizes[row["cell"]] = sizes.get(row["cell"], 0) + row["delinquent"]
    largest = sorted(sizes, key=lambda cell: -sizes[cell])[: CELLS_SHOWN + 1]
    cells = sorted(largest, key=lambda cell: (cell is not None, not str(cell).startswith("<"), str(cell)))
    statuses = list(dict.fromkeys(row["status"] for row in factors))

    def draw(axes: Axes) -> None:
        for place, cell in enumerate(cells):
            rows = [row for row in factors if row["cell"] == cell and row["claim_rate"] is not None]
            axes.errorbar(
                [statuses.index(row["status"]) + 0.09 * (place - (len(cells) - 1) / 2) for row in rows],
                [row["claim_rate"] for row in rows],
                [row["std_error"] or 0 for row in rows],
                fmt="o" if cell else "s",
                color=PALETTE[place - 1] if cell else INK,
                markersize=4,
                label=cell or "All loans",
            )
        axes.set_xticks(range(len(statuses)), statuses)
        axes.set_ylim(0, 1.02)
        axes.set_xlabel("Status")
        percents_on(axes, "y", "Chance of a claim")
        if len(cells) > 1:
            axes.legend(loc="upper left", ncols=2)

    return chart(title, draw, caption="Allowing for open trips; a whisker is one standard error.")


def scenario_chart(title: str, scenarios: list[dict[str, Any]], money: str) -> Chart:
    shown = scenarios[:12]

    def draw(axes: Axes) -> None:
        names, reserves, errors = ([row[key] for row in shown] for key in ("scenario", "reserve", "std_error"))
        colours = [PALETTE[0], *[MUTED] * (len(shown) - 1)]
        axes.barh(names, reserves, xerr=errors, color=colours, height=0.6, error_kw={"lw": 0.8})
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        amounts_on(axes, "x", money)

    return chart(title, draw, caption="The best estimate comes first; a whisker is one standard error.")
