"""A user's SQL condition on a dataset's rows."""

import json
from typing import Any

import duckdb

from keelmark import UsageError
from warehouse.database import Connection, borrow, column_types, first_row, identifier, literal, plain_message
from warehouse.dataset_schema import Schema


def checked_condition(connection: Connection, rows: str, where: str, dataset: str) -> str:
    """SQL for it, parsed so that it can be nothing more than one expression."""
    try:
        duckdb.SQLExpression(where)
        condition = f"(\n{where}\n)"
        tested = f"(SELECT {condition} AS met FROM {rows})"
        if column_types(connection, tested)["met"] != "BOOLEAN":
            raise UsageError(f'where: "{where}" is not true or false. Write a condition, such as "amount > 0".')
        connection.execute(f"SELECT bool_or(met) FROM {tested}")
    except duckdb.Error as error:
        raise UsageError(f'where: "{where}" does not work on dataset {dataset}. {plain_message(error)}') from None
    return condition


def columns_read(connection: Connection, rows: str, condition: str, schema: Schema) -> tuple[str, ...]:
    """Those without which DuckDB cannot evaluate the condition."""

    def is_read(name: str) -> bool:
        try:
            connection.execute(f"DESCRIBE SELECT {condition} FROM (SELECT * EXCLUDE ({identifier(name)}) FROM {rows})")
        except duckdb.BinderException:
            return True
        return False

    mentioned = [name for name in (*schema.columns, "_file", "_row") if name.lower() in condition.lower()]
    return tuple(filter(is_read, mentioned))


def tables_read(query: str, *, schema: str) -> list[str]:
    """Those of that schema, by DuckDB's parser. None if it does not parse: that is reported when it is run."""
    with borrow() as connection:
        (tree,) = first_row(connection, f"SELECT json_serialize_sql({literal(query)})")
    names = []

    def note_table(node: dict[str, Any]) -> dict[str, Any]:
        if node.get("type") == "BASE_TABLE" and node["schema_name"].lower() == schema:
            names.append(node["table_name"])
        return node

    json.loads(tree, object_hook=note_table)
    return names
