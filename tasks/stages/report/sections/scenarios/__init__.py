"""A scenario: its annual loss, what that is most sensitive to, and the network behind it."""

from collections import defaultdict
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from tasks.analyses.scenarios import tables
from tasks.analyses.scenarios.settings import BASE, ScenarioSettings
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Note, Rows, Section, column, grid
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, cut, in_money, names_down
from tasks.stages.report.charts.style import INK
from tasks.stages.report.numbers import percent, shown
from tasks.stages.report.sections.scenarios.network import draw_network

BARS_DRAWN = 9
NODES_DRAWN = 16
CASES_DRAWN = 6
_BASE_ONLY = f"WHERE case_name = '{BASE}'"


def section(results: Results[ScenarioSettings]) -> Section:
    settings = results.settings
    money = results.money.describe()
    level = max(results.settings.levels)
    cases: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in results.rows(tables.SCENARIO_LOSSES, f"WHERE level IS NULL OR level = '{level!r}'"):
        cases[row["case_name"]] |= {"case": row["case_name"], row["measure"]: row["value"], "error": row["grid_error"]}
    base = cases[BASE]
    var = f"VaR {percent(level)}"
    basis = f"computed to within {base['error']:,.2g}" if base["error"] else "exact"
    known = "; ".join(f"{node} is {' or '.join(map(_state, states))}" for node, states in settings.evidence.items())

    given = f"Given that {known}." if known else ""
    curves = partial(_draw_curves, results.rows(tables.SCENARIO_CURVES), list(cases)[:CASES_DRAWN], money)
    blocks: list[Grid | Chart | Note] = [chart("Annual loss", curves, caption=given)]
    changes = results.rows(tables.SCENARIO_SENSITIVITIES)
    if moved := [row for row in changes if row["factor"] and row["status"] == "ok"]:
        blocks.append(_tornado(moved, base, level, settings.sensitivity_step, money))
    scenario = settings.cases()[BASE]
    if len(scenario.parents) <= NODES_DRAWN:
        yearly = {name for name, node in settings.nodes.items() if node.yearly}
        caption = f"loss = {settings.loss}." + (" Shaded nodes are drawn once a year." if yearly else "")
        blocks.append(chart("The network", partial(draw_network, scenario, yearly), caption=caption))
    figures = (
        column("mean", "Annual mean", "amount"),
        column("var", var, "amount"),
        column("tvar", f"TVaR {percent(level)}", "amount"),
    )
    sizes = (column("count", "Losses a year", "amount"), column("mean_severity", "Mean loss", "amount"))
    blocks.append(grid("Cases", cases.values(), column("case", "Case"), *sizes, *figures))
    blocks += _details(results)
    if changes:
        rows = ({**row, "what": _what(row), "why": None if row["status"] == "ok" else row["status"]} for row in changes)
        why = [column("why", "Why there is no figure")] if any(row["status"] != "ok" for row in changes) else []
        blocks.append(grid("One input at a time", rows, column("what", "Change"), *figures, *why, folded=True))
    headline = Headline(label=f"Annual loss, {var}", value=base["var"], basis=basis)
    return Section(title="Scenario", headlines=[headline], blocks=blocks)


def _details(results: Results[ScenarioSettings]) -> list[Grid]:
    classes = results.rows(tables.SCENARIO_CLASSES, _BASE_ONLY)
    by_class = grid(
        "Exposure classes",
        classes,
        column("exposure_class", "Class"),
        column("exposures", "Exposed", "count"),
        column("losses", "Losses a year", "amount"),
        column("mean", "Mean annual loss", "amount"),
    )
    nodes = grid(
        "Nodes",
        results.rows(tables.SCENARIO_NODES, _BASE_ONLY),
        column("node", "Node"),
        column("state", "State"),
        column("probability", "Probability", "percent"),
        column("given_loss", "Given a loss", "percent"),
        folded=True,
    )
    severity = grid(
        "One loss",
        results.rows(tables.SCENARIO_SEVERITIES, "ORDER BY amount DESC LIMIT 10000"),
        column("amount", "Amount", "amount"),
        column("probability", "Probability", "percent"),
        folded=True,
    )
    return [by_class, nodes, severity] if len(classes) > 1 else [nodes, severity]


def _state(state: bool | float | str) -> str:
    return ("no", "yes")[state] if isinstance(state, bool) else state if isinstance(state, str) else f"{state:.15g}"


def _input(row: dict[str, Any]) -> str:
    if row["change"] == "number":
        return "exposures" if row["state"] == "all" else f"exposures: {row['state']}"
    if row["change"] == "values":
        return f"values of {row['node']}"
    return "P(occurrence)" if row["node"] == "occurrence" else f"P({row['node']} = {row['state']})"


def _what(row: dict[str, Any]) -> str:
    return (
        f"{_input(row)} {row['factor'] - 1:+.3%}".replace(".000", "")
        if row["factor"]
        else f"{row['node']} fixed at {row['state']}"
    )


def _draw_curves(rows: Rows, cases: list[str], money: str, axes: Axes) -> None:
    for case in cases:
        own = [row for row in rows if row["case_name"] == case]
        label = cut(case.replace("_", " "), 34) if len(cases) > 1 else None
        axes.semilogx([row["return_period"] for row in own], [row["var"] for row in own], label=label)
    amounts_on(axes, "x", "Exceeded once in so many years")
    amounts_on(axes, "y", money)
    axes.set_ylim(bottom=0)


def _tornado(rows: Rows, base: dict[str, Any], level: float, step: float, money: str) -> Chart:
    """Of TVaR, since a discrete VaR moves in jumps or not at all."""
    shifts: dict[str, dict[bool, float]] = defaultdict(lambda: {False: 0.0, True: 0.0})
    for row in rows:
        shifts[_input(row)][row["factor"] > 1] = row["tvar"] - base["tvar"]
    largest = sorted(shifts, key=lambda name: -max(map(abs, shifts[name].values())))[:BARS_DRAWN]

    def draw(axes: Axes) -> None:
        for up, name in ((False, "Down"), (True, "Up")):
            widths = [shifts[each][up] for each in largest]
            axes.barh(range(len(largest)), widths, 0.6, label=f"{name} {percent(step)}")
        names_down(axes, largest)
        axes.axvline(0, color=INK, lw=0.8)
        amounts_on(axes, "x", in_money("Change", money))

    caption = f"One input at a time, from a TVaR of {shown(base['tvar'])} {money}".strip() + "."
    return chart(f"What moves TVaR {percent(level)} most", draw, caption=caption)
