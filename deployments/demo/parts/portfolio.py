"""Synthetic portfolio."""

from pathlib import Path


def write(inbox: Path) -> str:
    return ""
