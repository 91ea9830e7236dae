"""How many of all the Schedule P paid triangles get a chain-ladder total, and whether each assumption is flagged.

Each decade goes through the library and through `keelmark reserve`, with its checks. Both are held against a chain
ladder in plain Python.
"""

import math
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from benchmarks._harness import Targets
from benchmarks.datasets.schedule_p import paid_triangles
from expectations.settings import DatasetSettings
from keelmark import Refusal
from keelmark.reserving import Triangle, chain_ladder
from tasks.analyses.reserving import ANALYSIS
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import RESERVES
from tasks.one_file import checked_file
from warehouse.tables import FINDINGS


class Answer(NamedTuple):
    total: float
    assumes: bool  # a factor
    leaves_out: bool  # an origin

    @property
    def kind(self) -> str:
        return "leave an origin out" if self.leaves_out else "assume a factor" if self.assumes else "need neither"


def plain(cells: pd.DataFrame) -> Answer:
    """Origin by origin and factor by factor, sharing no code with the library."""
    rows: dict[int, dict[int, float]] = {}
    for origin, age, paid in cells[["origin", "age", "paid"]].to_numpy().tolist():
        rows.setdefault(origin, {})[age] = paid
    reserves = []
    assumes = False
    for row in rows.values():
        latest = row[max(row)]
        amount = latest
        for age in range(max(row), int(cells["age"].max()), 12):
            pairs = [(other[age], other[age + 12]) for other in rows.values() if {age, age + 12} <= other.keys()]
            before = sum(pair[0] for pair in pairs)
            after = sum(pair[1] for pair in pairs)
            if before:
                amount *= after / before
            elif after > 0 or (after and latest):
                amount = math.nan
            elif amount and not math.isnan(amount):
                assumes = True
        reserves.append(amount - latest)
    known = [reserve for reserve in reserves if not math.isnan(reserve)]
    return Answer(math.fsum(known), assumes, len(known) < len(reserves))


def by_library(frame: pd.DataFrame) -> dict[str, Answer]:
    answers = {}
    for segment, triangle in Triangle.by_segment(frame, by="book", value="paid").items():
        try:
            result = chain_ladder(triangle)
        except Refusal:
            continue
        assumes = any("assumed" in warning for warning in result.warnings)
        answers[str(segment)] = Answer(result.reserve.sum(), assumes, bool(result.unprojected.any()))
    return answers


def by_command(frame: pd.DataFrame) -> dict[str, Answer]:
    """The steps of `keelmark reserve FILE --segment-by book --method chain_ladder`, which are those of a close."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "paid.csv")
        frame.to_csv(path, index=False)
        dataset = DatasetSettings.model_validate({"kind": "triangle", "path": str(path), "segment_by": "book"})
        settings = ReservingSettings.model_validate({"dataset": str(path), "methods": ["chain_ladder"]})
        with checked_file(dataset) as file:
            results = file.analyse(ANALYSIS.steps[:2], settings, as_of=None, seed=0)
            findings = results.rows(FINDINGS)
            totals = results.rows(RESERVES, "WHERE origin IS NULL")
            errors = {(each.check_name, each.segment) for each in file.findings if each.severity == "error"}
    errors |= {(row["check_name"], row["segment"]) for row in findings if row["severity"] == "error"}
    print(f"  blocked by the checks: {dict(Counter(name for name, _ in errors).most_common())}")
    warned = {(row["segment"], row["check_name"]) for row in findings if row["severity"] == "warning"}
    return {
        row["segment"]: Answer(
            row["reserve"],
            (row["segment"], "assumed_factor") in warned,
            (row["segment"], "origin_not_projected") in warned,
        )
        for row in totals
    }


def main() -> None:
    targets = Targets()
    for decade, frame in paid_triangles().items():
        right = {str(book): plain(cells) for book, cells in frame.groupby("book")}
        empty = sum(not cells["paid"].any() for _, cells in frame.groupby("book"))
        print(f"{decade}: {len(right)} triangles, of which {empty} have only zeros")
        for way, answers in (("library", by_library(frame)), ("command", by_command(frame))):
            print(f"  {way}: {len(answers)} totals; {dict(Counter(each.kind for each in answers.values()))}")
            pairs = [(answer, right[book]) for book, answer in answers.items()]
            wrong = sum(not math.isclose(ours.total, theirs.total, abs_tol=1e-6) for ours, theirs in pairs)
            silent = sum(theirs.assumes > ours.assumes or theirs.leaves_out > ours.leaves_out for ours, theirs in pairs)
            targets.at_least(f"  {way}, share with a total", len(answers) / len(right), 0.88)
            targets.at_most(f"  {way}, totals unlike the plain one", wrong, 0)
            targets.at_most(f"  {way}, assumptions with no warning", silent, 0)
    targets.finish()


if __name__ == "__main__":
    main()
