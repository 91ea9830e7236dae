"""Capital: each risk alone and together, solvency, and the allocation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tasks.analyses.capital.settings import CapitalSettings
from tasks.analyses.capital.tables import ALLOCATIONS, CAPITAL_REQUIREMENTS, RISK_MEASURES, TOTAL
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Rows, Section, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, cut, names_down, percents_on
from tasks.stages.report.charts.style import INK, MUTED, PALETTE
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections.simulated import ERROR_CAPTION, MEASURE_NAMES

METHOD_NAMES = {
    "percentile_layer": "Percentile layer",
    "percentile_layer_tvar": "Percentile layer, TVaR",
    "co_tvar": "Co-TVaR",
    "co_var": "Co-VaR",
    "stand_alone": "Stand-alone",
    "stand_alone_tvar": "Stand-alone, TVaR",
    "mean_proportional": "Mean-proportional",
}
RISKS_DRAWN = 7


def section(results: Results[CapitalSettings]) -> Section:
    risks: dict[str, dict[str, Any]] = {}
    for row in results.rows(RISK_MEASURES):
        figures = {row["measure"]: row["value"], f"{row['measure']}_std_error": row["std_error"]}
        risks.setdefault(row["risk"], {"risk": row["risk"], "basis": row["basis"]}).update(figures)
    total = risks.pop(TOTAL)
    largest = sorted(risks.values(), key=lambda row: -row["var"])
    level = percent(results.settings.level)
    allocations = results.rows(ALLOCATIONS)
    requirements = [
        row | {"name": f"{MEASURE_NAMES[row['measure']]} {level}{', net of the mean' if row['net_of_mean'] else ''}"}
        for row in results.rows(CAPITAL_REQUIREMENTS)
    ]
    alone = grid(
        "Each risk alone, and the total",
        [*largest, total],
        column("risk", "Risk"),
        column("basis", "Basis"),
        *with_its_error("mean", "Mean"),
        *with_its_error("var", f"VaR {level}"),
        *with_its_error("tvar", f"TVaR {level}"),
        limit=len(risks) + 1,
        total_last=True,
    )
    blocks: list[Any] = [_diversification_chart(results, largest, total)]
    if allocations and len(risks) > 1:
        blocks.append(_allocation_chart(allocations, [row["risk"] for row in largest]))
    blocks += [_requirements_grid(results, requirements), alone, *_allocation_grids(results, allocations)]
    return Section(title="Capital", headlines=_headlines(requirements, total["basis"]), blocks=blocks)


def _headlines(requirements: Rows, basis: str) -> list[Headline]:
    gross = [row for row in requirements if not row["net_of_mean"]]
    headlines = [
        Headline(
            label=f"Capital, {row['name']}",
            value=row["diversified"],
            error=row["diversified_std_error"],
            basis=basis,
            tracked_as=f"{row['measure']}, total",
        )
        for row in gross
    ]
    ratio = gross[0]["solvency_ratio"]
    if ratio is not None:
        error = gross[0]["solvency_ratio_std_error"]
        basis = f"own funds over {gross[0]['name']}"
        headlines.append(
            Headline(
                label="Solvency ratio",
                value=ratio,
                style="percent",
                error=error,
                basis=basis,
                tracked_as="solvency ratio",
            )
        )
    return headlines


def _diversification_chart(results: Results[CapitalSettings], largest: Rows, total: dict[str, Any]) -> Chart:
    steps = {row["risk"]: row["var"] for row in largest[:RISKS_DRAWN]}
    if others := largest[RISKS_DRAWN:]:
        steps[f"{len(others)} more"] = sum(row["var"] for row in others)
    colours = list(PALETTE[: len(steps)])
    steps["Diversification"] = total["var"] - sum(steps.values())

    def draw(axes: Axes) -> None:
        widths = np.array(list(steps.values()))
        axes.barh(range(len(steps)), widths, 0.6, widths.cumsum() - widths, color=[*colours, MUTED])
        axes.barh(len(steps), total["var"], 0.6, color=INK)
        axes.use_sticky_edges = False
        funds = results.settings.own_funds
        if funds is not None:
            axes.axvline(funds, color=INK, ls="--", lw=1)
        names_down(axes, [*steps, "Total"])
        axes.locator_params(axis="x", nbins=6)
        amounts_on(axes, "x", results.money.describe())

    title = f"From each risk's VaR {percent(results.settings.level)} to the total's"
    caption = "" if results.settings.own_funds is None else "The dashed line is own funds."
    return chart(title, draw, caption=caption, height=3.2)


def _allocation_chart(rows: Rows, risks: list[str]) -> Chart:
    methods = list(dict.fromkeys(row["method"] for row in rows))
    names = [*risks[:RISKS_DRAWN], f"{len(risks) - RISKS_DRAWN} more"] if len(risks) > RISKS_DRAWN else risks
    shares = np.zeros((len(names), len(methods)))
    for row in rows:
        shares[min(risks.index(row["risk"]), RISKS_DRAWN), methods.index(row["method"])] += row["share"]

    def draw(axes: Axes) -> None:
        axes.use_sticky_edges = False  # or a tiny share ends the axis just short of 100%
        charges, credits = np.zeros((2, len(methods)))
        for name, share, colour in zip(names, shares, PALETTE, strict=False):
            starts = np.where(share < 0, credits, charges)
            axes.barh(range(len(methods)), share, 0.6, starts, color=colour, label=cut(name, 34))
            charges = charges + share.clip(min=0)
            credits = credits + share.clip(max=0)
        names_down(axes, [METHOD_NAMES[method] for method in methods])
        percents_on(axes, "x", "")

    return chart("Each risk's share of the capital, by method", draw, height=3.2)


def _requirements_grid(results: Results[CapitalSettings], rows: Rows) -> Grid:
    fields = [*with_its_error("diversified", "Diversified"), *with_its_error("benefit", "Benefit")]
    if results.settings.own_funds is not None:
        fields += with_its_error("solvency_ratio", "Solvency ratio", "percent")
    years = rows[0]["simulations"]
    return grid(
        "Capital",
        rows,
        column("name", "Measure"),
        *with_its_error("stand_alone", "Stand-alone"),
        *fields,
        caption=f"From {years:,} simulated years. {ERROR_CAPTION}" if years else "Exact, from weighted scenarios.",
    )


def _allocation_grids(results: Results[CapitalSettings], rows: Rows) -> list[Grid]:
    fields = [
        column("risk", "Risk"),
        column("capital", "Capital", "amount", error="capital_std_error"),
        *with_its_error("share", "Share", "percent"),
        column("net_capital", "Net of the mean", "amount", error="net_capital_std_error"),
    ]
    caption = ""
    rate = results.settings.cost_of_capital
    if rate is not None:
        fields.append(column("premium", "Premium", "amount", error="premium_std_error"))
        fields.append(column("risk_load", "Risk load", "amount", error="risk_load_std_error"))
        caption = f"Premium is the mean plus the risk load, at a cost of capital of {percent(rate)}."
    named: Rows = [row | {"method": METHOD_NAMES[row["method"]]} for row in rows]
    first = sorted((row for row in named if row["method"] == named[0]["method"]), key=lambda row: -row["capital"])
    others = named[len(first) :]
    return [grid(f"Allocation: {row['method']}", first, *fields, caption=caption) for row in first[:1]] + [
        grid("Allocation by the other methods", others, column("method", "Method"), *fields, folded=True)
    ]
