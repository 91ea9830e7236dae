"""The demo workspace. Each part writes its files to the inbox and returns its piece of keelmark.toml."""

from pathlib import Path

from deployments.demo.parts import auto_bi, capital, layers, mortgages, operational, portfolio, storms

PARTS = (auto_bi, mortgages, storms, operational, capital, layers, portfolio)

OPENING = """\
# The Keelmark demo. Files whose names start with "synthetic" are drawn from a seed, and describe no real insurer.

seed = 2026
"""


def write_demo(inbox: Path) -> str:
    return "\n".join([OPENING, *(part.write(inbox) for part in PARTS)])
