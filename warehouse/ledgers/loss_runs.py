"""Loss runs: each claim's amounts to date at a series of valuations, made into the movements between them."""

import re

from keelmark._advice import ANY, to_set
from warehouse.database import first_row, identifier, identifiers, sql
from warehouse.ledgers.draft import Draft
from warehouse.ledgers.evidence import steps_of, undecided
from warehouse.reading.missing_columns import to_name_columns
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.synonyms import VALUATION, first_among, heading_for

_TO_DATE = re.compile(r"to.?date|cum|\b(itd|ptd|ltd)\b", re.IGNORECASE)
_MOVEMENT = re.compile(r"change|chg|mov|mvt|delta", re.IGNORECASE)


def difference_loss_runs(draft: Draft) -> list[str]:
    """Returns the columns of balances that it has accounted for."""
    if not _holds_totals(draft):
        return []
    claim = _claim_key(draft)
    reserve, source = _case_reserve(draft)
    if _fill_nothing_paid(draft, claim):
        source += " A blank before a claim's first payment is nothing paid."
    schema = draft.schema
    restated = [name for name in ("loss_date", *schema.segment_by) if name not in claim]
    draft.become(
        "valued",
        sql(
            "ledgers/valued",
            rows=draft.rows,
            claim=identifiers(claim),
            restated=", ".join(f"last({name} IGNORE NULLS) OVER whole AS {name}" for name in map(identifier, restated)),
            segment=schema.segment_label(schema.segment_by),
            reserve=reserve or "0",
        ),
    )
    is_released = _dropped_claims_close(draft, has_reserves=bool(reserve))
    others = [name for name in schema.types if name not in ("paid", "reserve_change", "transaction_date")]
    kept = f"{identifiers(others)}, _file, _row"
    change = ", _reserve_change AS reserve_change" if reserve else ", reserve_change"
    change = change if reserve or "reserve_change" in schema.types else ""
    query = f"SELECT {kept}, transaction_date, _paid AS paid{change} FROM valued"
    if is_released:
        kept = ", ".join("'closed' AS status" if name == "status" else identifier(name) for name in others)
        query += (
            f" UNION ALL SELECT {kept}, _file, _row, _dropped_on, 0, -_reserve FROM valued WHERE _dropped_on NOTNULL"
        )
    draft.become("differenced", query)
    if reserve:
        draft.add_money("reserve_change", "The change in the case reserve since the claim's last valuation.")
    _say_so(draft, source)
    return [name for ours in ("outstanding", "incurred") if (name := _balance(draft, ours))]


def _holds_totals(draft: Draft) -> bool:
    schema = draft.schema
    place = schema.place(draft.files[-1])
    heading = quoted(schema.headings["paid"])
    is_unnamed = bool(draft.lacking("claim_id"))
    verdict = draft.settings.cumulative
    if verdict is None:
        is_headed_so = first_among(VALUATION, [schema.headings["transaction_date"]]) or _TO_DATE.search(heading)
        if not is_headed_so and _MOVEMENT.search(schema.headings.get("reserve_change", "")):
            return False  # whoever lists the movements of reserves lists those of payments
        steps = steps_of(draft.connection, draft.rows, ["claim_id", *schema.segment_by], "transaction_date", "paid")
        has_balances = _balance(draft, "outstanding") or _balance(draft, "incurred")
        verdict = steps.are_to_date(is_headed_so=bool(is_headed_so), has_balances=bool(has_balances))
        if verdict is None or (verdict and is_unnamed):
            raise undecided(place, heading, steps)
    if verdict and is_unnamed:
        advice = to_name_columns({"claim_id": ANY})
        problem = f"amounts to date need a claim_id, to follow each claim between valuations. Add it, or {advice}."
        raise Unreadable(place, problem, check="missing_column", column="claim_id", advice=advice)
    return verdict


def _claim_key(draft: Draft) -> list[str]:
    """The id alone where it will do, so that a claim which moves to another segment is not paid twice."""
    segment_by = list(draft.schema.segment_by)
    for key in (["claim_id"], ["claim_id", *segment_by]):
        count, claim, place = _repeats(draft, key)
        if not count:
            return key
    labels = [name for name, type in draft.schema.types.items() if type == "text" and name not in (*key, "status")]
    telling = next((name for name in labels if not _repeats(draft, [*key, name])[0]), None)
    advice = to_set("segment_by", [*segment_by, telling]) if telling else None
    problem = (
        f"claim {claim} has two amounts to date at one valuation. Cases like it: {count:,}. Keep one row for each"
        + (f", or {advice}." if advice else ".")
    )
    raise Unreadable(draft.schema.place(*place), problem, check="duplicate_key", column="claim_id", advice=advice)


def _repeats(draft: Draft, key: list[str]) -> tuple[int, str, tuple[str, int]]:
    repeated = (
        f"SELECT claim_id, max((_file, _row)) AS place FROM {draft.rows} WHERE claim_id NOTNULL AND transaction_date "
        f"NOTNULL GROUP BY {identifiers(key)}, transaction_date HAVING count(*) > 1"
    )
    query = f"SELECT count(*), arg_min(claim_id, place), min(place) FROM ({repeated})"
    count, claim, place = first_row(draft.connection, query)
    return count, claim, place


def _balance(draft: Draft, ours: str) -> str | None:
    return heading_for("triangle", ours, filter(draft.schema.holds_numbers, draft.schema.types))


def _fill_nothing_paid(draft: Draft, claim: list[str]) -> bool:
    """Whether there are blanks. A blank stays missing after a payment, or where the row's balances imply one."""
    if not draft.has_any("paid IS NULL"):
        return False
    outstanding, incurred = _balance(draft, "outstanding"), _balance(draft, "incurred")
    implied = f"{identifier(incurred)} - coalesce({identifier(outstanding)}, 0)" if outstanding and incurred else "0"
    query = sql("ledgers/nothing_paid", rows=draft.rows, unread=draft.unread, claim=identifiers(claim), implied=implied)
    draft.become("filled", query)
    return True


def _case_reserve(draft: Draft) -> tuple[str | None, str]:
    """SQL for the case reserve that a row holds, and where it comes from in words."""
    headings = draft.schema.headings
    if "reserve_change" in draft.schema.types:
        if _MOVEMENT.search(headings["reserve_change"]):
            return None, f"{quoted(headings['reserve_change'])} is taken as a movement already."
        return "reserve_change", f"The case reserve is {quoted(headings['reserve_change'])}."
    if name := _balance(draft, "outstanding"):
        return identifier(name), f"The case reserve is {quoted(headings[name])}."
    if name := _balance(draft, "incurred"):
        return f"{identifier(name)} - paid", f"The case reserve is {quoted(headings[name])} less paid."
    return None, "No column of numbers is named outstanding or incurred, so there are no case reserves."


def _dropped_claims_close(draft: Draft, *, has_reserves: bool) -> bool:
    """Whether the case reserves of claims that later valuations leave out are released. What was paid stays paid."""
    query = (
        "SELECT count(*), count(*) FILTER (abs(_reserve) > 0.005), fsum(_reserve), "
        "arg_max((_file, _row), (abs(_reserve), _file, _row)) FROM valued WHERE _dropped_on NOTNULL"
    )
    count, still_open, reserved, place = first_row(draft.connection, query)
    if not count:
        return False
    stated = draft.settings.dropped_claims
    if still_open and not stated:
        closed = to_set("dropped_claims", "closed")
        unchanged = to_set("dropped_claims", "unchanged")
        problem = (
            f"this is one of {still_open:,} claims that later valuations leave out, with case reserves of "
            f"{reserved:,.0f} still held. Have them delivered. If they closed with no more paid, {closed}; if they "
            f"are listed only when they move, {unchanged}."
        )
        raise Unreadable(draft.schema.place(*place), problem, check="ambiguous_format", advice=closed | unchanged)
    message = f"this is one of {count:,} claims that later valuations leave out. They keep what was last shown as paid"
    if still_open:
        message += f", and their case reserves of {reserved:,.0f} are {'released' if stated == 'closed' else 'kept'}"
    is_sure = has_reserves or stated
    message += "." if is_sure else ". If only open claims are listed, their last payments are missing."
    draft.tell("dropped_claims", "info" if is_sure else "warning", place[0], message, place[1])
    return bool(still_open) and stated == "closed"


def _say_so(draft: Draft, source: str) -> None:
    query = "SELECT count(DISTINCT transaction_date), list(DISTINCT _file ORDER BY _file) FROM valued"
    valuations, files = first_row(draft.connection, query)
    draft.describe(files, "a loss run of amounts to date by claim")
    message = (
        f"read as a loss run: {quoted(draft.schema.headings['paid'])} is each claim's total to date, at {valuations:,} "
        f"valuations, and the payments are the differences. {source} A claim goes by its latest loss date and segment."
    )
    advice = None
    if draft.settings.cumulative is None:
        advice = to_set("cumulative", False)
        message += f" If the rows are payments, {advice}."
    draft.notes.append(draft.schema.place(files[-1]).finding("loss_run", "info", message, advice=advice))
