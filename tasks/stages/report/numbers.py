"""Showing a figure with no more digits than its error supports."""

import math
from collections.abc import Iterator
from typing import Any

from tasks.stages.report.blocks import Grid, Style

UNKNOWN = "\N{EN DASH}"
SMALLEST_P_VALUE = 0.001
_FIXED_DECIMALS: dict[Style, int] = {"count": 0, "whole_percent": 0, "tenth_percent": 1, "score": 1, "p_value": 3}


def shown(value: Any, style: Style = "amount", error: float | None = None) -> str:
    """The last digit kept is the error's second.

    >>> shown(358_453.4, error=41_639), shown(0.10493, "percent", 0.00048), shown(51.9231), shown(2_447_095.3)
    ('358,000', '10.493%', '51.92', '2,447,095')
    >>> shown(0.0004, "p_value"), shown(0.456, "whole_percent"), shown(99.99, "score")
    ('< 0.001', '46%', '99.9')
    """
    if value is None:
        return "" if style == "text" else UNKNOWN
    if isinstance(value, bool):
        return "yes" if value else ""
    if style == "text" or isinstance(value, str):
        return str(value)
    if math.isinf(value):
        return "infinite"
    if style == "p_value" and value < SMALLEST_P_VALUE:
        return f"< {SMALLEST_P_VALUE}"
    if style == "plain":
        return f"{value:,.10g}"
    if style == "score":
        value = math.floor(10 * value + 1e-6) / 10  # only a perfect score shows as 100.0
    places = decimals(value, style, error)
    is_percent = style.endswith("percent")
    rounded = round(100 * value if is_percent else value, places) + 0.0
    return f"{rounded:,.{max(places, 0)}f}{'%' if is_percent else ''}"


def with_error(value: float, style: Style, error: float | None) -> str:
    if not error:
        return shown(value, style)
    return f"{shown(value, style, error)} \N{PLUS-MINUS SIGN} {shown(error, style, error)}"


def signed(value: float, style: Style = "amount", error: float | None = None) -> str:
    text = shown(value, style, error)
    return f"+{text}" if value > 0 and text.strip("0.%") else text


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def errors_of(grid: Grid) -> Iterator[dict[str, float | None]]:
    """What sets the digits of each cell. Parts of a total that have no error take the digits of the largest."""
    amounts = [field.key for field in grid.fields if field.style == "amount" and (grid.total_last or grid.alike)]
    largest = {
        key: max((abs(row[key]) for row in grid.rows if row[key] and math.isfinite(row[key])), default=0.0)
        for key in amounts
    }
    sizes = dict.fromkeys(largest, max(largest.values(), default=0.0)) if grid.alike else largest
    steps = {key: error_for_digits_of(size, "ratio") for key, size in sizes.items()}
    return (
        {field.key: (row[field.error] if field.error else None) or steps.get(field.key) for field in grid.fields}
        for row in grid.rows
    )


def error_for_digits_of(value: float, style: Style) -> float:
    """An error that gives other figures the decimals that this one has without any."""
    return 10.0 ** (1 - decimals(value, style, None)) / (100 if style == "percent" else 1)


def decimals(value: float, style: Style, error: float | None) -> int:
    """The places after the point; -3 means thousands."""
    if style in _FIXED_DECIMALS:
        return _FIXED_DECIMALS[style]
    if style == "amount" and not error and math.isclose(value, round(value), rel_tol=1e-12):
        return 0
    scale, significant = (100, 3) if style == "percent" else (1, 4)
    usual = max(significant - 1 - math.floor(math.log10(abs(scale * value))), 0) if value else 0
    if error and math.isfinite(error):
        return min(1 - math.floor(math.log10(scale * error)), usual + 2)
    return min(usual, 8)
