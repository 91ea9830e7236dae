"""A loss model's annual losses: gross and net, each layer, and the FFT's check. Part of its section."""

from typing import Any

from matplotlib.axes import Axes

from tasks.analyses.loss_models.annual.tables import (
    ANNUAL_LOSS_CHECKS,
    ANNUAL_LOSSES,
    ANNUAL_REINSURANCE,
    ANNUAL_SIMULATIONS,
)
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Note, Rows, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, names_on
from tasks.stages.report.charts.style import INK, PALETTE
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections import in_segment, of_segment
from tasks.stages.report.sections.simulated import ERROR_CAPTION, MEASURE_NAMES


def blocks(results: Results[LossModelSettings], segment: str | None) -> list[Grid | Chart | Note]:
    """A chart first, then tables; nothing if the segment's simulation was refused."""
    here = in_segment(segment)
    gross = results.rows(ANNUAL_LOSSES, f"{here} ORDER BY level NULLS FIRST, measure DESC")
    if not gross:
        return []
    reinsurance = results.rows(ANNUAL_REINSURANCE, f"{here} ORDER BY level")
    checks = results.rows(ANNUAL_LOSS_CHECKS, here)
    (run,) = results.rows(ANNUAL_SIMULATIONS, here)
    net = [row for row in reinsurance if row["part"] == "net"]

    def draw(axes: Axes) -> None:
        places = {level: place for place, level in enumerate(sorted({row["level"] for row in gross} - {None}))}

        def points(rows: Rows, measure: str, key: str = "value") -> tuple[list[int], list[float]]:
            chosen = [row for row in rows if row["measure"] == measure and row["level"] in places]
            return [places[row["level"]] for row in chosen], [row[key] for row in chosen]

        for rows, suffix, style in ((gross, ", gross" if net else "", "o-"), (net, ", net", "s--")):
            for measure, colour in zip(("var", "tvar"), PALETTE, strict=False):
                line = points(rows, measure)
                if line[0]:
                    axes.plot(*line, style, color=colour, ms=4, label=MEASURE_NAMES[measure] + suffix)
        if exact := [row for row in checks if row["part"] != "recoveries"]:
            label = "VaR by FFT, parameters fixed" if run["parameter_draws"] else "VaR by FFT"
            axes.plot(*points(exact, "var", "fft"), "o", color=INK, mfc="none", ms=9, mew=0.8, label=label)
        names_on(axes, "x", map(percent, places))
        axes.set_xlabel("Level")
        amounts_on(axes, "y", results.money.describe())

    return [
        chart(of_segment("Annual loss", segment), draw, caption=_how(run, checks)),
        _layers(segment, reinsurance),
        _figures(segment, gross, net, checks),
    ]


def _how(run: dict[str, Any], checks: Rows) -> str:
    shared = f", sharing {run['parameter_draws']} draws of the parameters" if run["parameter_draws"] else ""
    agreeing = sum(row["agrees"] for row in checks)
    verdict = f"The FFT agrees on {agreeing} of {len(checks)} figures." if checks else "The FFT could not check them."
    return f"From {run['simulations']:,} simulated years{shared}. {verdict}"


def _figures(segment: str | None, gross: Rows, net: Rows, checks: Rows) -> Grid:
    by_fft = {(row["measure"], row["level"]): row for row in checks if row["part"] == "gross"}
    after = {(row["measure"], row["level"]): {"net": row["value"], "net_std_error": row["std_error"]} for row in net}
    rows = []
    for row in gross:
        key = row["measure"], row["level"]
        name = MEASURE_NAMES[row["measure"]] + (f" {percent(row['level'])}" if row["level"] else "")
        rows.append(by_fft.get(key, {}) | row | after.get(key, {}) | {"name": name})
    return grid(
        of_segment("Annual loss in figures", segment),
        rows,
        column("name", "Measure"),
        *with_its_error("value", "Gross", error="std_error"),
        column("fft", "By FFT, parameters fixed", "amount", error="fft_error"),
        *(with_its_error("net", "Net") if net else ()),
        caption=ERROR_CAPTION,
        folded=True,
    )


def _layers(segment: str | None, reinsurance: Rows) -> Grid:
    layers: dict[str, dict[str, Any]] = {}
    for row in reinsurance:
        if row["layer"] and row["level"] is None:
            key = row["part"] if row["measure"] == "mean" else row["measure"]
            figures = {key: row["value"], f"{key}_std_error": row["std_error"]}
            layers.setdefault(row["layer"], {"layer": row["layer"]}).update(figures)
    shown = {
        "reinstatement_premium": "Mean reinstatement premium",
        "attachment_probability": "Years with a recovery",
        "exhaustion_probability": "Years exhausted",
    }
    return grid(
        of_segment("Reinsurance", segment),
        sorted(layers.values(), key=lambda row: int(row["layer"].partition(":")[0])),
        column("layer", "Layer"),
        *with_its_error("recoveries", "Mean recovery"),
        *(
            column(key, title, "percent" if key.endswith("probability") else "amount", error=f"{key}_std_error")
            for key, title in shown.items()
        ),
    )
