"""A user's SQL condition on a dataset's rows."""

import duckdb

from keelmark import UsageError
from warehouse.confinement import Confinement, Unconfined
from warehouse.database import Connection, column_types, identifier, plain_message
from warehouse.dataset_schema import Schema


def checked_condition(connection: Connection, rows: str, where: str, dataset: str) -> str:
    """SQL for it, parsed so that it can be nothing more than one expression, confined to the datasets."""
    try:
        condition = f"(\n{where}\n)"
        Confinement(connection).check(f"SELECT {condition}")
        duckdb.SQLExpression(where)  # so its brackets pair up among themselves
        tested = f"(SELECT {condition} AS met FROM {rows})"
        if column_types(connection, tested)["met"] != "BOOLEAN":
            raise UsageError(f'where: "{where}" is not true or false. Write a condition, such as "amount > 0".')
        connection.execute(f"SELECT bool_or(met) FROM {tested}")
    except (duckdb.Error, Unconfined) as error:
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
