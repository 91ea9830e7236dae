"""What the sections that show simulated figures have in common."""

from tasks.report.blocks import Field, Style, column

MEASURE_NAMES = {"mean": "Mean", "var": "VaR", "tvar": "TVaR"}
ERROR_CAPTION = "\N{PLUS-MINUS SIGN} is one Monte Carlo standard error."


def with_its_error(key: str, title: str, style: Style = "amount", *, error: str = "") -> list[Field]:
    error = error or f"{key}_std_error"
    return [column(key, title, style, error=error), column(error, "\N{PLUS-MINUS SIGN}", style, error=error)]
