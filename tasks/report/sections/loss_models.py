"""Loss models: the fitted tail against the data, the families compared, and the annual loss."""

import numpy as np
from matplotlib.axes import Axes

from tasks.job import Results
from tasks.loss_models.annual import ANNUAL_LOSSES
from tasks.loss_models.fit import FITTED_LOSSES, FREQUENCY_FITS, SEVERITY_FITS, SEVERITY_PARAMETERS
from tasks.loss_models.model import Model, models_of
from tasks.loss_models.settings import LossModelSettings
from tasks.report.blocks import Chart, Grid, Headline, Note, Section, column, grid
from tasks.report.charts import INK, amounts_on, chart, percents_on
from tasks.report.numbers import percent, shown, with_error
from tasks.report.sections import SEGMENTS_IN_DETAIL, of_segment
from warehouse.database import literal

POINTS_DRAWN = 120


def section(results: Results[LossModelSettings]) -> Section:
    models = models_of(results)
    blocks = [block for model in models[:SEGMENTS_IN_DETAIL] for block in _model_blocks(results, model)]
    if len(models) > SEGMENTS_IN_DETAIL:
        blocks.append(Note(text=f"{len(models) - SEGMENTS_IN_DETAIL} more segments are in the warehouse."))
    headlines = []
    if len(models) == 1 and not results.outcome.blocked_segments and not results.refused():
        for row in results.rows(ANNUAL_LOSSES, "WHERE measure = 'var' ORDER BY level DESC LIMIT 1"):
            label = f"Annual loss, VaR {percent(row['level'])}"
            headlines.append(
                Headline(label=label, value=row["value"], error=row["std_error"], basis=models[0].severity.family)
            )
    return Section(title="Loss model", headlines=headlines, blocks=blocks)


def _model_blocks(results: Results[LossModelSettings], model: Model) -> list[Grid | Chart | Note]:
    here = f"WHERE segment IS NOT DISTINCT FROM {literal(model.segment)}"
    annual = results.rows(ANNUAL_LOSSES, f"{here} ORDER BY measure, level")
    (frequency,) = results.rows(FREQUENCY_FITS, here)
    money = results.money.describe()

    def draw_annual(axes: Axes) -> None:
        for measure, name in (("var", "VaR"), ("tvar", "TVaR")):
            rows = [row for row in annual if row["measure"] == measure]
            values, errors = [row["value"] for row in rows], [2 * row["std_error"] for row in rows]
            axes.errorbar([percent(row["level"]) for row in rows], values, errors, fmt="o-", label=name)
        axes.set_xlabel("Level")
        amounts_on(axes, "y", money)
        axes.legend()

    blocks: list[Grid | Chart | Note] = []
    if results.settings.dataset:
        blocks.append(_tail_chart(results, model, here))
    blocks.append(
        chart(
            of_segment("Annual loss", model.segment),
            draw_annual,
            caption="Whiskers are two Monte Carlo standard errors.",
        )
    )
    rate = f"{with_error(frequency['rate'], 'amount', frequency['std_error'])} losses of all sizes a year"
    if results.settings.dataset:
        rate = (
            f"{frequency['losses']:,} losses from {frequency['observed_from']} to {frequency['observed_to']}: "
            f"{shown(frequency['observed_rate'])} a year above the threshold, and so {rate}"
        )
        blocks.append(_families_grid(results, model, here))
    blocks.append(Note(text=f"{rate}. {frequency['selection']}"))
    parameters = (
        column("parameter", "Parameter"),
        column("estimate", "Estimate", "ratio", error="std_error"),
    )
    error = column("std_error", "Standard error", "ratio", error="std_error")
    rows = results.rows(SEVERITY_PARAMETERS, here)
    return [
        *blocks,
        grid(
            of_segment("Parameters", model.segment),
            rows,
            column("family", "Family"),
            *parameters,
            error,
            folded=True,
        ),
    ]


def _families_grid(results: Results[LossModelSettings], model: Model, here: str) -> Grid:
    return grid(
        of_segment("Severity families", model.segment),
        results.rows(SEVERITY_FITS, f"{here} ORDER BY selected DESC, aic"),
        column("family", "Family"),
        column("selected", "Selected"),
        column("aic", "AIC", "ratio"),
        column("ks", "KS", "ratio"),
        column("ad", "AD", "ratio"),
        column("share_below_threshold", "Below threshold", "percent"),
        column("status", "Status"),
    )


def _tail_chart(results: Results[LossModelSettings], model: Model, here: str) -> Chart:
    losses = results.frame(FITTED_LOSSES, f"{here} ORDER BY amount DESC")
    amounts = losses["amount"].to_numpy()
    thresholds, counts = np.unique(losses["threshold"].to_numpy(), return_counts=True)
    ranks = np.unique(np.geomspace(1, len(amounts), POINTS_DRAWN).round().astype(int))
    sizes = np.geomspace(amounts[-1], amounts[0], POINTS_DRAWN)
    beyond = model.severity.log_survival(np.maximum.outer(sizes, thresholds)) - model.severity.log_survival(thresholds)

    def draw(axes: Axes) -> None:
        axes.loglog(amounts[ranks - 1], (ranks - 0.5) / len(amounts), ".", color=INK, ms=4, label="Recorded losses")
        axes.loglog(sizes, np.exp(beyond) @ counts / counts.sum(), label=model.severity.family)
        amounts_on(axes, "x", f"Loss {results.money.describe()}")
        percents_on(axes, "y", "Share of recorded losses above")
        axes.legend()

    return chart(of_segment("Fitted tail against the data", model.segment), draw)
