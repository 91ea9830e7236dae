"""Fates and claim rates for 100,000 synthetic loans over 156 months against pandas, and for ten times as many."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks._harness import Targets, in_fresh_process, timed
from benchmarks.yardsticks.delinquency_pandas import fates_and_rates
from deployments.demo.synthetic_loans import CODES, GONE, roll
from flows.local import call
from tasks.run import Run
from tasks.stages.analyse import analyse
from tasks.stages.ingest import ingest

LOANS, MONTHS, FIRST_MONTH = 100_000, 156, np.datetime64("1994-01")
SETTINGS = """
[datasets.months]
kind = "loan_status"
path = "inbox/months.parquet"

[delinquency.book]
dataset = "months"
"""


def deliver(root, loans):
    """Every loan each month until it claims, a month after another, as a history grows."""
    (root / "inbox").mkdir(parents=True)
    (root / "keelmark.toml").write_text(SETTINGS)
    ids, codes = pa.array([f"L{loan:08d}" for loan in range(loans)]), pa.array(CODES)
    schema = pa.schema({"loan_id": pa.string(), "month": pa.date32(), "status": pa.string()})
    with pq.ParquetWriter(root / "inbox/months.parquet", schema) as writer:
        for at, states in enumerate(roll(loans, MONTHS, seed=1)):
            (listed,) = np.nonzero(states != GONE)
            month = np.full(len(listed), FIRST_MONTH + at, dtype="datetime64[D]")
            writer.write_table(pa.table([ids.take(listed), month, codes.take(states[listed])], schema=schema))


def read(root):
    run = Run(root)
    run.prepare()
    outcome = call(ingest, run, "datasets.months")
    return outcome, run.store.stage(outcome.stages[0].key).folder / "rows.parquet"


def with_keelmark(root, ingested, repeats):
    """The whole step, as the close runs it: from the stored rows to a stage that is hashed and on disk."""
    run, seconds = Run(root), []
    for _ in range(repeats):
        taken, outcome = timed(lambda: call(analyse, run, "delinquency.book", "fates", None, [ingested]))
        assert outcome.status == "done", outcome.reason
        assert not outcome.stages[0].reused
        seconds.append(taken)
        shutil.rmtree(root / "keelmark", ignore_errors=True)
        run.store.stage(outcome.stages[0].key).folder.rename(root / "keelmark")
    return min(seconds)


def with_pandas(root, rows):
    return timed(lambda: fates_and_rates(rows, root), repeats=2)[0]


def differing_fates(root):
    columns = ["loan_id", "month", "status", "trip", "fate"]
    both = [
        pd.read_parquet(root / name, columns=columns, to_pandas_kwargs={"date_as_object": False})
        for name in ("keelmark/delinquency_fates.parquet", "fates.parquet")
    ]
    return len(pd.concat(both).drop_duplicates(keep=False))


def measure(root, loans, repeats):
    deliver(root, loans)
    reading, ((ingested, rows), reading_memory) = timed(lambda: in_fresh_process(read, root))
    seconds, memory = in_fresh_process(with_keelmark, root, ingested, repeats)
    counts = (pq.read_metadata(path).num_rows for path in (rows, root / "keelmark/delinquency_fates.parquet"))
    print(f"{loans:,} loans, {next(counts):,} rows, {next(counts):,} of them delinquent: {seconds:.2f} s", flush=True)
    print(f"  Ingesting them first, for both contenders: {reading:.0f} s and {reading_memory:.2f} GB", flush=True)
    return rows, seconds, memory


def main():
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder) / "paper"
        rows, seconds, memory = measure(root, LOANS, repeats=4)
        theirs, their_memory = in_fresh_process(with_pandas, root, rows)
        print(f"pandas: {theirs:.2f} s and {their_memory:.2f} GB")
        targets.at_most("  Fates that differ", differing_fates(root), 0)
        print(f"  Times faster than pandas: {theirs / seconds:.1f}")
        targets.at_most("  Peak memory in GB", memory, 2)
        if "--small" not in sys.argv:
            _, tenfold, memory = measure(Path(folder) / "tenfold", 10 * LOANS, repeats=2)
            targets.at_most("  Times as long", tenfold / seconds, 13)
            targets.at_most("  Peak memory in GB", memory, 4)
    targets.finish()


if __name__ == "__main__":
    main()
