"""Segments that hold the same claims as others. Every total would count them twice."""

import math
import re
from collections.abc import Iterator

from expectations.check import Check, whole_check
from expectations.delivery import Delivery
from keelmark._wording import some_of
from warehouse.database import identifier, literal
from warehouse.reading.titles import TOTAL_LABEL

ALL_LABEL = re.compile(r"all\b.*|combined|overall|whole .*|company|group", re.I)
ROUNDING = 0.02
MEASURES = re.compile(r"\b(paid|incurred|reported|outstanding|case reserves?)\b", re.I)
BASES = re.compile(r"\b(gross|net|ceded)\b", re.I)
MOST_LABELS = 1_000


def checks(delivery: Delivery) -> Iterator[Check]:
    schema = delivery.dataset.schema
    amounts = [name for name in schema.having("money") if name in schema.known.fields]
    for column in schema.segment_by if amounts else ():
        query = f"SELECT {identifier(column)}::VARCHAR, sum({identifier(amounts[0])}) FROM rows GROUP BY 1 ORDER BY 1"
        found = delivery.connection.execute(f"{query} LIMIT {MOST_LABELS}").fetchall()
        sums = {label: amount or 0.0 for label, amount in found if label is not None}
        yield from _totals(delivery, column, sums)
        yield from _views_of_one_book(delivery, column, list(sums))


def _totals(delivery: Delivery, column: str, sums: dict[str, float]) -> Iterator[Check]:
    """Both its name and its amounts must say so: a line may be called "All risks"."""
    for label, amount in sums.items():
        is_named_so = TOTAL_LABEL.fullmatch(label.strip()) or ALL_LABEL.fullmatch(label.strip())
        if is_named_so and amount and math.isclose(amount, sum(sums.values()) - amount, rel_tol=ROUNDING):
            problem = (
                f'{delivery.heading(column)} "{label}" is the sum of the others, so every total would count it twice. '
                "Remove its rows."
            )
            failures = (
                f"SELECT DISTINCT _segment, {literal(column)} AS _column, {literal(problem)} AS _problem FROM rows "
                f"WHERE {identifier(column)}::VARCHAR = {literal(label)}"
            )
            yield Check("total_segment", "error", failures)


def _views_of_one_book(delivery: Delivery, column: str, labels: list[str]) -> Iterator[Check]:
    heading = delivery.heading(column)
    if named := _one_each(MEASURES, labels):
        problem = f"{heading} has {named}, which are measures and no segments. Give each a column or a sheet."
        yield whole_check("overlapping_segments", "error", problem, "consistency", column)
    elif named := _one_each(BASES, labels):
        problem = f"{heading} has {named}, which overlap, and totals add them up. Give each a file of its own."
        yield whole_check("overlapping_segments", "warning", problem, "consistency", column)


def _one_each(words: re.Pattern[str], labels: list[str]) -> str | None:
    """The labels that differ in one of these words alone, if there are such."""
    alike: dict[str, list[str]] = {}
    for label in filter(words.search, labels):
        alike.setdefault(words.sub("", label).strip().lower(), []).append(f'"{label}"')
    return next((some_of(each) for each in alike.values() if len(each) > 1), None)
