"""A small synthetic book whose reserves can be worked out by hand, and the command run on it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

import numpy as np

from deployments.cli import execute
from tests.bench import Ended, without_report
from warehouse.storage.stage import StageWriter

# Paid doubles and then grows by a quarter; incurred grows by a fifth and then by a tenth.
PAID_RESERVE = 400 * 0.25 + 300 * (2 * 1.25 - 1)
INCURRED_RESERVE = 600 * 0.1 + 700 * (1.2 * 1.1 - 1)
CELLS = [
    (2021, 12, 100, 250),
    (2021, 24, 200, 300),
    (2021, 36, 250, 330),
    (2022, 12, 200, 500),
    (2022, 24, 400, 600),
    (2023, 12, 300, 700),
]
RESERVING = """
[datasets.motor]
kind = "triangle"
path = "inbox/motor.csv"
currency = "USD"

[reserving.motor]
dataset = "motor"
methods = ["chain_ladder"]
"""
CAPITAL = """
[loss_models.stated]
severity = { family = "exponential", scale = 100 }
frequency = { family = "poisson", rate = 5 }
simulations = 2000

[capital.group]
risks = ["loss_models.stated"]
level = 0.95
simulations = 2000
"""


def triangle(scale=1):
    rows = (f"{origin},{age},{paid * scale},{incurred * scale}\n" for origin, age, paid, incurred in CELLS)
    return "origin,age,paid,incurred\n" + "".join(rows)


def lay_out(root, settings, **files):
    (root / "inbox").mkdir(parents=True, exist_ok=True)
    (root / "keelmark.toml").write_text(settings, encoding="utf-8")
    for name, content in files.items():
        (root / "inbox" / f"{name}.csv").write_bytes(content.encode())
    return root


def keelmark(command, root, *arguments, expect=0):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), without_report():
        status = execute([command, str(root), *arguments])
    assert status == expect, out.getvalue() + err.getvalue()
    assert "Traceback" not in err.getvalue()
    return Ended(status, out.getvalue(), err.getvalue())


def rows(command, root, *arguments, expect=0):
    return json.loads(keelmark(command, root, *arguments, "--format", "json", expect=expect).out)


def close(root, *arguments, expect=0):
    """The new run's id."""
    keelmark("run", root, "--no-server", *arguments, expect=expect)
    return manifest_paths(root)[-1].stem.partition("-")[2]


def manifest_paths(root):
    return sorted((root / "store/runs").iterdir())


def lose_manifest(root, place):
    path = manifest_paths(root)[place]
    path.unlink()
    (root / "store/spare" / path.name).unlink()


def stored_file(root, table, place=-1):
    """The Parquet file that holds a table in one run."""
    outcomes = json.loads(manifest_paths(root)[place].read_text())["outcomes"]
    (key,) = [use["key"] for outcome in outcomes for use in outcome["stages"] if table in use["tables"]]
    return root / "store/stages" / key / f"{table}.parquet"


def flip_a_byte(path, at=10):
    content = bytearray(path.read_bytes())
    content[at] ^= 1
    path.write_bytes(content)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"}


def code_that_changes_reserves(change):
    """As another version's might, at the moment that they are stored."""
    write_arrays = StageWriter.write_arrays

    def changed(self, table, **columns):
        if table.name == "reserves":
            columns["reserve"] = change(np.asarray(columns["reserve"]))
        write_arrays(self, table, **columns)

    return patch.object(StageWriter, "write_arrays", changed)


def total_reserve(root):
    (row,) = rows("query", root, "SELECT reserve FROM latest.reserves WHERE origin IS NULL")
    return row["reserve"]
