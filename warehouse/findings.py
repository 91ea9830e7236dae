"""A finding: one thing wrong with, or worth knowing about, the data or a result."""

import hashlib
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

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
    remark: str = ""  # follows the message, and leaves the finding the same one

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

    def as_row(self, *, source: str, dataset: str | None) -> dict[str, Any]:
        row: dict[str, Any] = asdict(self) | {"source": source, "dataset": dataset, "finding_id": self.id_in(source)}
        row["message"] += row.pop("remark")
        return row
