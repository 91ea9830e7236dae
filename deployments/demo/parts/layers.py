"""Synthetic layers."""

from pathlib import Path


def write(inbox: Path) -> str:
    return ""
