"""Keeping users' SQL to the datasets.

DuckDB's own switches cannot do it: a filter runs in the connection that writes the results, and a file that may be read
may be overwritten too. So SQL is parsed by DuckDB before it runs, and may hold only what is listed here.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from warehouse.database import Connection, borrow

Node = dict[str, Any]
Name = tuple[str, ...]  # a table's, after its schema's if that is given

_QUERIES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE"}  # a WITH can also hold a COPY or a DELETE
_SOURCES = {"BASE_TABLE", "TABLE_FUNCTION", "SUBQUERY", "JOIN", "PIVOT", "EXPRESSION_LIST", "EMPTY", "SHOW_REF"}
_SOURCE_KEYS = {"SELECT_NODE": ("from_table",), "JOIN": ("left", "right"), "PIVOT": ("source",)}
TABLE_FUNCTIONS = {"generate_series", "json_each", "json_tree", "range", "repeat", "repeat_row", "unnest"}
# The few functions of values that bind SQL of their own, or see or change the session.
SESSION_FUNCTIONS = {
    "current_query",
    "current_setting",
    "get_block_size",
    "getenv",
    "getvariable",
    "json_serialize_plan",
    "pg_get_constraintdef",
    "pg_get_viewdef",
    "pg_sleep",
    "sleep_ms",
    "write_log",
}
_ONLY_READS = "It is not one SELECT. A check may only read."
_DELIVER_IT = "SQL in the settings reads only datasets: a check has rows and data.NAME. Make any other file a dataset."


class Unconfined(Exception):
    """Why some SQL may not run, in whole sentences."""


class _Part(NamedTuple):
    node: Any
    defined: frozenset[Name]  # by the WITH clauses around it


class Confinement:
    """What SQL may read in a working database: the tables and views that Keelmark has put there."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def check(self, query: str) -> None:
        """Raises Unconfined unless this is one SELECT that reads nothing else."""
        for node, defined in _parts(_parsed(query)):
            _check_syntax(node)
            if node.get("type") == "BASE_TABLE":
                path = node["qualified_name"]["path"]
                # DuckDB takes a name that it does not know for a file's.
                if _folded(*path) not in defined and _folded(*path) not in self._tables:
                    raise Unconfined(f'It reads "{".".join(path)}", which is not a table here. {_DELIVER_IT}')

    @cached_property
    def _tables(self) -> set[Name]:
        own = "database_name = current_database() AND NOT internal"
        listed = self._connection.execute(
            f"SELECT schema_name, table_name FROM duckdb_tables() WHERE {own} "
            f"UNION ALL SELECT schema_name, view_name FROM duckdb_views() WHERE {own}"
        ).fetchall()
        unqualified = {_folded(table) for schema, table in listed if schema == "main"}
        return unqualified | {_folded(schema, table) for schema, table in listed}


def tables_read(query: str, *, schema: str) -> list[str]:
    """Those of that schema. There are none if it does not parse: that is reported when it is run."""
    try:
        tables = [node for node, _ in _parts(_parsed(query)) if node.get("type") == "BASE_TABLE"]
    except Unconfined:
        return []
    return [table["table_name"] for table in tables if table["schema_name"].lower() == schema]


def _parsed(query: str) -> Node:
    if "\x00" in query:  # some of DuckDB's readers would stop at it, and others not
        raise Unconfined("It holds a NUL character. Remove that.")
    with borrow() as connection:
        ((text,),) = connection.execute("SELECT json_serialize_sql(?::VARCHAR)", [query]).fetchall()
    try:
        tree = json.loads(text)
    except RecursionError:
        raise Unconfined("It is nested too deeply. Simplify it.") from None
    if tree["error"] and tree["error_type"] == "parser":
        raise Unconfined(f"Parser Error: {' '.join(tree['error_message'].split())}")
    if tree["error"] or len(tree["statements"]) != 1:
        raise Unconfined(_ONLY_READS)
    statement: Node = tree["statements"][0]
    return statement


def _parts(tree: Node) -> Iterator[_Part]:
    """Every node of the tree, from left to right."""
    waiting = [_Part(tree, frozenset())]
    while waiting:
        part = waiting.pop()
        if isinstance(part.node, dict):
            yield part
            waiting += reversed(list(_children(*part)))
        elif isinstance(part.node, list):
            waiting += (_Part(item, part.defined) for item in reversed(part.node))


def _children(node: Node, defined: frozenset[Name]) -> Iterator[_Part]:
    """A name from WITH holds after its own query; and within a recursive one, after the UNION."""
    for entry in node.get("cte_map", {}).get("map", ()):
        if "." in entry["key"]:
            raise Unconfined(f'The name "{entry["key"]}" could be taken for a file\'s. Take the point out of it.')
        yield _Part(entry["value"], defined)
        defined |= {_folded(entry["key"])}
    for key, child in node.items():
        if key == "right" and node.get("type") == "RECURSIVE_CTE_NODE":
            keyed = {_folded("recurring", node["cte_name"])} if node.get("key_targets") else set()
            yield _Part(child, defined | keyed | {_folded(node["cte_name"])})
        elif key != "cte_map" and isinstance(child, dict | list):
            yield _Part(child, defined)


def _check_syntax(node: Node) -> None:
    kind = str(node.get("type"))
    if "cte_map" in node and kind not in _QUERIES:
        raise Unconfined(_ONLY_READS)
    if any(node[key]["type"] not in _SOURCES for key in _SOURCE_KEYS.get(kind, ())):
        raise Unconfined(_ONLY_READS)
    if kind == "SHOW_REF" and not node.get("query"):
        raise Unconfined(f"It looks into the database itself. {_DELIVER_IT}")
    if kind == "TABLE_FUNCTION" and _function(node["function"]) not in TABLE_FUNCTIONS:
        raise Unconfined(f"It calls {_function(node['function'])}(). {_DELIVER_IT}")
    if _function(node) in SESSION_FUNCTIONS:
        raise Unconfined(f"It calls {_function(node)}(). {_DELIVER_IT}")


def _function(node: Node) -> str:
    return _folded(node.get("function_name", ""))[0]


def _folded(*names: str) -> Name:
    """As DuckDB compares names: it ignores the case of A to Z, and of no other letter."""
    return tuple(name.encode().lower().decode() for name in names)
