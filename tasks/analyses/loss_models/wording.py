"""Amounts in a loss model's messages and headlines."""

import math


def amount(value: float, digits: int = 3) -> str:
    """To so many significant digits, with no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.15g}" if math.isfinite(value) else "infinite"


def from_threshold(threshold: float) -> str:
    return f"from {amount(threshold, 6)} up"
