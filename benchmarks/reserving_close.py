"""`keelmark reserve` on one triangle file, and triangles from 10 million synthetic claim transactions."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks._harness import Targets, in_fresh_process, timed
from benchmarks.ingest import ROWS, TRANSACTIONS

SETTINGS = """
[datasets.claims]
kind = "claim_transactions"
path = "claims.csv"
segment_by = ["line"]

[reserving.claims]
dataset = "claims"
origin_grain = "quarter"
"""


def one_file() -> float:
    command = [sys.executable, "-m", "deployments", "reserve", str(files("deployments.demo") / "giro_auto_bi.csv")]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats=5)[0]


def to_triangles(root: Path) -> tuple[float, float, dict[str, float]]:
    """From the CSV file to all six measures, and the totals of their latest diagonal."""
    from flows.local import call
    from tasks.analyses.reserving.tables import TRIANGLES
    from tasks.run import Run
    from tasks.stages.analyse import analyse
    from tasks.stages.ingest import ingest

    run = Run(root)
    run.prepare()
    reading, ingested = timed(lambda: call(ingest, run, "datasets.claims"))
    building, outcome = timed(lambda: call(analyse, run, "reserving.claims", "triangles", None, [ingested]))
    assert outcome.status == "done", outcome.reason
    latest = run.results_of(outcome).frame(TRIANGLES, "QUALIFY valuation = max(valuation) OVER ()")
    return reading, building, latest.groupby("measure")["value"].sum().to_dict()


def main() -> None:
    targets = Targets()
    targets.at_most("keelmark reserve on 18 origins, with Python's start, seconds", one_file(), 2)
    with TemporaryDirectory() as name, duckdb.connect() as connection:
        root = Path(name)
        (root / "keelmark.toml").write_text(SETTINGS)
        connection.execute(TRANSACTIONS.format(rows=ROWS, path=root / "claims.csv"))
        (reading, building, latest), memory = in_fresh_process(to_triangles, root)
        ((paid,),) = connection.execute(f"SELECT sum(paid) FROM '{root / 'claims.csv'}'").fetchall()
    print(f"{ROWS:,} transactions of {latest['closed_count']:,.0f} claims: read in {reading:.1f} s")
    print(f"six quarterly triangles for each of three lines in {building:.1f} s")
    targets.at_most("relative difference from the file's total paid", abs(latest["paid"] / paid - 1), 1e-9)
    targets.at_most("peak memory, GB", memory, 2)
    targets.finish()


if __name__ == "__main__":
    main()
