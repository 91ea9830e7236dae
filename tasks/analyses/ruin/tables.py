"""The tables of a ruin analysis."""

from warehouse.schema import integer, number, table, text

HORIZON = number("horizon", "In years.")
CAPITAL = number("initial_capital", "The capital at the start.")
PROBABILITY = (
    HORIZON,
    number("probability", "The share of simulated paths that were ruined."),
    number("std_error", "Its Monte Carlo standard error."),
    CAPITAL,
)
PREMIUM = number("premium", "The premium a year.")

RUIN = table(
    "ruin",
    "The probability that losses exceed capital plus premium at some time within the horizon.",
    *PROBABILITY,
    PREMIUM,
    number("time_to_ruin", "The mean time of those ruins, in years; null where fewer than two were seen."),
    number("time_to_ruin_std_error", "Its Monte Carlo standard error."),
    number("deficit", "The mean amount by which they left the surplus below zero."),
    number("deficit_std_error", "Its Monte Carlo standard error."),
)
RUIN_CURVE = table("ruin_curve", "The same probability over a range of capital, from the same paths.", *PROBABILITY)
RUIN_NAIVE = table(
    "ruin_naive",
    "The same probability under the fit that ignores the threshold, with the premium that this fit would set.",
    *PROBABILITY,
    PREMIUM,
    number("ratio", "The corrected fit's probability over this one; null where either saw no ruin."),
    number("ratio_std_error", "Its Monte Carlo standard error."),
)
RUIN_TARGETS = table(
    "ruin_targets",
    "The least capital, or the least loading, that holds the probability of ruin to the target.",
    HORIZON,
    number("target_probability", "The target."),
    text("solved_for", "initial_capital, at the stated loading; or loading, at the first stated capital."),
    number("value", "What is needed. A loading of -1 means that the capital is enough with no premium."),
    number("std_error", "Its Monte Carlo standard error."),
)
RUIN_PATHS = table(
    "ruin_paths",
    "The first few simulated paths as far as ruin, thinned for drawing, from the first stated capital.",
    integer("path", "The path's number, from 1."),
    integer("point", "The point's place along it, from 1."),
    number("time", "In years."),
    number("surplus", "Capital plus premium less losses."),
)
TABLES = (RUIN, RUIN_CURVE, RUIN_NAIVE, RUIN_TARGETS, RUIN_PATHS)
