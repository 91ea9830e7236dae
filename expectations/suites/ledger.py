"""Checks against other sources: keys in another dataset, and totals in a ledger."""

from collections.abc import Iterator

from expectations.check import Check, message_sql, whole_check
from expectations.delivery import Delivery
from expectations.rule_settings import ControlTotal, Reference
from expectations.suites.user import not_run, run_users_select
from keelmark import UsageError
from warehouse.conditions import checked_condition
from warehouse.database import first_row, identifier, literal


def checks(delivery: Delivery) -> Iterator[Check]:
    for reference in delivery.settings.references:
        name = reference.name or "unknown_key"
        yield not_run(delivery, name, reference, [reference.dataset]) or _reference(delivery, name, reference)
    for place, total in enumerate(delivery.settings.control_totals):
        name = total.name or "control_total"
        yield not_run(delivery, name, total, total.datasets) or _control_total(delivery, name, total, place)


def _reference(delivery: Delivery, name: str, reference: Reference) -> Check:
    dataset = delivery.dataset
    other = delivery.others[reference.dataset]
    ours = [dataset.schema.column(column, "references") for column in reference.columns]
    theirs = [other.schema.column(column, "references") for column in reference.to or reference.columns]
    # As text, so that 7 in a column of numbers meets "7" in a column of codes.
    own_keys = [dataset.schema.segment_label([column]) for column in ours]
    their_keys = ", ".join(f"{other.schema.segment_label([column])} AS _key_{at}" for at, column in enumerate(theirs))
    matching = " AND ".join(f"{key} = _key_{at}" for at, key in enumerate(own_keys))
    known = " AND ".join(f"{identifier(column)} IS NOT NULL" for column in ours)
    values = [part for column, key in zip(ours, own_keys, strict=True) for part in (literal(column), key)]
    advice = f" is not in dataset {other.name}. Correct it, or add it there."
    problem = message_sql(", ".join(['{} "{}"'] * len(ours)) + advice, *values)
    failures = (
        f"SELECT *, {literal(ours[0])} AS _column, {problem} AS _problem FROM rows "
        f"ANTI JOIN (SELECT {their_keys} FROM data.{identifier(other.name)}) ON {matching} WHERE {known}"
    )
    stated_as = f"Every {' and '.join(ours)} is in dataset {other.name}."
    return Check(name, reference.severity, failures, stated_as=stated_as)


def _control_total(delivery: Delivery, name: str, total: ControlTotal, place: int) -> Check:
    connection = delivery.connection
    dataset = delivery.dataset
    picked = checked_condition(connection, dataset.relation, total.where, dataset.name) if total.where else "true"
    rows = f"FROM rows WHERE {picked} AND {delivery.known_at_as_of}"
    column = None
    what = "the rows number"
    figure = "count(*)"
    if total.column:
        column = dataset.schema.number_column(total.column, "control_totals")
        what = f"{delivery.heading(column)} adds up to"
        figure = f"coalesce(fsum({identifier(column)}), 0)"
        if delivery.is_triangle:
            what = f"on the latest diagonal, {what}"
            rows += f" AND {identifier(column)} NOT NULL QUALIFY age = max(age) OVER (PARTITION BY _segment, origin)"
    (delivered,) = first_row(connection, f"SELECT {figure} FROM ({rows})")
    ledger = _ledger_figure(delivery, total, place)
    scope = f"where {total.where}, " if total.where else ""
    problem = None
    if ledger is None:
        problem = f"{scope}{what} {_amount(delivered)}, and the ledger has no figure. Have the ledger delivered."
    elif abs(delivered - ledger) > total.tolerance + 1e-12 * abs(ledger):
        problem = (
            f"{scope}{what} {_amount(delivered)} and the ledger says {_amount(ledger)}, a difference of "
            f"{_amount(delivered - ledger)}. Find what is missing or counted twice, or bring the figure up to date."
        )
    stated_as = f"The {f'total of {column}' if column else 'number of rows'} agrees with the ledger's figure."
    return whole_check(name, total.severity, problem, "accuracy", column, stated_as=stated_as)


def _ledger_figure(delivery: Delivery, total: ControlTotal, place: int) -> float | None:
    if total.ledger is None:
        return total.total
    run_users_select(delivery, f"ledger_{place}", total.ledger, "control_totals")
    rows = delivery.connection.execute(f"SELECT try_cast(COLUMNS(*) AS DOUBLE) FROM ledger_{place} LIMIT 2").fetchall()
    if len(rows) > 1 or (rows and len(rows[0]) > 1):
        raise UsageError(f'control_totals: "{total.ledger}" gives more than one figure. Add them up, or pick one.')
    return rows[0][0] if rows else None


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")
