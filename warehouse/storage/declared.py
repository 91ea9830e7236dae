"""Giving a result the columns and types that its table declares, and the key of its stage."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from warehouse.database import identifier, literal
from warehouse.schema import Column, SqlType, Table

ARROW_TYPES: dict[SqlType, str] = {
    "VARCHAR": "string",
    "DOUBLE": "double",
    "BIGINT": "int64",
    "BOOLEAN": "bool",
    "DATE": "date32",
    "TIMESTAMP": "timestamp[us]",
}


def declared_query(table: Table, query: str, types: Mapping[str, str], stage: str) -> str:
    """`types` are those of the query's columns."""
    _require_declared(table, types)
    columns = ", ".join(_sql_column(column, types.get(column.name)) for column in table.columns)
    return f"SELECT {columns}, {literal(stage)} AS stage FROM ({query})"


def write_columns(path: Path, table: Table, columns: Mapping[str, Any], stage: str) -> None:
    """Arrays go straight to Parquet: a pass through DuckDB would take several times as long as a small write."""
    _require_declared(table, columns)
    given = pa.table(dict(columns))
    declared = {
        column.name: _cast(given[column.name] if column.name in columns else pa.nulls(len(given)), column.type)
        for column in table.columns
    }
    content = pa.table(declared | {"stage": pa.repeat(stage, len(given))})
    with path.open("wb") as file:
        pq.write_table(content, file, store_schema=False)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """NaN becomes null."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: pa.array([row.get(name) for row in rows], from_pandas=True) for name in names}


def _require_declared(table: Table, names: Iterable[str]) -> None:
    if unknown := set(names) - {column.name for column in table.columns}:
        raise KeyError(f"{table.name} declares no column {sorted(unknown)}")


def _sql_column(column: Column, given_type: str | None) -> str:
    name = identifier(column.name)
    if given_type and given_type.startswith("ENUM") and column.type == "VARCHAR":
        return name  # Parquet stores it as text, without hashing every value to build a dictionary
    return f"{name if given_type else 'NULL'}::{column.type} AS {name}"


def _cast(array: Any, type: SqlType) -> Any:
    if array.null_count == len(array):  # pandas takes a column with no value for one of numbers
        return pa.nulls(len(array), ARROW_TYPES[type])
    if type == "BIGINT" and pa.types.is_floating(array.type):
        array = pc.round(array)
    return array.cast(ARROW_TYPES[type], safe=type != "DOUBLE")  # a large whole number may lose its last digits
