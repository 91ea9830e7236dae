"""Claims that stand apart from their payments: in a file of their own, with no payment yet, or with no id."""

from keelmark._advice import ANY, to_set
from keelmark._wording import some_of
from warehouse.database import first_row, identifier, identifiers, literals, sql
from warehouse.ledgers.draft import Draft, same
from warehouse.reading.missing_columns import MissingColumns, to_name_columns
from warehouse.reading.problems import Unreadable, quoted


def name_claims_by_loss_date(draft: Draft) -> None:
    files = draft.lacking("claim_id")
    if not files:
        return
    if len(files) < len(draft.files):
        raise _missing(draft, files[0], "claim_id")
    draft.become("named", f"SELECT * REPLACE (concat('of ', loss_date) AS claim_id) FROM {draft.rows}")
    draft.describe(files, "transactions with no claim id")
    message = "it has no claim_id, so amounts are projected but claims are not counted. Checks take each day's losses "
    draft.tell("no_claim_id", "info", files[0], f"{message}as one claim.")


def join_claims_to_payments(draft: Draft) -> None:
    """Each payment takes what it lacks from its claim. A claim with no payment stays, as a row with no date."""
    lists = draft.lacking("transaction_date")
    payments = draft.lacking("loss_date")
    if not lists and not payments:
        return
    _require_both_halves(draft, lists, payments)
    connection = draft.connection
    schema = draft.schema
    key = ["claim_id", *(name for name in schema.segment_by if not draft.lacking(name))]
    connection.execute(
        f"CREATE TABLE listed AS FROM {draft.rows} WHERE _file IN {literals(lists)};"
        f"CREATE VIEW booked AS FROM {draft.rows} WHERE _file NOT IN {literals(lists)};"
        f"CREATE TABLE claims AS FROM listed WHERE claim_id IS NOT NULL QUALIFY row_number() OVER (PARTITION BY "
        f"{identifiers(key)} ORDER BY list_position({literals(lists)}, _file) DESC, _row DESC) = 1"
    )
    _require_one_entry_each(draft, key)
    matches = same(key, "booked", "claims")
    _require_listed(draft, f"booked ANTI JOIN claims ON {matches} WHERE _file IN {literals(payments)}", lists)

    carried = [name for name in schema.types if name not in (*key, "transaction_date", "paid")]
    filled = ", ".join(f"coalesce(booked.{name}, claims.{name}) AS {name}" for name in map(identifier, carried))
    connection.execute(f"CREATE VIEW unpaid AS FROM claims ANTI JOIN booked ON {matches}")
    draft.become(
        "joined", f"SELECT booked.* REPLACE ({filled}) FROM booked LEFT JOIN claims ON {matches} UNION ALL FROM unpaid"
    )
    draft.put_aside("listed ANTI JOIN unpaid USING (_file, _row)", "claim joined to its payments")
    draft.describe(lists, "a list of claims")
    draft.describe(payments, "payments joined to their claims")
    message = (
        f"read as a list of claims. The payments in {some_of(payments)} take their loss dates from it, by claim_id."
    )
    if totals := [quoted(schema.headings[name]) for name in schema.types if name.endswith("_of_claim")]:
        message += f" With no date, these are in no triangle: {some_of(totals)}."
    draft.tell("claims_joined", "info", lists[-1], message)


def date_unpaid_claims(draft: Draft) -> None:
    """A row that moves no money needs a date only to be counted.

    It gets a day on which the ledger has a real transaction. Any other would hide a gap, or move the valuation date.
    """
    if not draft.has_any("transaction_date IS NULL"):
        return
    columns = draft.schema.columns
    query = sql(
        "ledgers/unpaid_claims",
        rows=draft.rows,
        unread=draft.unread,
        reserve_change="reserve_change" if "reserve_change" in columns else "0",
        report_date="report_date" if "report_date" in columns else "NULL::DATE",
        segment=draft.schema.segment_label(draft.schema.segment_by),
    )
    connection = draft.connection
    connection.execute(f"CREATE TABLE undated AS {query}")
    count, dated, first = first_row(connection, "SELECT count(*), count(_day), min((_file, _row)) FROM undated")
    if not count:
        return
    draft.become(
        "all_dated",
        f"FROM {draft.rows} ANTI JOIN undated USING (_file, _row) UNION ALL BY NAME SELECT * EXCLUDE (_day) "
        "REPLACE (_day AS transaction_date, 0.0::DOUBLE AS paid) FROM undated WHERE _day IS NOT NULL",
    )
    draft.put_aside("undated WHERE _day IS NULL", "claim with no payment")
    draft.describe([first[0]], "with unpaid claims")
    known = "report" if "report_date" in columns else "loss"
    message = (
        f"{count:,} claims have no payment and no transaction date, this being the first. They add nothing to paid, "
        f"and are counted from the ledger's first day of business on or after their {known} date."
    )
    if dated < count:
        message += f" {count - dated:,} have no such day within a year, and are set aside."
    draft.tell("unpaid_claims", "info", first[0], message, first[1])


def _require_both_halves(draft: Draft, lists: list[str], payments: list[str]) -> None:
    if not lists or not payments:
        file = (lists or payments)[0]
        column, other = ("transaction_date", "payments") if lists else ("loss_date", "claims")
        named = to_name_columns({column: ANY})
        added = to_set("path", [*draft.settings.path, ANY])
        problem = (
            f'there is no column "{column}" among: {some_of(_headings(draft, file), 25)}. Add it, or {named} to name '
            f"it. If the {other} are in another file, {added}."
        )
        place = draft.schema.place(file)
        raise Unreadable(place, problem, check="missing_column", column=column, advice=named | added)
    for column in (*draft.schema.segment_by, *draft.settings.columns):
        if len(draft.lacking(column)) == len(draft.files):
            raise _missing(draft, lists[0], column)


def _require_one_entry_each(draft: Draft, key: list[str]) -> None:
    """A later delivery may correct an earlier one."""
    within = [*key, "_file"] if draft.settings.delivery == "append" else key
    facts = ["loss_date", *draft.schema.segment_by]
    differing = (
        f"SELECT min(claim_id) AS claim, max((_file, _row)) AS place FROM listed WHERE claim_id IS NOT NULL "
        f"GROUP BY {identifiers(within)} HAVING count(DISTINCT row({identifiers(facts)})) > 1"
    )
    query = f"SELECT count(*), arg_min(claim, place), min(place) FROM ({differing})"
    count, claim, place = first_row(draft.connection, query)
    if count:
        problem = (
            f"claim {claim} is listed twice, with another {' or '.join(facts)}. Claims like it: {count:,}. "
            "Keep one row for each."
        )
        raise Unreadable(draft.schema.place(*place), problem, check="duplicate_key", column="claim_id")


def _require_listed(draft: Draft, unlisted: str, lists: list[str]) -> None:
    query = f"SELECT count(*), fsum(paid), arg_min(claim_id, (_file, _row)), min((_file, _row)) FROM {unlisted}"
    count, paid, claim, place = first_row(draft.connection, query)
    if count:
        problem = (
            f"claim {quoted(claim or '')} is not in {some_of(lists)}, so it has no loss date. Payments like it: "
            f"{count:,}, for {paid or 0:,.0f}. Add their claims there, or correct the ids."
        )
        raise Unreadable(draft.schema.place(*place), problem, check="unknown_key", column="claim_id")


def _headings(draft: Draft, file: str) -> list[str]:
    return [heading for name, heading in draft.schema.headings.items() if file not in draft.lacking(name)]


def _missing(draft: Draft, file: str, column: str) -> MissingColumns:
    return MissingColumns(draft.schema.place(file), _headings(draft, file), [(column,)], draft.settings)
