"""A segment's link ratios as a heat map, with those that the checks doubt outlined."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tasks.analyses.reserving import tables
from tasks.stages.report.blocks import Chart, Rows
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import names_on
from tasks.stages.report.charts.style import ALARM
from tasks.stages.report.sections.reserving.rows import SegmentRows
from warehouse.database import literal

ORIGINS_DRAWN = 18
AGES_DRAWN = 10
Cell = tuple[str, int]  # origin and age


def heat_map(rows: SegmentRows, suspects: Rows) -> Chart | None:
    links = pd.DataFrame(rows.of(tables.LINK_RATIOS))
    if links.empty or links["ratio"].isna().all():
        return None
    every = links.pivot(index="origin", columns="age", values="ratio").dropna(how="all")
    flagged = [cell for cell in flagged_links(rows, suspects) if cell[0] in every.index and cell[1] in every.columns]
    ratios = _window(every, flagged[0] if flagged else None)
    left_out = set(links.loc[~links["used"], ["origin", "age"]].itertuples(index=False, name=None))
    spread = every.std().where(every.std() > 1e-12)
    scores = ((every - every.median()) / spread).fillna(0).where(every.notna()).loc[ratios.index, ratios.columns]

    def draw(axes: Axes) -> None:
        axes.pcolormesh(scores.to_numpy(), cmap="RdBu_r", vmin=-6, vmax=6, edgecolors="white", linewidth=0.5)
        origins = list(ratios.index)
        ages = list(map(int, ratios.columns))
        values = ratios.to_numpy()
        for row, column in np.argwhere(ratios.notna()).tolist():
            text = _written(values[row, column])
            cell = (origins[row], ages[column])
            shown = f"({text})" if cell in left_out else text
            axes.text(column + 0.5, row + 0.5, shown, size=7.5, ha="center", va="center", in_layout=False)
            if cell in flagged:
                axes.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=ALARM, lw=1.3, clip_on=False))
        names_on(axes, "x", map(str, ages), np.arange(len(ages)) + 0.5)
        names_on(axes, "y", origins, np.arange(len(origins)) + 0.5)
        axes.set(xlabel="From age, in months", ylim=(len(origins), 0), frame_on=False)
        axes.tick_params(length=0)

    caption = "Red is high for its age, and blue low."
    if flagged:
        caption += " Outlined: named by a finding."
    if left_out:
        caption += " Brackets: left out."
    if ratios.shape != every.shape:
        caption += " The workbook has them all."
    return chart(rows.title("Link ratios"), draw, caption=caption)


def flagged_links(rows: SegmentRows, suspects: Rows) -> list[Cell]:
    """The links into and out of each suspect cell, the gravest finding's first."""
    own = [
        suspect
        for suspect in suspects
        if rows.segment in (None, suspect["segment"]) and suspect["column_name"] in (None, rows.measure)
    ]
    cells = rows.of(tables.TRIANGLES, f"measure = {literal(rows.measure)}") if own else []
    ages = sorted({cell["age"] for cell in cells})
    age_before = dict(zip(ages[1:], ages, strict=False))
    return list(
        dict.fromkeys(
            (cell["origin"], age)
            for suspect in own
            for cell in cells
            if all(suspect[key] in (None, cell[key]) for key in ("origin", "age", "valuation"))
            for age in (age_before.get(cell["age"]), cell["age"])
            if age is not None
        )
    )


def _window(ratios: pd.DataFrame, around: Cell | None) -> pd.DataFrame:
    """The newest origins at the first ages, moved as little as will bring a cell into view."""
    top = max(len(ratios) - ORIGINS_DRAWN, 0)
    left = 0
    if around:
        top = min(top, list(ratios.index).index(around[0]))
        left = max(list(map(int, ratios.columns)).index(around[1]) + 2 - AGES_DRAWN, 0)
    window = ratios.iloc[top : top + ORIGINS_DRAWN, left : left + AGES_DRAWN]
    return window.dropna(how="all").dropna(how="all", axis="columns")


def _written(ratio: float) -> str:
    places = 3 if abs(ratio) < 10 else 1 if abs(ratio) < 100 else 0
    return f"{ratio:,.{places}f}"
