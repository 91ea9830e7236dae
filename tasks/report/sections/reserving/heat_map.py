"""A segment's link ratios as a heat map, with those that the checks doubt outlined."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tasks.report.blocks import Chart
from tasks.report.charts import ALARM, INK, chart
from tasks.report.sections.reserving.rows import Rows, SegmentRows
from tasks.reserving import tables
from warehouse.database import literal

ORIGINS_DRAWN, AGES_DRAWN = 18, 10
Cell = tuple[str, int]  # origin and age


def heat_map(rows: SegmentRows, suspects: Rows) -> Chart | None:
    links = pd.DataFrame(rows.of(tables.LINK_RATIOS))
    if links.empty or links["ratio"].isna().all():
        return None
    every = links.pivot(index="origin", columns="age", values="ratio").dropna(how="all")
    doubted = [cell for cell in doubted_links(rows, suspects) if cell[0] in every.index and cell[1] in every.columns]
    ratios = _window(every, doubted[0] if doubted else None)
    left_out = set(links.loc[~links["used"], ["origin", "age"]].itertuples(index=False, name=None))
    spread = every.std().where(every.std() > 1e-12)
    scores = ((every - every.median()) / spread).fillna(0).where(every.notna()).loc[ratios.index, ratios.columns]

    def draw(axes: Axes) -> None:
        axes.pcolormesh(scores.to_numpy(), cmap="RdBu_r", vmin=-6, vmax=6, edgecolors="white", linewidth=0.5)
        for row, column in np.argwhere(ratios.notna()).tolist():
            ratio, cell = ratios.to_numpy()[row, column], (ratios.index[row], int(ratios.columns[column]))
            text = f"{ratio:.3f}" if abs(ratio) < 10 else f"{ratio:,.0f}" if abs(ratio) >= 100 else f"{ratio:.1f}"
            style: dict[str, Any] = {"color": INK, "ha": "center", "va": "center", "size": 7.5, "in_layout": False}
            axes.text(column + 0.5, row + 0.55, f"({text})" if cell in left_out else text, **style)
            if cell in doubted:
                axes.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=ALARM, lw=1.3, clip_on=False))
        axes.set_xticks(np.arange(ratios.shape[1]) + 0.5, map(str, ratios.columns))
        axes.set_yticks(np.arange(len(ratios)) + 0.5, ratios.index, size=7.5)
        axes.set(xlabel="From age, in months", ylim=(len(ratios), 0), frame_on=False)
        axes.tick_params(length=0)
        axes.grid(visible=False)

    caption = "Red is high for its age, and blue low." + " Outlined: named by a finding." * bool(doubted)
    caption += " Brackets: left out." * bool(left_out) + " The workbook has them all." * (ratios.shape != every.shape)
    return chart(rows.title("Link ratios"), draw, caption=caption)


def doubted_links(rows: SegmentRows, suspects: Rows) -> list[Cell]:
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
    top, left = max(len(ratios) - ORIGINS_DRAWN, 0), 0
    if around:
        top = min(top, list(ratios.index).index(around[0]))
        left = max(list(map(int, ratios.columns)).index(around[1]) + 2 - AGES_DRAWN, 0)
    window = ratios.iloc[top : top + ORIGINS_DRAWN, left : left + AGES_DRAWN]
    return window.dropna(how="all").dropna(how="all", axis="columns")
