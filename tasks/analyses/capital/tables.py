"""The tables of a capital analysis."""

from warehouse.schema import Column, flag, integer, number, table, text

TOTAL = "total"


def _simulated(name: str, comment: str) -> tuple[Column, Column]:
    return number(name, comment), number(f"{name}_std_error", f"The Monte Carlo standard error of {name}.")


RISK_MEASURES = table(
    "risk_measures",
    "Each risk on its own, and their total.",
    text("risk", "An entry of `risks`, or total."),
    text("measure", "mean, var or tvar."),
    number("level", "The level of var or tvar; null for the mean."),
    number("value", "The amount, in the analysis's currency and unit."),
    number("std_error", "Its Monte Carlo standard error; 0 where it is exact."),
    *_simulated("net_of_mean", "The var or tvar less the mean."),
    text("basis", "What the risk's losses are; for the total, how they were joined."),
)
CAPITAL_REQUIREMENTS = table(
    "capital_requirements",
    "The capital by each measure, before and after diversification, and how well own funds cover it.",
    text("measure", "var or tvar."),
    flag("net_of_mean", "Whether the mean has been taken off."),
    number("level", "The measure's level."),
    text("horizon", "Over how long reserves may move: ultimate or one_year."),
    integer("simulations", "The simulated years; null where the scenarios were treated exactly."),
    *_simulated("stand_alone", "The sum of the risks' own measures."),
    *_simulated("diversified", "The measure of their total."),
    *_simulated("benefit", "stand_alone less diversified. It can be negative for var."),
    number("own_funds", "As stated; otherwise null."),
    *_simulated("solvency_ratio", "own_funds over diversified."),
)
ALLOCATIONS = table(
    "allocations",
    "The total's VaR or TVaR, shared among the risks.",
    text("method", "One of `methods`."),
    text("risk", "An entry of `risks`."),
    text("measure", "What the method's capitals add up to: the total's var or its tvar."),
    *_simulated("capital", "The risk's part."),
    *_simulated("share", "That part as a fraction of the whole."),
    *_simulated("net_capital", "The part less the risk's mean."),
    *_simulated("net_share", "That as a fraction of the whole less the total's mean."),
    *_simulated("premium", "The mean plus risk_load; null without `cost_of_capital`."),
    *_simulated("risk_load", "r / (1 + r) times net_capital, where r is `cost_of_capital`."),
)
TABLES = (RISK_MEASURES, CAPITAL_REQUIREMENTS, ALLOCATIONS)
