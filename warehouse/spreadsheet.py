"""Keeping users' text as text in a file that a spreadsheet will open."""

import re

FORMULA = re.compile(r"\s*[=+\-@\t\r]")
NUMBER = re.compile(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?", re.I)


def inert(value: object) -> object:
    """Text that would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and FORMULA.match(value) and not NUMBER.fullmatch(value):
        return f"'{value}"
    return value
