"""The stored fates, read back as they were known at any month."""

from collections.abc import Mapping
from datetime import date
from functools import cache, cached_property

import pandas as pd

from keelmark import UsageError
from keelmark.calendar import month_end, month_index
from tasks.analyses.delinquency.book import Followed, open_book
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.analyses.delinquency.tables import FATES
from tasks.machinery.job import Job
from warehouse.database import identifier, literal, parquet, sql
from warehouse.loans.settings import CURRENT
from warehouse.scope.loans import BookSchema, LoanBook
from warehouse.scope.scope import Scope

JACKKNIFE_GROUPS = 100
LATE_NOTICE_MONTHS = 12
RESERVED_NAMES = {
    *(column.name for column in FATES.columns),
    *("part", "next_status", "enters", "loan_group", "months", "claim", "loans", "unreported", "claim_rate", "reserve"),
}


def months_before(month: date, months: int) -> date:
    return month_end(month, -months).replace(day=1)


class BySegment:
    """A query's rows, split by segment."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = rows
        groups = rows.groupby(rows["segment"].astype(object).fillna(""), sort=False).indices
        self._places: Mapping[object, object] = groups

    def __getitem__(self, segment: str | None) -> pd.DataFrame:
        return self._rows.take(self._places.get(segment or "", [])).reset_index(drop=True)  # type: ignore[arg-type]


class BookExperience:
    """Only tallies, claims and single months' inventories leave DuckDB, each in one query for all the segments.

    The view `experience` has the fates, and `followed` also their trips' later months that `where` leaves out.
    """

    def __init__(self, job: Job[DelinquencySettings]) -> None:
        self.job = job
        self.followed = job.read(Followed)
        self.months = self.followed.months
        self.statuses = self.followed.statuses
        self.features: list[str] = []
        self.read = cache(self._read)
        followed = f"SELECT *, coalesce(dataset_segment, '') AS part, true AS _chosen FROM {job.relation(FATES)}"
        features = ""
        if job.settings.where or job.settings.model:
            book = open_book(job)
            followed += f" UNION ALL {self._passed_over(book, followed)}" if job.settings.where else ""
            features = self._join_features(book.scope, book.schema) if job.settings.model else ""
        rows = f"FROM ({sql('loans/experience', followed=followed, groups=JACKKNIFE_GROUPS)}) {features}"
        path = job.out.scratch / "experience.parquet"
        job.connection.execute(
            f"COPY ({rows}) TO {literal(path)}; CREATE VIEW followed AS FROM {parquet(path)}; "
            "CREATE VIEW experience AS FROM followed WHERE _chosen"
        )

    @cached_property
    def segments(self) -> list[str | None]:
        return [
            name
            for (name,) in self.job.connection.execute("SELECT DISTINCT segment FROM experience ORDER BY 1").fetchall()
        ]

    def known_at(self, month: date) -> str:
        """SQL for the loan-months up to `month`, with the fates that they had then."""
        return f"({sql('loans/known_at', month=f'DATE {literal(month)}')})"

    def in_window(self, month: date, column: str = "month") -> str:
        window = self.job.settings.experience_months
        return f"date_diff('month', {column}, DATE {literal(month)}) < {window}" if window else "true"

    def tallies(self, month: date) -> BySegment:
        group = "loan_group" if month == self.months[-1] else "0"  # earlier valuations need no errors
        return self.read(sql("loans/tallies", rows=self.known_at(month), window=self.in_window(month), group=group))

    def inventory(self, month: date) -> BySegment:
        """The loans delinquent in `month`, with their fates as known today, and whether any segment had their trips."""
        earlier = f"SELECT (part, loan_id, trip) FROM experience WHERE month = {literal(months_before(month, 1))}"
        return self.read(
            f"SELECT *, (part, loan_id, trip) IN ({earlier}) AS _carried_over FROM experience "
            f"WHERE month = {literal(month)} ORDER BY dataset_segment, loan_id"
        )

    def lost(self, before: date, month: date) -> BySegment:
        return self.read(
            f"FROM (FROM experience WHERE month = {literal(before)} AND last_month = month AND fate = 'unknown') "
            f"ANTI JOIN (FROM experience WHERE month = {literal(month)}) USING (part, loan_id) ORDER BY part, loan_id"
        )

    def claims(self) -> BySegment:
        """Each claim's last delinquent month."""
        return self.read(
            "SELECT segment, month, exposure, claim_amount, coalesce(recovery, 0) AS recovery FROM experience "
            "WHERE fate = 'claim' AND month = last_month ORDER BY dataset_segment, loan_id"
        )

    def late_notices(self, month: date) -> tuple[BySegment, int]:
        """The recent trips that were in arrears before they were reported, and how many months could show one."""
        reported = set(map(month_index, self.months))
        recent = range(month_index(month) - LATE_NOTICE_MONTHS + 1, month_index(month) + 1)
        rows = (
            f"FROM experience WHERE months_unreported > 0 AND month <= {literal(month)} AND month > "
            f"{literal(months_before(month, LATE_NOTICE_MONTHS))} ORDER BY dataset_segment, loan_id, month"
        )
        return self.read(rows), max(sum({at - 1, at} <= reported for at in recent), 1)

    def _read(self, query: str) -> BySegment:
        return BySegment(self.job.connection.execute(query).df())

    def _passed_over(self, book: LoanBook, chosen: str) -> str:
        history = book.history
        is_delinquent = history.where(lambda state: state > CURRENT)
        return sql(
            "loans/passed_over", chosen=f"({chosen})", status=history.label("state"), is_delinquent=is_delinquent
        )

    def _join_features(self, scope: Scope, book: BookSchema) -> str:
        model = self.job.settings.model
        assert model
        self.features = list(dict.fromkeys(book.column(name, "model.features") for name in model.features))
        for name in sorted({*self.features, *model.series} & RESERVED_NAMES | set(self.features) & set(model.series)):
            raise UsageError(f'model: the name "{name}" is taken. Give that column or series another.')
        for name in self.features:
            if book.types[name] not in ("text", "number", "count"):
                raise UsageError(f"model.features: {name} holds dates. Give a number or a category.")
        region = book.segment_label(["region"]) if "region" in book.columns else "NULL::VARCHAR"
        values = "".join(f", {book.banded.get(name, identifier(name))} AS {identifier(name)}" for name in self.features)
        return (
            f"LEFT JOIN (SELECT coalesce(_part, '') AS part, loan_id, month, {region} AS _region {values} "
            f"FROM {scope.rows}) USING (part, loan_id, month)"
        )
