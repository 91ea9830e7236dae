"""The tables of a loss model's simulated years."""

from warehouse.schema import SEGMENT, flag, integer, number, table, text

LEVEL = number("level", "The level of var or tvar; otherwise null.")
LAYER = text("layer", "The layer's number in `reinsurance` and its terms; null where the part is not one layer's.")

ANNUAL_LOSSES = table(
    "annual_losses",
    "Measures of each loss model's total loss in a year, before reinsurance.",
    SEGMENT,
    text("measure", "mean, var or tvar."),
    LEVEL,
    number("value", "The amount."),
    number("std_error", "Its Monte Carlo standard error; 0 for the mean of fixed parameters, which is exact."),
)
ANNUAL_REINSURANCE = table(
    "annual_reinsurance",
    "The same net of reinsurance, and what each layer pays and costs.",
    SEGMENT,
    text("part", "net (gross less recoveries plus reinstatement premiums), recoveries or reinstatement_premium."),
    LAYER,
    text("measure", "mean, var or tvar; for recoveries also attachment_probability and exhaustion_probability."),
    LEVEL,
    number("value", "The amount, or the probability in a year."),
    number("std_error", "Its Monte Carlo standard error."),
)
ANNUAL_LOSS_CHECKS = table(
    "annual_loss_checks",
    "Simulation set against the FFT, both with the parameters fixed at their estimates.",
    SEGMENT,
    text("part", "gross, net or recoveries."),
    LAYER,
    text("measure", "mean, var or tvar."),
    LEVEL,
    number("simulated", "The figure from the simulated years."),
    number("std_error", "Its Monte Carlo standard error."),
    number("fft", "The figure from the FFT; for the mean, the exact one."),
    number("fft_error", "How far it moves on a grid half as fine, plus the grid's resolution."),
    flag("agrees", "Whether the two are within 4.75 standard errors plus fft_error."),
)
ANNUAL_SIMULATIONS = table(
    "annual_simulations",
    "How each loss model's years were simulated, and the grid they were checked on.",
    SEGMENT,
    integer("simulations", "The years simulated."),
    integer("parameter_draws", "The sets of parameters that they share; null without parameter uncertainty."),
    number("grid_step", "The amount between two points of the FFT's grid; null where there is no FFT."),
    integer("grid_points", "The number of points."),
    number("grid_mean_error", "The grid's mean over the exact one, less 1, with losses capped at the grid's end."),
    number("grid_std_dev_error", "The same for the standard deviation."),
)
TABLES = (ANNUAL_LOSSES, ANNUAL_REINSURANCE, ANNUAL_LOSS_CHECKS, ANNUAL_SIMULATIONS)


def layer_label(place: int, name: str) -> str:
    return f"{place + 1}: {name}"
