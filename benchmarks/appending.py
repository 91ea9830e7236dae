"""Five years of monthly closes on an appended loan history: the room that the store takes beside what was delivered."""

import io
import os
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from benchmarks._harness import Targets
from deployments.cli import execute
from deployments.demo.synthetic_loans import CODES, roll

MONTHS = 60
LOANS = 4_000
SETTINGS = """
[datasets.months]
kind = "loan_status"
path = "inbox/*.csv"
delivery = "append"

[delinquency.book]
dataset = "months"
"""


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def keelmark(*arguments: object) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        status = execute([*map(str, arguments)])
    if status not in (0, 1) or "fault" in said.getvalue():  # a reserve is refused until there has been a claim
        raise SystemExit(said.getvalue())


def main():
    os.environ["KEELMARK_SETTLE_SECONDS"] = "0"
    balances = np.random.default_rng(1).uniform(50_000, 400_000, LOANS)
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "inbox").mkdir()
        (root / "keelmark.toml").write_text(SETTINGS)
        for place, states in enumerate(roll(LOANS, MONTHS, seed=1)):
            month = np.datetime64("2018-01") + place
            rows = (
                f"{loan},{month},{CODES[states[loan]]},{balances[loan] * 0.998**place:.2f}\n"
                for loan in np.flatnonzero(states >= 0)
            )
            (root / f"inbox/{month}.csv").write_text("loan_id,month,status,balance\n" + "".join(rows))
            keelmark("run", root, "--no-server")
            sizes.append(megabytes(root / "store") - megabytes(root / "store/cache"))
        drawings = sum(path.stat().st_size for path in root.glob("store/stages/*/section.json")) / 1e6
        print(f"{megabytes(root / 'inbox'):.1f} MB delivered; the store holds {sizes[-1]:.1f} MB")
        print(
            f"Of that, {drawings:.1f} MB are drawings for the reports, which take {megabytes(root / 'reports'):.1f} MB"
        )
        keelmark("prune", root, "--older-than", 0)
        print(f"After pruning: {megabytes(root / 'store') - megabytes(root / 'store/cache'):.1f} MB")
    targets = Targets()
    targets.at_most("The store after 60 closes, over that after 30", sizes[-1] / sizes[MONTHS // 2 - 1], 2.5)
    targets.finish()


if __name__ == "__main__":
    main()
