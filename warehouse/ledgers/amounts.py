"""Amounts that are not plain payments: rows that a label marks as reserves or recoveries, and further columns."""

import re
from collections.abc import Mapping

from keelmark._advice import ANY, to_set
from keelmark._wording import nearest, some_of
from warehouse.database import first_row, identifier, literals
from warehouse.ledgers.draft import Draft
from warehouse.reading.problems import Unreadable, quoted

_FIRST_ROWS = 50_000
_MOST_LABELS = 200
_TYPE_HEADING = re.compile(r"typ|kind|categ|code|descr|mov|trans|txn|entry", re.IGNORECASE)
_PAYMENT = re.compile(r"\b(pay|paid|pmt|pymt|p\b|indemnity|settle)")
_RESERVE = re.compile(r"reserve|outstanding|estimate|\b(res|rsv|resv|os|o s|oslr|case)\b")
_RECOVERY = re.compile(r"recover|salvage|subro|refund|\b(rec|recov|rcv)\b")
_NO_AMOUNT = re.compile(r"(^|_)(id|no|nr|number|code|year|quarter|month|ay|cy|age|lag|of_claim)$")
_READ_AS = {
    "payment": "payments",
    "recovery": "recoveries, which lower paid",
    "reserve_change": "changes in the case reserve",
    "ignored": "nothing, and set aside",
}


def sort_rows_by_type(draft: Draft) -> None:
    """Leaves only payments and recoveries in `paid`. A label's words raise the question, and the user answers it."""
    stated = {_column(draft, wanted): types for wanted, types in draft.settings.transaction_types.items()}
    for column, types in stated.items():
        _apply(draft, column, types)
    for column in _label_columns(draft):
        _require_types(draft, column, stated.get(column, {}))


def note_further_amounts(draft: Draft, used: list[str]) -> None:
    schema = draft.schema
    not_money = [schema.find(name) for name, role in draft.settings.roles.items() if role != "money"]
    known = {*schema.known.fields, *used, *not_money}
    further = [name for name in schema.types if schema.holds_numbers(name) and name not in known]
    if headings := [quoted(schema.headings[name]) for name in further if not _NO_AMOUNT.search(name)]:
        message = (
            f"these columns of numbers are in no triangle: {some_of(headings, 12)}. The payments are "
            f"{quoted(schema.headings['paid'])} alone. To reserve another amount with them, add it to that column."
        )
        draft.tell("amounts_not_used", "info", draft.files[-1], message)


def _column(draft: Draft, wanted: str) -> str:
    if column := draft.schema.find(wanted):
        return column
    problem = f"there is no column {quoted(wanted)} for transaction_types. {nearest(wanted, draft.schema.columns)}"
    raise Unreadable(draft.schema.place(draft.files[-1]), problem, check="missing_column", column=wanted)


def _label_columns(draft: Draft) -> list[str]:
    schema = draft.schema
    texts = [name for name, type in schema.types.items() if type == "text" and name not in schema.known.fields]
    if not texts:
        return []
    counts = ", ".join(f"count(DISTINCT {identifier(name)})" for name in texts)
    found = first_row(draft.connection, f"SELECT {counts} FROM (FROM {draft.rows} LIMIT {_FIRST_ROWS})")
    return [name for name, count in zip(texts, found, strict=True) if count <= _MOST_LABELS]


def _label(draft: Draft, column: str) -> str:
    """SQL. Case does not matter, and a blank has a name."""
    return f"lower({draft.schema.segment_label([column])})"


def _totals(draft: Draft, column: str) -> dict[str, float]:
    query = f"SELECT {_label(draft, column)}, fsum(paid) FROM {draft.rows} WHERE paid <> 0 GROUP BY 1 ORDER BY 1"
    return dict(draft.connection.execute(query).fetchall())


def _unsigned(totals: Mapping[str, float], types: Mapping[str, str]) -> list[str]:
    """The recoveries that are written with the same sign as the payments."""
    paid = sum(total for label, total in totals.items() if types.get(label, "payment") == "payment")
    return [label for label, total in totals.items() if types.get(label) == "recovery" and total * (paid or 1) > 0]


def _words(label: str) -> str:
    return re.sub(r"[\W_]+", " ", label)


def _likely_type(label: str, *, has_payments: bool) -> str:
    words = _words(label)
    if _RESERVE.search(words):
        return "ignored" if _RECOVERY.search(words) else "reserve_change"
    if _RECOVERY.search(words):
        return "recovery"
    return ANY if words == "r" and has_payments else "payment"


def _require_types(draft: Draft, column: str, stated: Mapping[str, str]) -> None:
    totals = _totals(draft, column)
    heading = draft.schema.headings[column]
    has_payments = any(_PAYMENT.search(_words(label)) for label in totals)
    if not (has_payments or stated or _TYPE_HEADING.search(heading)):
        return
    known = {label.lower(): type for label, type in stated.items()}
    likely = {label: _likely_type(label, has_payments=has_payments) for label in totals}
    unsigned = _unsigned(totals, likely | known)
    doubtful = {
        label: type
        for label, type in likely.items()
        if label not in known and (label in unsigned or type not in ("payment", "recovery"))
    }
    if not doubtful:
        return
    rows = f"{draft.rows} WHERE paid <> 0 AND {_label(draft, column)} IN {literals(doubtful)}"
    count, place = first_row(draft.connection, f"SELECT count(*), min((_file, _row)) FROM {rows}")
    advice = to_set("transaction_types", known | doubtful, column=column)
    problem = (
        f"{quoted(heading)} marks {count:,} rows as {some_of([quoted(label) for label in doubtful])}, which would be "
        f"added to the payments in {quoted(draft.schema.headings['paid'])}. To say what they are, {advice}. Each may "
        'be "payment", "recovery", "reserve_change" or, as for a reserve that is a balance, "ignored".'
    )
    raise Unreadable(draft.schema.place(*place), problem, check="ambiguous_format", column=column, advice=advice)


def _apply(draft: Draft, column: str, stated: Mapping[str, str]) -> None:
    types = {label.lower(): type for label, type in stated.items()}
    labels = {kind: [label for label, type in types.items() if type == kind] for kind in _READ_AS}

    def is_among(listed: list[str]) -> str:
        return f"{_label(draft, column)} IN {literals(listed)}" if listed else "false"

    is_reserve = is_among(labels["reserve_change"])
    is_ignored = is_among(labels["ignored"])
    if labels["ignored"]:
        draft.put_aside(f"{draft.rows} WHERE {is_ignored}", "type of transaction ignored")
    is_unsigned = is_among(_unsigned(_totals(draft, column), types))
    values = f"* REPLACE (CASE WHEN {is_reserve} THEN 0 WHEN {is_unsigned} THEN -paid ELSE paid END AS paid)"
    if "reserve_change" in draft.schema.types:
        moved = f"if({is_reserve}, coalesce(nullif(reserve_change, 0), paid), reserve_change) AS reserve_change"
        values = f"{values.removesuffix(')')}, {moved})"
    elif labels["reserve_change"]:
        values += f", if({is_reserve}, paid, 0) AS reserve_change"
        heading = f"{draft.schema.headings['paid']} of reserves"
        draft.add_money("reserve_change", "The amount of a row whose type is a reserve.", heading)
    draft.become(identifier(f"sorted_by_{column}"), f"SELECT {values} FROM {draft.rows} WHERE NOT ({is_ignored})")
    read = "; ".join(f"{quoted(label)} as {_READ_AS[type]}" for label, type in types.items())
    message = f"by {quoted(draft.schema.headings[column])}, rows are read so: {read}. Any others are payments."
    draft.tell("transaction_types", "info", draft.files[-1], message)
