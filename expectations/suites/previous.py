"""The delivery against the last accepted one: changed units, restated history and vanished rows."""

from collections.abc import Iterator

from expectations.check import Check, message_sql
from expectations.delivery import Delivery
from keelmark._advice import ANY, Advice, to_set
from warehouse.database import identifier, identifiers, literal, literals, sql
from warehouse.dataset import Dataset
from warehouse.dataset_schema import BLANK_SEGMENT

MOST_NAMED = 10  # segments in one piece of advice


def shared_columns(delivery: Delivery) -> dict[str, str]:
    """The types of the columns that both deliveries have; none where they cannot be compared."""
    previous = delivery.context.previous
    return _shared_with(delivery, previous) if previous else {}


def _shared_with(delivery: Delivery, previous: Dataset) -> dict[str, str]:
    now = delivery.dataset.schema
    if (previous.schema.kind, previous.schema.segment_by) != (now.kind, now.segment_by):
        return {}
    shared: dict[str, str] = {name: type for name, type in now.types.items() if previous.schema.types.get(name) == type}
    return shared | ({"age": "count", "valuation": "period_end"} if delivery.is_triangle else {})


def is_new(delivery: Delivery) -> str:
    """SQL: the row is dated after all those of the delivery that it is compared with."""
    dated_by = delivery.dataset.schema.known.dated_by
    return f"coalesce({dated_by} > {_reached(delivery)}, false)" if dated_by else "false"


def _reached(delivery: Delivery) -> str:
    """SQL for the last date of that delivery."""
    previous = delivery.context.previous
    last = f"{literal(previous and previous.schema.last_date)}::DATE"
    for older, segments in _older(delivery):
        last = f"if(_segment IN {literals(segments)}, {literal(older.schema.last_date)}::DATE, {last})"
    return last


def _older(delivery: Delivery) -> list[tuple[Dataset, tuple[str, ...]]]:
    return [(older, segments) for older, segments in delivery.context.before_block if _shared_with(delivery, older)]


def checks(delivery: Delivery) -> Iterator[Check]:
    previous = delivery.context.previous
    shared = shared_columns(delivery)
    if previous is None or not shared:
        return
    fields = delivery.dataset.schema.known.fields
    money = [name for name in shared if delivery.dataset.schema.role(name) == "money"]
    _create_previous(delivery, previous, money)
    yield _same_units(delivery, money or [name for name, type in shared.items() if type == "number"], bool(money))
    is_whole_history = delivery.dataset.schema.known.dated_by and delivery.settings.delivery == "replace"
    if is_whole_history and delivery.dataset.schema.segment_by:
        yield _vanished_segments(delivery, previous)
    compared = [name for name in shared if name in fields or len(fields) <= len(delivery.key)]
    if delivery.key and shared.keys() >= set(delivery.key):
        values = [name for name in compared if name not in (*delivery.key, "valuation")]
        if values:
            yield _restated(delivery, values, shared)
        yield _vanished(delivery, delivery.key, "gone")
    elif fields and compared:
        yield _backdated(delivery, compared)
        yield _vanished(delivery, tuple(compared), "gone or changed")
    else:
        yield _fewer_rows()


def _create_previous(delivery: Delivery, previous: Dataset, money: list[str]) -> None:
    """Each segment's rows as they were last accepted."""
    sound = f"_segment NOT IN {literals(previous.blocked_segments)}" if previous.blocked_segments else "true"
    parts = [f"{_restated_in_todays_unit(delivery, previous, money)} WHERE {sound}"]
    for older, segments in _older(delivery):
        parts.append(f"{_restated_in_todays_unit(delivery, older, money)} WHERE _segment IN {literals(segments)}")
    delivery.connection.execute(f"CREATE VIEW previous AS {' UNION ALL BY NAME '.join(parts)}")


def _restated_in_todays_unit(delivery: Delivery, earlier: Dataset, money: list[str]) -> str:
    factor = earlier.schema.money.unit_size / delivery.settings.unit_size
    if None in (earlier.schema.money.unit, delivery.settings.unit):
        factor = 1.0  # declaring a unit for the first time changes no amount
    columns = [
        f"{identifier(name)} * {factor!r}::DOUBLE AS {identifier(name)}" if name in money else identifier(name)
        for name in _shared_with(delivery, earlier)
    ]
    return f"SELECT _segment, _file, _row, {', '.join(columns)} FROM {earlier.relation}"


def _same_units(delivery: Delivery, columns: list[str], is_money: bool) -> Check:
    delivery.connection.execute(
        "CREATE TABLE changed_units (_segment VARCHAR, _column VARCHAR, is_new BOOL, ratio DOUBLE)"
    )
    for name in columns:
        # A triangle's new diagonal is larger by nature; the screen judges it.
        eras = "NOT is_new" if delivery.is_triangle else "true"
        parts = {"column": identifier(name), "name": literal(name), "is_new": is_new(delivery), "eras": eras}
        delivery.connection.execute(sql("changed_units", "expectations", **parts))
    previous = delivery.context.previous
    # Only a unit that was declared then can be converted from.
    advice = to_set("unit") if is_money and previous and previous.schema.money.unit else None
    remedy = advice or "declare the unit and waive the finding"
    problem = message_sql(
        "{} {} about {} times as large as in the previous delivery, so the unit seems to have changed. Restate the "
        f"file, or {remedy} if all of it is in the new one. If the previous delivery was the wrong one, waive the "
        "finding.",
        "string_agg(_column, ', ' ORDER BY _column)",
        "if(count(*) > 1, 'are', 'is') || if(bool_and(is_new), ', in the new rows,', '')",
        "format('{:.2g}', arg_min(ratio, _column))::DOUBLE",
    )
    each = "SELECT _segment, _column, bool_and(is_new) AS is_new, arg_min(ratio, is_new) AS ratio FROM changed_units"
    failures = f"SELECT _segment, min(_column) AS _column, {problem} AS _problem FROM ({each} GROUP BY 1, 2) GROUP BY 1"
    return Check("unit_change", "error" if is_money else "warning", failures, advice=advice)


def _in_same_unit(rows: str) -> str:
    """A change of unit is said once, and not again for every row."""
    return f"(FROM {rows} ANTI JOIN changed_units ON {rows}._segment IS NOT DISTINCT FROM changed_units._segment)"


def _restated(delivery: Delivery, values: list[str], types: dict[str, str]) -> Check:
    cases = []
    for name in sorted(values, key=lambda name: name not in ("paid", "incurred")):
        now = f"now.{identifier(name)}"
        then = f"was.{identifier(name)}"
        differs = f"{then} NOT NULL AND {now} IS DISTINCT FROM {then}"
        if is_number := types[name] in ("number", "count"):
            differs += f" AND NOT coalesce(abs({now} - {then}) <= 1e-9 * abs({then}), false)"
        problem = message_sql(
            "{} was {} in the previous delivery, and is now {}. Confirm that the restatement is meant.",
            literal(delivery.heading(name)),
            then,
            now,
        )
        right = f"{then if is_number else 'NULL'}::DOUBLE"
        cases.append(f"WHEN {differs} THEN {{_column: {literal(name)}, _right: {right}, _problem: {problem}}}")
    same = " AND ".join(f"now.{name} = was.{name}" for name in map(identifier, delivery.key))
    changes = (
        f"SELECT now.*, CASE {' '.join(cases)} END AS _change FROM {_in_same_unit('rows')} now "
        f"JOIN previous was ON {same} AND now._segment IS NOT DISTINCT FROM was._segment"
    )
    return Check("restated_history", "warning", f"SELECT *, _change.* FROM ({changes}) WHERE _change NOT NULL")


def _backdated(delivery: Delivery, columns: list[str]) -> Check:
    dated_by = str(delivery.dataset.schema.known.dated_by)
    problem = message_sql(
        "the row is new or changed, though it is dated {} and the previous delivery reached {}. Confirm that it is "
        "meant.",
        dated_by,
        _reached(delivery),
    )
    content = f"hash(_segment, {identifiers(columns)})"
    failures = (
        f"SELECT *, {problem} AS _problem FROM {_in_same_unit('rows')} ANTI JOIN (SELECT {content} AS _then FROM "
        f"previous) ON {content} = _then WHERE {dated_by} < {_reached(delivery)}"
    )
    # Losses are often reported late; booked transactions should never change.
    return Check("restated_history", "info" if delivery.settings.kind == "loss_events" else "warning", failures)


def _vanished(delivery: Delivery, key: tuple[str, ...], how: str) -> Check:
    places = ", min(origin) AS origin" if delivery.is_triangle else ""
    parts = {"key": identifiers(key), "how": literal(how), "previous": _in_same_unit("previous"), "places": places}
    remedy = (  # an appended history starts from the last delivery, which is this one
        "Have the file delivered whole; or, if each delivery holds only what is new, {}, and put the earlier files "
        "back in the inbox, under names that path matches."
    )
    is_appended = delivery.settings.delivery == "append"
    advice = None if is_appended else to_set("delivery", "append")
    parts["remedy"] = literal(
        "Confirm that they were meant to be superseded." if is_appended else remedy.format(advice)
    )
    return Check(
        "vanished_rows",
        "warning",
        sql("vanished_rows", "expectations", **parts),
        dimension="completeness",
        advice=advice,
    )


def _vanished_segments(delivery: Delivery, previous: Dataset) -> Check:
    """One that was missing from the previous delivery too is among those that were blocked then."""
    stated = [entry.segment for entry in delivery.settings.empty if entry.segment and not (entry.period or entry.until)]
    delivery.connection.execute(f"CREATE VIEW previous_segments AS SELECT _segment FROM {previous.relation}")
    earlier = f"FROM previous_segments UNION SELECT unnest({literals(previous.blocked_segments)})"
    gone = (
        f"FROM ({earlier}) ANTI JOIN rows USING (_segment) WHERE _segment NOT IN {literals([BLANK_SEGMENT, *stated])}"
    )
    names = [name for (name,) in delivery.connection.execute(f"SELECT _segment {gone} ORDER BY 1").fetchall()]
    advice = _to_state_gone(delivery, names if 0 < len(names) <= MOST_NAMED else [ANY])
    which = "it has" if len(names) < 2 else f"all {len(names):,} such segments have"
    problem = (
        f"it has no row, though an earlier delivery had. Have it delivered; or, if {which} left the book, {advice}."
    )
    failures = f"SELECT _segment, {literal(problem)} AS _problem {gone}"
    return Check("segment_not_delivered", "error", failures, dimension="completeness", advice=advice)


def _to_state_gone(delivery: Delivery, segments: list[str]) -> Advice:
    """What is stated already stays."""
    stated = [entry.model_dump(mode="json", exclude_none=True) for entry in delivery.settings.empty]
    return to_set("empty", [*stated, *({"segment": name} for name in segments)])


def _fewer_rows() -> Check:
    problem = message_sql("it has {} rows, where the previous delivery had {}. Check that it is whole.", "now", "was")
    counts = "SELECT (SELECT count(*) FROM rows) AS now, (SELECT count(*) FROM previous) AS was"
    failures = f"SELECT {problem} AS _problem FROM ({counts}) WHERE now < was"
    return Check("vanished_rows", "warning", failures, dimension="completeness")
