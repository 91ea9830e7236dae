"""The first step: each delinquent loan-month's trip and fate, and the paper's claim rates."""

from datetime import date

from keelmark import UsageError
from keelmark._advice import to_run_as_of
from keelmark.calendar import month_end, month_index
from tasks.analyses.delinquency.book import Followed, open_book
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.analyses.delinquency.tables import CELL_CLAIM_RATES, CLAIM_RATES, FATES
from tasks.machinery.job import Job
from warehouse.database import literals, parquet, sql
from warehouse.findings import Finding
from warehouse.scope.loans import BookSchema, LoanBook, late_parts


def find_fates(job: Job[DelinquencySettings]) -> None:
    out = job.out
    book = open_book(job)
    history = book.history
    exposure, made_of = _exposure(book.schema, job.settings)
    out.write_query(FATES, _fates(job, book, exposure))

    statuses = list(history.settings.statuses.labels.values())
    order = f"cohort, list_position({literals(statuses)}, status)"
    stored = parquet(out.folder / f"{FATES.name}.parquet")
    whole, by_cell = (sql("loans/claim_rates", fates=stored, cell=cell) for cell in ("NULL", "cell"))
    out.write_query(CLAIM_RATES, f"SELECT * EXCLUDE (cell) FROM ({whole}) ORDER BY segment, {order}")
    if job.settings.dimensions:
        out.write_query(CELL_CLAIM_RATES, f"FROM ({by_cell}) ORDER BY segment, cell, {order}")

    months = job.connection.execute("SELECT DISTINCT month FROM reported_months ORDER BY 1").fetchall()
    is_dropped = bool(months) and month_index(months[-1][0]) in book.scope.coverage.filtered_out(None)
    out.describe(
        Followed(
            statuses=statuses,
            months=[month for (month,) in months],
            exposure=made_of,
            drops_last_month=is_dropped,
            late=list(late_parts(book)),
        )
    )
    if job.as_of and history.last_month:
        _note_date(job, job.as_of, history.last_month)


def _note_date(job: Job[DelinquencySettings], as_of: date, last_month: date) -> None:
    if month_index(as_of) > month_index(last_month):
        message = (
            f"{job.settings.dataset} has no month after {last_month:%Y-%m}, so its fates and reserve stand at that "
            f"month and not at {as_of}. Deliver the later months."
        )
        job.report(Finding("stale_inventory", "warning", message))
    elif as_of < month_end(as_of, 0):
        advice = to_run_as_of(month_end(as_of, -1))
        message = (
            f"The fates and reserve take in all of {last_month:%Y-%m}, whose statuses may not have been known on "
            f"{as_of}. To leave that month out, {advice}."
        )
        job.report(Finding("mid_month", "warning", message, advice=advice))


def _fates(job: Job[DelinquencySettings], book: LoanBook, exposure: str) -> str:
    """Cut the trips, and return SQL for the fates. Only the values that vary are carried through the sort."""
    scope = book.scope
    schema = book.schema
    history = book.history
    values = {
        "segment": ("_analysed_in" if scope.segment_by else "NULL::VARCHAR", scope.segment_by),
        "cell": (schema.cell_label(job.settings.dimensions), job.settings.dimensions),
        "exposure": (exposure, "balance" in schema.columns),
        "chosen": ("_is_chosen", True) if scope.where or scope.coverage.blocked else ("true", False),
        "dataset_segment": ("_segment" if schema.segment_by else "NULL::VARCHAR", schema.segment_by),
        "loan_id": ("loan_id", True) if schema.segment_by else ("loan", False),
    }
    marked = f"SELECT *, {scope.is_chosen} AS _is_chosen FROM {scope.unfiltered}"
    rows = f"(SELECT * RENAME (_segment AS _analysed_in, _part AS _segment) FROM ({marked}))"
    history.cut_trips(rows, schema, {f"_own_{name}": value for name, (value, varies) in values.items() if varies})
    parts = {name: f"_own_{name}" if varies else value for name, (value, varies) in values.items()}
    return sql("loans/fates", status=history.label("state"), last_status=history.label("last_state"), **parts)


def _exposure(book: BookSchema, settings: DelinquencySettings) -> tuple[str, str]:
    """SQL for what a claim is measured against, and its name. A coverage that is no fraction leaves it unknown."""
    if "balance" not in book.columns:
        return "1", "loan"
    balance = f"if({book.number_column('balance', 'dataset')} >= 0, balance, NULL)"
    stated = f"{settings.coverage!r}::DOUBLE" if settings.coverage is not None else "NULL"
    if "coverage" not in book.columns:
        if settings.coverage == 0:
            raise UsageError("coverage: no loan has a coverage of its own, so 0 would insure nothing. Give the share.")
        return (f"{balance} * {stated}", "covered balance") if settings.coverage else (balance, "balance")
    whole = 100 if book.coverage_in_percent else 1
    share = f"{book.number_column('coverage', 'dataset')} / {whole}"
    coverage = f"CASE WHEN coverage IS NULL THEN {stated} WHEN {share} BETWEEN 0 AND 1 THEN {share} END"
    return f"{balance} * {coverage}", "covered balance"
