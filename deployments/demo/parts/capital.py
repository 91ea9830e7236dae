"""Capital for the other parts together."""

from pathlib import Path

SETTINGS = """\
[capital.group]
risks = ["reserving.auto_bi", "loss_models.synthetic_storms"]
level = 0.995
unit = "millions"
"""


def write(inbox: Path) -> str:
    return SETTINGS
