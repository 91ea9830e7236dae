"""Reserves on real triangles."""

from importlib.resources import files
from pathlib import Path

SETTINGS = """\
# Real US auto bodily-injury triangles, 1974-91. Credit: GIRO Data Quality Working Party, CAS E-Forum, Winter 2008.
[datasets.auto_bi]
kind = "triangle"
path = "inbox/giro_auto_bi.csv"
currency = "USD"
unit = "thousands"

[reserving.auto_bi]
dataset = "auto_bi"
measure = "paid"
methods = ["chain_ladder", "mack", "bootstrap"]
"""


def write(inbox: Path) -> str:
    (inbox / "giro_auto_bi.csv").write_bytes((files("deployments.demo") / "giro_auto_bi.csv").read_bytes())
    return SETTINGS
