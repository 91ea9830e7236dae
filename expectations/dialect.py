"""The SQLAlchemy dialect through which Great Expectations reads DuckDB."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import duckdb_engine
from sqlalchemy import types
from sqlalchemy.dialects import postgresql, registry
from sqlalchemy.dialects.postgresql.base import PGCompiler

from warehouse.confinement import Confinement, Unconfined
from warehouse.database import Connection, another_connection, identifier


@dataclass
class Database:
    """The working database that the dialect connects to."""

    connection: Connection
    confinement: Confinement
    refusals: list[str] = field(default_factory=list)  # Great Expectations swallows what is raised

    def admit(self, statement: str) -> None:
        """Great Expectations writes many of its arguments into SQL, so all that it sends is confined."""
        try:
            self.confinement.check(statement)
        except Unconfined as refusal:
            self.refusals.append(str(refusal))
            raise


DATABASE: ContextVar[Database] = ContextVar("database")
TYPES = {name: getattr(types, name) for name in ("BIGINT", "BOOLEAN", "DATE", "DOUBLE", "VARCHAR")}

# Great Expectations writes regular expressions and LIKE only for dialects it knows, and looks types up by name.
MODULE = SimpleNamespace(dialect=postgresql.dialect, **TYPES)


class _WithoutParameters(PGCompiler):
    """Values are written into the SQL, so that the query for the failing rows can be run again as it stands."""

    def visit_bindparam(self, bindparam: Any, *others: Any, **options: Any) -> Any:
        return super().visit_bindparam(bindparam, *others, **options | {"literal_binds": True})  # type: ignore[no-untyped-call]

    def visit_textclause(self, textclause: Any, *others: Any, **options: Any) -> str:
        """As it was written. SQLAlchemy would take a colon within a user's text for a parameter."""
        return str(textclause.text)


class ReadOnlyDialect(duckdb_engine.Dialect):
    """DuckDB without transactions: Great Expectations reads results after its rollback, which empties them."""

    supports_statement_cache = False
    statement_compiler = _WithoutParameters

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"paramstyle": "named"})
        self._backslash_escapes = False

    def connect(self, *arguments: Any, **options: Any) -> Any:
        return duckdb_engine.ConnectionWrapper(another_connection(DATABASE.get().connection))

    def do_execute(self, cursor: Any, statement: str, parameters: Any, context: Any = None) -> None:
        DATABASE.get().admit(statement)
        cursor.execute(statement, parameters)

    def do_execute_no_params(self, cursor: Any, statement: str, context: Any = None) -> None:
        self.do_execute(cursor, statement, None)

    def do_begin(self, connection: Any) -> None:
        pass

    def do_commit(self, connection: Any) -> None:
        pass

    def do_rollback(self, connection: Any) -> None:
        pass

    def get_columns(self, connection: Any, table_name: str, schema: str | None = None, **options: Any) -> Any:
        described = connection.exec_driver_sql(f"DESCRIBE {identifier(table_name)}").fetchall()
        return [{"name": name, "type": TYPES.get(type, types.NullType)()} for name, type, *_ in described]

    def get_pk_constraint(self, connection: Any, table_name: str, schema: str | None = None, **options: Any) -> Any:
        return {"constrained_columns": []}


registry.register("duckdb.keelmark", __name__, ReadOnlyDialect.__name__)
