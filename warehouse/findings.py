"""A finding: one thing wrong with, or worth knowing about, the data or a result."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Literal

from keelmark._advice import Advice

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Finding:
    check_name: str
    severity: Severity
    message: str
    segment: str | None = None
    file: str | None = None
    row_number: int | None = None
    origin: str | None = None
    age: int | None = None
    valuation: date | None = None
    impact: float | None = None
    column_name: str | None = None
    impact_basis: str | None = None
    waived_by: str | None = None
    waiver_reason: str | None = None
    more_rows: int | None = None  # where it stands for the rows that have no finding of their own
    remark: str = ""  # follows the message, and leaves the finding the same one
    advice: Advice | None = None  # the changes of settings that the message names

    @property
    def blocks(self) -> bool:
        return self.severity == "error" and self.waived_by is None

    def id_in(self, source: str) -> str:
        """A short name that stays the same while the finding does.

        A place on a triangle outlives the file and row it arrived in, so it is preferred. Elsewhere a row's
        number alone would name whatever a later delivery puts there.
        """
        on_triangle = (self.origin, self.age, self.valuation)
        place = on_triangle if any(on_triangle) else (self.message,)
        parts = (source, self.check_name, self.segment, self.column_name, *place)
        return hashlib.sha256(repr([str(part) for part in parts]).encode()).hexdigest()[:10]

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Finding":
        """As it was stored, but for its advice, which is then in its message alone."""
        names = {field.name for field in fields(cls)} - {"advice"}
        return cls(**{name: value for name, value in row.items() if name in names})

    def as_row(self, *, source: str, dataset: str | None) -> dict[str, Any]:
        row: dict[str, Any] = vars(self) | {"source": source, "dataset": dataset, "finding_id": self.id_in(source)}
        row["advice"] = self.advice and self.advice.as_arguments(dataset, source)
        row["message"] += row.pop("remark")
        return row
