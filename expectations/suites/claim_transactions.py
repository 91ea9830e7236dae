"""Checks on the movements of single claims."""

from collections.abc import Iterator

from expectations.check import Check, row_check, saying
from expectations.delivery import Delivery
from expectations.suites.common import no_repeated_rows
from warehouse.database import literal, sql
from warehouse.findings import Severity


def checks(delivery: Delivery) -> Iterator[Check]:
    yield _in_order(delivery, "loss_date", "transaction_date", "error")
    if delivery.has("report_date"):
        yield _in_order(delivery, "loss_date", "report_date", "error")
        yield _in_order(delivery, "report_date", "transaction_date", "warning")
    yield no_repeated_rows(delivery)
    if delivery.has("reserve_change"):
        yield _reserves_in_every_file()
    change = "reserve_change" if delivery.has("reserve_change") else "0"
    delivery.connection.execute(sql("odd_claims", "expectations", reserve_change=change))
    yield _of_claims(
        "loss_date_differs",
        "first_loss <> last_loss",
        saying("claim {} has loss dates from {} to {}. Give it one.", "claim_id", "first_loss", "last_loss"),
        "loss_date",
    )
    for column, total, what in (("paid", "total_paid", "payments"), ("reserve_change", "reserved", "reserve changes")):
        if delivery.has(column):
            problem = f"the {what} of claim {{}} add up to {{}}. Check that none of its transactions is missing."
            yield _of_claims("negative_balance", f"{total} < -0.5", saying(problem, "claim_id", total), column)


def _in_order(delivery: Delivery, earlier: str, later: str, severity: Severity) -> Check:
    first, second = (literal(delivery.heading(column)) for column in (earlier, later))
    problem = saying("{} {} is before {} {}. Correct one of them.", second, later, first, earlier)
    failing = f"{later} < {earlier}"
    return row_check("date_order", severity, failing=failing, problem=problem, column=later, dimension="consistency")


def _reserves_in_every_file() -> Check:
    """Right for a file of payments alone, and wrong for one whose heading has been renamed."""
    problem = "unlike other files it has no reserve_change, so no case reserve moves in it. Check its headings."
    failures = (
        f"SELECT _file, 'reserve_change' AS _column, {literal(problem)} AS _problem FROM rows GROUP BY _file "
        "QUALIFY count(reserve_change) = 0 AND max(count(reserve_change)) OVER () > 0"
    )
    return Check("file_without_reserves", "warning", failures, dimension="completeness")


def _of_claims(name: str, failing: str, problem: str, column: str) -> Check:
    failures = f"SELECT *, {literal(column)} AS _column, {problem} AS _problem FROM odd_claims WHERE {failing}"
    return Check(name, "warning", failures)
