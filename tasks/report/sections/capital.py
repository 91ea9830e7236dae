"""Capital: each risk alone and together, and the allocation."""

import numpy as np
from matplotlib.axes import Axes

from tasks.capital import ALLOCATIONS, RISK_MEASURES, TOTAL, CapitalSettings
from tasks.job import Results
from tasks.report.blocks import Chart, Grid, Headline, Note, Section, column, grid
from tasks.report.charts import amounts_on, chart
from tasks.report.numbers import percent


def section(results: Results[CapitalSettings]) -> Section:
    level = percent(results.settings.level)
    risks: dict[str, dict[str, object]] = {}
    for row in results.rows(RISK_MEASURES):
        figures = {row["measure"]: row["value"], f"{row['measure']}_error": row["std_error"]}
        risks.setdefault(row["risk"], {"risk": row["risk"], "basis": row["basis"]}).update(figures)
    measures = {"mean": "Mean", "var": f"VaR {level}", "tvar": f"TVaR {level}"}
    fields = [
        column(key, title, "amount", error=f"{name}_error")
        for name, label in measures.items()
        for key, title in ((name, label), (f"{name}_error", "\N{PLUS-MINUS SIGN}"))
    ]
    caption = "\N{PLUS-MINUS SIGN} is one Monte Carlo standard error."
    alone = grid(
        "Each risk alone, and the total",
        risks.values(),
        column("risk", "Risk"),
        column("basis", "Basis"),
        *fields,
        total_last=True,
        caption=caption,
    )
    headlines = [
        Headline(
            label=f"Capital, {measures[row['measure']]}",
            value=row["value"],
            error=row["std_error"],
            basis=row["basis"],
        )
        for row in results.rows(RISK_MEASURES, f"WHERE risk = '{TOTAL}' AND measure <> 'mean'")
    ]
    return Section(title="Capital", headlines=headlines, blocks=[*_allocation(results), alone])


def _allocation(results: Results[CapitalSettings]) -> list[Grid | Chart | Note]:
    rows = results.rows(ALLOCATIONS)
    methods, risks = list(dict.fromkeys(row["method"] for row in rows)), results.settings.risks
    if not rows:
        return []

    def draw(axes: Axes) -> None:
        thickness = 0.8 / len(methods)
        for place, method in enumerate(methods):
            capital = [row["capital"] for row in rows if row["method"] == method]
            axes.barh(np.arange(len(risks)) + place * thickness, capital, thickness, label=method.replace("_", " "))
        axes.set_yticks(np.arange(len(risks)) + thickness * (len(methods) - 1) / 2, risks)
        axes.invert_yaxis()
        amounts_on(axes, "x", results.money.describe())
        axes.legend()

    fields = (
        column("method", "Method"),
        column("risk", "Risk"),
        column("capital", "Capital", "amount"),
        column("share", "Share", "percent", error="share_std_error"),
    )
    return [
        chart("Allocation of the VaR", draw, height=max(3, 0.5 * len(risks))),
        grid("Allocation", rows, *fields),
    ]
