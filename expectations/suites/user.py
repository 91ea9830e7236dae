"""The expectations and SQL rules that users add in keelmark.toml."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import duckdb

from expectations.arguments import check_arguments
from expectations.check import Check, Verdict, message_sql, whole_check
from expectations.delivery import Delivery
from expectations.failures import ON_TRIANGLE
from expectations.rule_settings import Dimension, Expectation, Rule, UserCheck
from keelmark import UsageError
from warehouse.conditions import checked_condition
from warehouse.confinement import Confinement, Unconfined
from warehouse.database import column_types, identifier, identifiers, literal, plain_message

COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
ABOUT_COLUMNS = ("expect_table_column", "expect_column_to_exist")  # these must not see `_file` and `_row`
SHOWN_COLUMNS = 6


def checks(delivery: Delivery) -> Iterator[Check]:
    for place, expectation in enumerate(delivery.settings.expectations):
        unreadable = not_run(delivery, expectation.name or expectation.type, expectation, expectation.datasets)
        yield unreadable or _expectation(delivery, expectation, f"expected_{place}")
    for place, rule in enumerate(delivery.settings.rules):
        name = rule.name or f"rule_{place + 1}"
        yield not_run(delivery, name, rule, rule.datasets) or _rule(delivery, name, rule, f"rule_{place}")


def not_run(delivery: Delivery, name: str, check: UserCheck, needed: Sequence[str]) -> Check | None:
    """A check that needs an unreadable dataset fails: it has not passed."""
    for other in needed:
        if other not in delivery.others:
            problem = f"the check {name} needs dataset {other}, which could not be read. Correct that first."
            return whole_check(name, check.severity, problem, "consistency", stated_as=f"Dataset {other} can be read.")
    return None


def run_users_select(delivery: Delivery, table: str, query: str, setting: str) -> None:
    try:
        Confinement(delivery.connection).check(query)
        delivery.connection.sql(query).create(table)
    except (duckdb.Error, Unconfined) as error:
        problem = f'"{" ".join(query.split())}" does not work on dataset {delivery.dataset.name}'
        raise UsageError(f"{setting}: {problem}. {plain_message(error)}") from None


def _rule(delivery: Delivery, name: str, rule: Rule, table: str) -> Check:
    run_users_select(delivery, table, rule.query or f"FROM rows WHERE NOT (\n{rule.must}\n)", "rules")
    columns = list(column_types(delivery.connection, table))
    is_whole_rows = set(delivery.dataset.schema.columns) <= set(columns)
    text = (rule.must or rule.query or "").lower()
    shown = [column for column in columns if column[0] != "_" and (not is_whole_rows or column.lower() in text)]
    complaint = rule.message or (f"it fails {rule.must}." if rule.must else f"it fails the rule {name}.")
    problem = f"concat({literal(complaint)}, {_values(shown[:SHOWN_COLUMNS])})"
    places = [column for column in columns if column in ("_segment", "_file", "_row", *ON_TRIANGLE)]
    failures = f"SELECT {', '.join([*places, problem])} AS _problem FROM {table}"
    stated_as = f"Every row meets {rule.must}." if rule.must else f"This query returns no row: {rule.query}"
    return Check(name, rule.severity, failures, stated_as=stated_as)


def _values(columns: Sequence[str]) -> str:
    values = [part for column in columns for part in (literal(column), identifier(column))]
    return message_sql(" It has " + ", ".join(["{} {}"] * len(columns)) + ".", *values) if columns else "''"


def _expectation(delivery: Delivery, expectation: Expectation, view: str) -> Check:
    dataset = delivery.dataset
    arguments = expectation.arguments
    check_arguments(delivery.connection, expectation)
    is_about_columns = expectation.type.startswith(ABOUT_COLUMNS)
    columns: list[str] = []
    for name in COLUMN_ARGUMENTS:
        if name in arguments and not is_about_columns:
            given = arguments[name]
            ours = [
                dataset.schema.column(str(each), "expectations")
                for each in (given if isinstance(given, list) else [given])
            ]
            arguments[name] = ours if isinstance(given, list) else ours[0]
            columns += ours
    picked = (
        checked_condition(delivery.connection, dataset.relation, expectation.where, dataset.name)
        if expectation.where
        else "true"
    )
    kept = identifiers(dataset.schema.columns) if is_about_columns else "*"
    delivery.connection.execute(f"CREATE VIEW {view} AS SELECT {kept} FROM rows WHERE {picked}")
    return Check(
        expectation.name or expectation.type,
        expectation.severity,
        partial(_expectation_failures, expectation, view, columns),
        expectation.type,
        arguments,
        dimension=_dimension(expectation.type),
        view=view if expectation.where or is_about_columns else "rows",
        stated_as=str(arguments.get("description") or _in_words(expectation)),
        where=expectation.where,
    )


def _in_words(expectation: Expectation) -> str:
    words = expectation.type.replace("_", " ").capitalize()
    return f"{words} ({_terms(expectation)}){f', where {expectation.where}' if expectation.where else ''}."


def _terms(expectation: Expectation) -> str:
    return ", ".join(f"{name} = {_short(value)}" for name, value in expectation.arguments.items())


def _expectation_failures(expectation: Expectation, view: str, columns: list[str], verdict: Verdict) -> str:
    complaint = f"it fails {expectation.type} ({_terms(expectation)})."
    column = f"{literal(columns[0] if len(columns) == 1 else None)} AS _column"
    failing = verdict.failing
    if expectation.type == "expect_compound_columns_to_be_unique":  # its own query joins every row to every other
        failing = f"FROM {view} QUALIFY count(*) OVER (PARTITION BY {identifiers(columns)}) > 1"
    if failing is None:
        observed = verdict.result.get("observed_value") or verdict.result.get("partial_unexpected_list")
        seen = "" if observed is None else f" Observed: {_short(observed)}."
        return f"SELECT {column}, {literal(complaint + seen + ' Correct the data, or the expectation.')} AS _problem"
    # A row of a wide triangle holds many cells, so the values pick among them.
    same = "".join(f" AND failed.{name} IS NOT DISTINCT FROM cell.{name}" for name in map(identifier, columns))
    problem = f"concat({literal(complaint)}, {_values(columns[:SHOWN_COLUMNS])}, ' Correct it.')"
    return (
        f"SELECT *, {column}, {problem} AS _problem FROM {view} cell "
        f"SEMI JOIN ({failing}) failed ON (failed._file, failed._row) = (cell._file, cell._row){same} "
        f"WHERE NOT ({_ignored(expectation, columns)})"
    )


def _ignored(expectation: Expectation, columns: list[str]) -> str:
    """The rows that an expectation on several columns passes over, which its own query forgets."""
    when = expectation.arguments.get("ignore_row_if", "all" if len(columns) > 1 else "never")
    joint = " OR " if when.startswith(("either", "any")) else " AND " if when.startswith(("both", "all")) else None
    return joint.join(f"{identifier(name)} IS NULL" for name in columns) if joint else "false"


def _dimension(type: str) -> Dimension:
    if "null" in type or "row_count" in type:
        return "completeness"
    if "unique" in type:
        return "uniqueness"
    return "validity" if "column_value" in type else "consistency" if "pair" in type else "reasonableness"


def _short(value: Any) -> str:
    text = str(value)
    return text if len(text) <= 120 else f"{text[:117]}..."
