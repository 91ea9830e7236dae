"""One segment's stored results, for the reserving section."""

from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import RESERVES
from tasks.analyses.reserving.triangles import Projected
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Rows
from tasks.stages.report.sections import in_segment, of_segment
from warehouse.schema import Table

_NAMES = {
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "benktander": "Benktander",
    "cape_cod": "Cape Cod",
    "berquist_sherman_settlement": "Berquist-Sherman, paid",
    "berquist_sherman_case": "Berquist-Sherman, case",
    "munich": "Munich chain ladder",
    "paid_incurred": "paid and incurred together",
    "mack": "Mack",
    "merz_wuthrich": "Merz-Wüthrich, one year",
    "bootstrap_one_year": "bootstrap, one year",
}


def method_name(method: str) -> str:
    return _NAMES.get(method, method.replace("_", " "))


class SegmentRows:
    def __init__(self, results: Results[ReservingSettings], segment: str | None) -> None:
        self.results = results
        self.segment = segment
        self.measure: str = results.read(Projected).measure
        self.unit = "claims" if self.measure.endswith("_count") else results.money_of(segment).describe()
        self._read: dict[tuple[Table, str], Rows] = {}
        self.by_method: dict[str, Rows] = {}
        """The lead first. Each method's origins, then its total."""
        for row in self.of(RESERVES):
            self.by_method.setdefault(row["method"], []).append(row)
        self.lead = next(iter(self.by_method))

    def of(self, table: Table, condition: str = "true") -> Rows:
        if (table, condition) not in self._read:
            here = f"{in_segment(self.segment)} AND {condition}"
            self._read[table, condition] = self.results.rows(table, here)
        return self._read[table, condition]

    def title(self, text: str) -> str:
        return of_segment(text, self.segment)
