"""Where in a delivery something is."""

from dataclasses import dataclass, replace

from keelmark._advice import Advice
from warehouse.findings import Finding, Severity


@dataclass(frozen=True)
class Place:
    file: str
    sheet: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        sheet = f' sheet "{self.sheet}"' if self.sheet else ""
        return f"{self.file}{sheet} row {self.row}" if self.row else f"{self.file}{sheet}"

    def at(self, row: int | None) -> "Place":
        """Row 0, a header that is not in the file, is no row."""
        return replace(self, row=row or None)

    def finding(
        self, check: str, severity: Severity, problem: str, column: str | None = None, *, advice: Advice | None = None
    ) -> Finding:
        message = f"{self}: {problem}"
        return Finding(check, severity, message, file=self.file, row_number=self.row, column_name=column, advice=advice)
