"""Checks on the movements of single claims."""

from collections.abc import Iterator

from expectations.check import Check, message_sql, row_check
from expectations.delivery import Delivery
from expectations.suites.common import no_repeated_rows
from warehouse.database import literal, literals, sql
from warehouse.findings import Severity


def checks(delivery: Delivery) -> Iterator[Check]:
    yield _in_order(delivery, "loss_date", "transaction_date", "error")
    if delivery.has("report_date"):
        yield _in_order(delivery, "loss_date", "report_date", "error")
        yield _in_order(delivery, "report_date", "transaction_date", "warning")
    yield no_repeated_rows(delivery)
    if delivery.has("reserve_change"):
        yield _in_every_file(delivery, "file_without_reserves", "reserve_change", "no case reserve moves")
    if delivery.has("status"):
        yield _in_every_file(delivery, "file_without_status", "status", "no claim closes")
    change = "reserve_change" if delivery.has("reserve_change") else "0"
    delivery.connection.execute(sql("odd_claims", "expectations", reserve_change=change))
    yield _of_claims(
        "loss_date_differs",
        "first_loss <> last_loss",
        message_sql("claim {} has loss dates from {} to {}. Give it one.", "claim_id", "first_loss", "last_loss"),
        "loss_date",
    )
    for column, total, what in (("paid", "total_paid", "payments"), ("reserve_change", "reserved", "reserve changes")):
        if delivery.has(column):
            problem = f"the {what} of claim {{}} add up to {{}}. Check that none of its transactions is missing."
            yield _of_claims("negative_balance", f"{total} < -0.5", message_sql(problem, "claim_id", total), column)


def _in_order(delivery: Delivery, earlier: str, later: str, severity: Severity) -> Check:
    first, second = (literal(delivery.heading(column)) for column in (earlier, later))
    problem = message_sql("{} {} is before {} {}. Correct one of them.", second, later, first, earlier)
    schema = delivery.dataset.schema
    time = schema.time(later)
    failing = f"{later} < {earlier}"
    if time.calendar:  # it stands for any day of its period
        failing = f"{time.first_month} + {time.calendar.months} <= {schema.time(earlier).first_month}"
    return row_check("date_order", severity, failing=failing, problem=problem, column=later, dimension="consistency")


def _in_every_file(delivery: Delivery, name: str, column: str, effect: str) -> Check:
    """Right for a file of payments alone, and wrong for one whose heading has been renamed."""
    problem = f"unlike other files it has no {column}, so {effect} in it. Check its headings."
    claim_lists = [file for file, lacked in delivery.dataset.schema.lacked.items() if "transaction_date" in lacked]
    dated = f"WHERE _file NOT IN {literals(claim_lists)}" if claim_lists else ""
    failures = (
        f"SELECT _file, {literal(column)} AS _column, {literal(problem)} AS _problem FROM rows {dated} GROUP BY _file "
        f"QUALIFY count({column}) = 0 AND max(count({column})) OVER () > 0"
    )
    return Check(name, "warning", failures, dimension="completeness")


def _of_claims(name: str, failing: str, problem: str, column: str) -> Check:
    failures = f"SELECT *, {literal(column)} AS _column, {problem} AS _problem FROM odd_claims WHERE {failing}"
    return Check(name, "warning", failures)
