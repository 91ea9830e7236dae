"""Checks on monthly loan histories. Gaps are warnings: the fates round them become unknown, and the rest stands."""

from collections.abc import Iterator

from expectations.check import Check, message_sql, row_check
from expectations.delivery import Delivery
from expectations.suites.loans import amount_checks, coverage_checks
from keelmark import DataError, UsageError
from keelmark._advice import sentence, to_set
from warehouse.database import identifier, literal, literals, sql
from warehouse.dataset import Dataset
from warehouse.loans.history import AMOUNTS, LoanHistory
from warehouse.loans.settings import CANCELLED, CLAIM, CURRENT, NOT_KNOWN, PAID_OFF, CodeLists


def checks(delivery: Delivery) -> Iterator[Check]:
    settings = delivery.settings
    master = _master(delivery)
    if settings.endings and not settings.endings.month:
        column = delivery.dataset.schema.column(settings.endings.column, "endings.column")
        overruled = _has_ended(delivery, column, settings.endings)
        yield _known_codes(delivery, "status", settings.statuses, "statuses", unless=overruled)
        yield _known_codes(delivery, column, settings.endings, "endings")
    else:
        yield _known_codes(delivery, "status", settings.statuses, "statuses")
    yield from amount_checks(delivery)
    yield from coverage_checks(delivery)
    if settings.loans and master is None and settings.endings and settings.endings.month:
        return  # the master file could not be read, which is reported already
    try:
        history = LoanHistory(delivery.connection, delivery.dataset, settings, as_of=delivery.as_of, master=master)
    except DataError as error:
        yield Check("unknown_ending", "error", f"SELECT {literal(error)} AS _problem")
    else:
        yield from _history_checks(history, master)


def _history_checks(history: LoanHistory, master: Dataset | None) -> Iterator[Check]:
    parts = {
        "all_loans": history.layout == "all_loans",
        "first_listed": history.arrears[0],
        "is_delinquent": history.where(lambda state: state > CURRENT),
        "is_behind_or_claim": history.where(lambda state: state > history.arrears[0] or state == CLAIM),
        "has_ended": history.where(lambda state: state in (CLAIM, PAID_OFF, CANCELLED)),
        "is_not_known": history.where(lambda state: state == NOT_KNOWN),
        "master": master and f"data.{identifier(master.name)}",
        "master_name": literal(master and master.name),
    }
    names = ["missing_month", "history_hole", "status_not_known", "impossible_jump", "row_after_end"]
    applies = {
        "short_month": history.layout == "delinquent_only",
        "loan_not_in_master": master,
        "missing_last_months": history.dataset.schema.segment_by,
        "loan_in_two_segments": history.dataset.schema.segment_by,
        "amount_not_used": history.dataset.schema.types.keys() & AMOUNTS,
    }
    names += [name for name in applies if applies[name]]
    for name in names:
        yield Check(name, "warning", sql(f"loans/{name}", "expectations", **parts))
    if history.settings.layout is None and history.layout == "delinquent_only" and history.last_month:
        advice = to_set("layout", "delinquent_only", "all_loans")
        problem = (
            "no row is current, so it was read as a list of delinquent loans only, in which a loan that drops out "
            f"has cured. {sentence(advice)}"
        )
        yield Check("assumed_layout", "warning", f"SELECT {literal(problem)} AS _problem", advice=advice)


def _codes_in(delivery: Delivery, column: str) -> list[str]:
    code = f"{identifier(column)}::VARCHAR"
    found = delivery.connection.execute(f"SELECT DISTINCT {code} FROM rows WHERE {code} IS NOT NULL").fetchall()
    return sorted(text for (text,) in found)


def _has_ended(delivery: Delivery, column: str, endings: CodeLists) -> str:
    """SQL for the rows whose ending overrules their status, whatever that is."""
    ended = [text for text in _codes_in(delivery, column) if endings.state_of(text) not in (None, CURRENT)]
    return f"coalesce(list_contains({literals(ended)}, {identifier(column)}::VARCHAR), false)" if ended else "false"


def _known_codes(delivery: Delivery, column: str, codes: CodeLists, setting: str, unless: str = "false") -> Check:
    code = f"{identifier(column)}::VARCHAR"
    unlisted = [text for text in _codes_in(delivery, column) if codes.state_of(text) is None]
    listed = ", ".join(text for text, _ in codes.pairs())
    advice = to_set(setting)
    problem = message_sql(
        '{} "{}" is none of the codes {}. ' + f"Correct it, or {advice} to give it a meaning.",
        literal(delivery.heading(column)),
        code,
        literal(listed),
    )
    failing = f"{code} IN (SELECT unnest({literals(unlisted)})) AND NOT {unless}" if unlisted else "false"
    return row_check("unknown_status", "error", failing=failing, problem=problem, column=column, advice=advice)


def _master(delivery: Delivery) -> Dataset | None:
    master = delivery.others.get(delivery.settings.loans or "")
    if master and master.schema.kind != "loans":
        raise UsageError(f"loans: dataset {master.name} is of kind {master.schema.kind}. Name one of kind loans.")
    return master
