"""The charts of the section on delinquent mortgages."""

from collections.abc import Sequence
from itertools import accumulate

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from keelmark.calendar import month_index
from tasks.stages.report.blocks import Chart, Rows
from tasks.stages.report.charts import chart, write_beside
from tasks.stages.report.charts.scales import amounts_on, compact, cut, names_down, names_on, percents_on
from tasks.stages.report.charts.style import INK, MUTED, PALETTE

CELLS_SHOWN = 6
STEPS = {"status_and_exposure": "Status and exposure", "lost": "Lost to holes", "new": "New notices"}


def step_name(step: str) -> str:
    return STEPS.get(step, step.capitalize())


def months_across(axes: Axes, first: int, last: int) -> None:
    """From one `month_index` to another."""
    steps = {step: 6 if step < 12 else 10 for step in (1, 2, 3, 6, 12, 24, 60)}  # with the most labels that fit
    step = next((step for step, most in steps.items() if last - first < most * step), 120)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(
        lambda month, _: f"{month // 12:.0f}" if step >= 12 else f"{month // 12:.0f}-{month % 12 + 1:02.0f}"
    )
    axes.set_xlim(first - 0.5, last + 0.5)


def roll_forward_chart(title: str, steps: Rows, money: str) -> Chart:
    opening, *changes, closing = steps
    shown = [opening, *(step for step in changes if step["amount"]), closing]
    amounts = [step["amount"] for step in shown]
    starts = [0, *accumulate(amounts[:-2]), 0]

    def draw(axes: Axes) -> None:
        colours = [MUTED, *(PALETTE[1] if amount > 0 else PALETTE[2] for amount in amounts[1:-1]), PALETTE[0]]
        axes.barh(range(len(shown)), amounts, left=starts, color=colours)
        names_down(axes, [step_name(step["step"]) for step in shown])
        axes.set_xlim(0, 1.15 * max(accumulate(amounts[:-1])) or 1)
        amounts_on(axes, "x", money)
        for place, (start, amount) in enumerate(zip(starts, amounts, strict=True)):
            write_beside(axes, max(start, start + amount), place, compact(float(f"{amount:.3g}")))

    return chart(title, draw, caption="Loans move at last month's rates and severity; then those are renewed.")


def cohort_chart(title: str, cohorts: pd.DataFrame, estimates: pd.DataFrame) -> Chart:
    months = pd.date_range(cohorts["cohort"].min(), cohorts["cohort"].max(), freq="MS")
    total = cohorts.groupby("cohort")[["delinquent", "cures", "claims"]].sum().reindex(months)
    resolved = total["claims"] / (total["claims"] + total["cures"])
    expected = (estimates["claim_rate"] * estimates["delinquent"]).groupby(estimates["cohort"]).sum(skipna=False)
    places = list(map(month_index, months))
    marker = "o" if len(months) <= 24 else None

    def draw(axes: Axes) -> None:
        least = total["claims"] / total["delinquent"]
        most = 1 - total["cures"] / total["delinquent"]
        axes.fill_between(places, least, most, color=MUTED, alpha=0.45, lw=0, label="Still possible")
        axes.plot(places, resolved, color=PALETTE[1], marker=marker, label="Resolved only")
        if len(expected):
            rate = expected.reindex(months) / total["delinquent"]
            axes.plot(places, rate, color=PALETTE[0], marker=marker, label="Estimated")
        months_across(axes, places[0], places[-1])
        axes.set_ylim(0, 1.02)
        percents_on(axes, "y", "Delinquent loans that claim")

    caption = "All statuses together. Cures come sooner than claims, so the resolved-only rate sags in young cohorts."
    return chart(title, draw, caption=caption)


def status_chart(title: str, factors: Rows, dimensions: Sequence[str]) -> Chart:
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
                label=cut(cell or "All loans") if len(cells) > 1 else None,
            )
        names_on(axes, "x", statuses)
        axes.set_ylim(0, 1.02)
        axes.set_xlabel("Status")
        percents_on(axes, "y", "Chance of a claim")

    split = f"Colours split the loans by {dimensions[0]}. " if len(cells) > 1 else ""
    return chart(title, draw, caption=f"{split}Allowing for open trips; a whisker is one standard error.")


def scenario_chart(title: str, scenarios: Rows, money: str) -> Chart:
    shown = scenarios[:12]

    def draw(axes: Axes) -> None:
        names, reserves, errors = ([row[key] for row in shown] for key in ("scenario", "reserve", "std_error"))
        colours = [PALETTE[0], *[MUTED] * (len(shown) - 1)]
        axes.barh(range(len(shown)), reserves, xerr=errors, color=colours, height=0.6, error_kw={"lw": 0.8})
        names_down(axes, names)
        amounts_on(axes, "x", money)

    return chart(title, draw, caption="The best estimate comes first; a whisker is one standard error.")
