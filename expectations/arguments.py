"""The arguments of a user's expectation that Great Expectations must not be handed unseen."""

from typing import Any

import duckdb

from expectations.rule_settings import Expectation
from keelmark import UsageError
from warehouse.confinement import Confinement, Unconfined
from warehouse.database import Connection, first_row, literal, plain_message


def check_arguments(connection: Connection, expectation: Expectation) -> None:
    for name, value in expectation.arguments.items():
        if name == "row_condition":
            raise UsageError("expectations: pick the rows with where, a SQL condition, in place of row_condition.")
        if name in ("regex", "regex_list"):
            _require_runnable_patterns(connection, expectation.type, value)
        if name == "json_schema":
            _require_whole_schema(value)
    for name, query in expectation.queries.items():
        _require_one_select(connection, name, query)


def _require_one_select(connection: Connection, name: str, query: str | None) -> None:
    """The dialect would refuse it too, but as Great Expectations has wrapped it, and so less clearly."""
    if query is None:
        raise UsageError(f"expectations: {name} is SQL with {{batch}} for the rows. Write any other brace twice.")
    try:
        Confinement(connection).check(query)
    except Unconfined as refusal:
        raise UsageError(f"expectations: {name} cannot be run. {refusal}") from None


def _require_runnable_patterns(connection: Connection, type: str, given: Any) -> None:
    for pattern in given if isinstance(given, list) else [given]:
        try:
            first_row(connection, f"SELECT regexp_matches('', {literal(pattern)})")
        except duckdb.Error as error:
            problem = f'{type} cannot run the pattern "{pattern}"'
            raise UsageError(f"expectations: {problem}. {plain_message(error)}") from None


def _require_whole_schema(part: Any) -> None:
    """A JSON schema can refer to a file or an address, which its validator would open."""
    if isinstance(part, dict):
        for key in ("$ref", "$dynamicRef"):
            target = part.get(key)
            if isinstance(target, str) and not target.startswith("#"):
                raise UsageError(f'expectations: json_schema refers to "{target}". Write that part into the schema.')
        part = list(part.values())
    for inner in part if isinstance(part, list) else ():
        _require_whole_schema(inner)
