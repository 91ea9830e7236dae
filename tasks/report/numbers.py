"""Showing a figure with no more digits than its error supports."""

import math
from typing import Any

from tasks.report.blocks import Style

UNKNOWN = "\N{EN DASH}"


def shown(value: Any, style: Style = "amount", error: float | None = None) -> str:
    """The last digit kept is the error's second.

    >>> shown(358_453.4, error=41_639), shown(0.10493, "percent", 0.00048), shown(51.9231), shown(2_447_095.3)
    ('358,000', '10.493%', '51.92', '2,447,095')
    """
    if value is None:
        return "" if style == "text" else UNKNOWN
    if isinstance(value, bool):
        return "yes" if value else ""
    if style == "text" or isinstance(value, str):
        return str(value)
    if math.isinf(value):
        return "infinite"
    if style == "score":
        return f"{math.floor(10 * value + 1e-6) / 10:.1f}"  # only a perfect score shows as 100.0
    if style == "percent":
        return _rounded(100 * value, _decimals(100 * value, error and 100 * error, significant=3)) + "%"
    return _rounded(value, 0 if style == "count" else _decimals(value, error, significant=4))


def with_error(value: float, style: Style, error: float | None) -> str:
    if not error:
        return shown(value, style)
    return f"{shown(value, style, error)} \N{PLUS-MINUS SIGN} {shown(error, style, error)}"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _decimals(value: float, error: float | None, *, significant: int) -> int:
    usual = max(significant - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    if error and math.isfinite(error):
        return min(1 - math.floor(math.log10(error)), usual + 2)
    return min(usual, 8)


def _rounded(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
