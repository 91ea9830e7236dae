"""Ingesting and validating 10 million synthetic claim transactions, against a bare copy from CSV to Parquet."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks._harness import Targets, in_fresh_process, timed

ROWS = 10_000_000
TURNS = 3  # each side's best counts
SETTINGS = """
[datasets.claims]
kind = "claim_transactions"
path = "../{file}"
segment_by = ["line"]
"""
TRANSACTIONS = """
COPY (
    SELECT 'C' || lpad(claim::VARCHAR, 8, '0') AS claim_id, ['motor', 'home', 'liability'][claim % 3 + 1] AS line,
        DATE '2005-01-01' + (hash(claim) % 5000)::INT AS loss_date,
        loss_date + (hash(claim, 1) % 60)::INT AS report_date,
        report_date + (step * 90 + hash(range, 2) % 90)::INT AS transaction_date,
        (hash(range, 3) % 1000000 / 100)::DECIMAL(12, 2) AS paid,
        if(step = 0, 8000, -2000) AS reserve_change, if(step = 4, 'closed', 'open') AS status
    FROM (SELECT range, range // 5 AS claim, range % 5 AS step FROM range({rows}))
) TO '{path}'
"""


def bare_copy(folder: Path) -> float:
    copy = f"COPY (FROM read_csv('{folder / 'claims.csv'}')) TO '{folder / 'bare.parquet'}'"
    return timed(lambda: duckdb.connect().execute(copy))[0]


def workspace(folder: Path, name: str, file: str) -> Path:
    shutil.rmtree(folder / name, ignore_errors=True)
    (folder / name).mkdir()
    (folder / name / "keelmark.toml").write_text(SETTINGS.format(file=file))
    return folder / name


def ingest_and_validate(folder: Path) -> tuple[float, float]:
    """After a small file has loaded the libraries, as the bare copy has DuckDB loaded."""
    from flows.local import call
    from tasks.run import Run
    from tasks.stages.ingest import ingest
    from tasks.stages.validate import validate

    for name, file in (("warm_up", "few.csv"), ("timed", "claims.csv")):
        run = Run(workspace(folder, name, file), command="check")
        run.prepare()
        reading, ingested = timed(lambda run=run: call(ingest, run, "datasets.claims"))
        checking, validated = timed(
            lambda run=run, ingested=ingested: call(validate, run, "datasets.claims", ingested, [])
        )
        assert validated.is_usable, validated.reason
    return reading, checking


def whole_command(folder: Path) -> float:
    command = [sys.executable, "-m", "deployments", "check", workspace(folder, "command", "claims.csv"), "--no-server"]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file, rows in (("claims.csv", ROWS), ("few.csv", 1000)):
            duckdb.connect().execute(TRANSACTIONS.format(rows=rows, path=folder / file))
        print(f"{ROWS:,} rows of 8 columns, {(folder / 'claims.csv').stat().st_size / 1e6:.0f} MB")
        turns = [(bare_copy(folder), *in_fresh_process(ingest_and_validate, folder)) for _ in range(TURNS)]
        bare, memory = min(turn[0] for turn in turns), max(turn[2] for turn in turns)
        reading, checking = min((turn[1] for turn in turns), key=sum)
        print(f"bare copy {bare:.2f} s; ingest {reading:.2f} s; validate and profile {checking:.2f} s")
        print(f"the whole command, with its imports and publishing: {whole_command(folder):.2f} s")
    targets = Targets()
    targets.at_most("time against the bare copy", (reading + checking) / bare, 4)
    targets.at_most("peak memory, GB", memory, 2)
    targets.finish()


if __name__ == "__main__":
    main()
