"""The tables of a scenario. None of their figures is simulated."""

from warehouse.schema import number, table, text

_CASE = text("case_name", "base, or a name in what_if.")
_ERROR = number("grid_error", "How far the grid of amounts may have moved a VaR or TVaR; 0 where the figure is exact.")

SCENARIO_LOSSES = table(
    "scenario_losses",
    "Measures of each scenario's total loss in a year.",
    _CASE,
    text("measure", "mean, std_dev, var or tvar; count, the expected number of losses; or mean_severity."),
    number("level", "The level of var or tvar; null for the others."),
    number("value", "The amount, or the number."),
    _ERROR,
)
SCENARIO_CURVES = table(
    "scenario_curves",
    "The annual loss at return periods up to a thousand years, for drawing.",
    _CASE,
    number("return_period", "In years: 1 / (1 - level)."),
    number("var", "The loss that is exceeded no more often than that."),
    _ERROR,
)
SCENARIO_CLASSES = table(
    "scenario_classes",
    "The expected figures of each exposure class in a year.",
    _CASE,
    text("exposure_class", "The class; all, where there is only one."),
    number("exposures", "The number of things exposed."),
    number("losses", "The number of losses."),
    number("mean", "Their total amount."),
)
SCENARIO_SEVERITIES = table(
    "scenario_severities",
    "The distribution of one loss in the base case.",
    number("amount", "An amount that a loss can have."),
    number("probability", "The probability that it does."),
)
SCENARIO_NODES = table(
    "scenario_nodes",
    "The exact probability of each node's states, given the evidence, for one exposure taken at random.",
    _CASE,
    text("node", "The node; exposure and occurrence are nodes too."),
    text("state", "One of its states."),
    number("probability", "The probability of that state."),
    number("given_loss", "The same, given that the exposure has a loss; null if it cannot have one."),
)
SCENARIO_SENSITIVITIES = table(
    "scenario_sensitivities",
    "The base case with one input changed at a time.",
    text("node", "The node that is changed."),
    text(
        "change",
        "number, of a class's exposures; probability, of one state, the others making room in proportion; values, "
        "all of the node's; or fixed, with the node held at one state.",
    ),
    text("state", "The state or class concerned; null for values."),
    number("factor", "What the input is multiplied by; null for fixed."),
    text("status", "ok, or why the changed scenario has no figures."),
    number("mean", "The mean annual loss."),
    number("level", "The level of var and tvar."),
    number("var", "The annual loss's VaR."),
    number("tvar", "Its TVaR."),
    _ERROR,
)
TABLES = (
    SCENARIO_LOSSES,
    SCENARIO_CURVES,
    SCENARIO_CLASSES,
    SCENARIO_SEVERITIES,
    SCENARIO_NODES,
    SCENARIO_SENSITIVITIES,
)
