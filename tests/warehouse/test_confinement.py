"""What users' SQL may hold. Every file that it names is one that the test made."""

import pytest

from keelmark import UsageError
from warehouse.conditions import checked_condition
from warehouse.confinement import SESSION_FUNCTIONS, TABLE_FUNCTIONS, Confinement, Unconfined, tables_read
from warehouse.database import connect


@pytest.fixture
def connection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("other.csv", "data.csv", "recurring.csv"):
        (tmp_path / name).write_text("n\n7\n")
    with connect() as connection:
        connection.execute("CREATE TABLE rows AS SELECT range AS n, 'a' AS code FROM range(3)")
        connection.execute("CREATE SCHEMA data; CREATE VIEW data.codes AS SELECT 'a' AS id")
        yield connection


@pytest.mark.parametrize(
    "query",
    [
        "SELECT rows.* FROM ROWS JOIN Data.Codes ON code = id;",
        "FROM main.rows WHERE n > (SELECT avg(n) FROM rows) AND EXISTS (FROM data.codes WHERE id = code)",
        "WITH a AS (FROM rows), b AS (FROM a) FROM b WHERE n IN (WITH c AS (FROM a) SELECT n FROM c)",
        "WITH a AS (FROM rows) FROM a UNION ALL FROM a EXCEPT (FROM a LIMIT 1)",
        "WITH rows AS (FROM rows WHERE n > 0) FROM rows",
        "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 4) FROM t",
        "WITH RECURSIVE t(k) USING KEY (k) AS (SELECT 1 UNION ALL SELECT 2 FROM recurring.t WHERE k < 1) FROM t",
        "FROM range(3), generate_series(1, 2), unnest([1]), (VALUES (1)), json_each('[1]')",
        "FROM rows, LATERAL (SELECT n + 1) QUALIFY row_number() OVER (ORDER BY n) = 1",
        "PIVOT rows ON code IN ('a') USING sum(n)",
        "UNPIVOT rows ON n",
        "FROM (SUMMARIZE rows)",
        "SELECT 'read_text(''other.csv''); COPY' AS read_csv, list_transform([1], lambda x: x + 1) -- FROM 'other.csv'",
    ],
)
def test_queries_on_the_datasets_run(connection, query):
    Confinement(connection).check(query)
    assert connection.execute(query).fetchall()


@pytest.mark.parametrize(
    "query",
    [
        "FROM read_text('other.csv')",
        "FROM system.main.\"READ_CSV\"('other.csv')",
        "FROM 'other.csv'",
        "FROM other.csv",
        "FROM data.csv",
        "FROM '*.csv'",
        "SUMMARIZE 'other.csv'",
        "DESCRIBE 'other.csv'",
        "PIVOT 'other.csv' ON n IN (7)",
        "FROM rows JOIN 'other.csv' USING (n)",
        "FROM rows ORDER BY (FROM 'other.csv')",
        "FROM rows LIMIT (FROM 'other.csv')",
        "SELECT sum(n) FILTER (n < (FROM 'other.csv')) OVER () FROM rows",
        "FROM unnest((SELECT list(n) FROM 'other.csv'))",
        "VALUES ((FROM 'other.csv'))",
        "FROM query('FROM ''other.csv''')",
        "FROM query_table('other.csv')",
        "FROM histogram('other.csv', n)",
        "SELECT json_serialize_plan('FROM ''other.csv''')",
        "SELECT ('FROM ''other.csv''').JSON_serialize_plan()",
        'WITH "other.csv" AS (FROM "other.csv") FROM "other.csv"',
        "WITH csv AS (SELECT 1) FROM other.csv",
        "WITH RECURSIVE csv AS (SELECT 1 UNION FROM recurring.csv) FROM csv",
        "FROM (WITH connection AS (SELECT 1) FROM connection), connection",  # DuckDB would look among Python's names
        "FROM duckdb_views",
        "FROM information_schema.tables",
        "SHOW ALL TABLES",
        "COPY rows TO 'other.csv'",
        "WITH done AS (COPY rows TO 'other.csv') FROM done",
        "WITH gone AS (DELETE FROM rows RETURNING *) FROM gone",
        "WITH more AS (INSERT INTO rows FROM rows RETURNING *) FROM more",
        "SELECT 1; COPY rows TO 'other.csv'",
        "SELECT 1; SELECT 2",
        "SELECT 1 \x00, (FROM 'other.csv')",
        "ATTACH 'other.duckdb'",
        "EXPORT DATABASE 'copy'",
        "EXPLAIN ANALYZE COPY rows TO 'other.csv'",
        "SET temp_directory = 'spill'",
        "PRAGMA database_list",
        "",
        "SELECT " + "1 + " * 900 + "1",
    ],
    ids=lambda query: repr(query[:70]),
)
def test_anything_else_is_refused(connection, query):
    with pytest.raises(Unconfined):
        Confinement(connection).check(query)


def test_no_other_table_function_of_duckdb_may_be_called(connection):
    listed = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%'"
    names = {name for (name,) in connection.execute(listed).fetchall()}
    assert names > TABLE_FUNCTIONS
    for name in names - TABLE_FUNCTIONS:
        with pytest.raises(Unconfined, match=name):
            Confinement(connection).check(f"FROM \"{name}\"('other.csv')")


def test_every_function_with_an_effect_has_been_considered(connection):
    """A new release of DuckDB may add one."""
    listed = (
        "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro') "
        "AND (has_side_effects OR macro_definition ILIKE '%select%')"
    )
    harmless = {"error", "format_type", "stats", "vector_type", "currval", "nextval", "setval"}  # there is no sequence
    harmless |= {"random", "setseed", "uuid", "uuidv4", "uuidv7", "gen_random_uuid"}
    harmless |= {"current_connection_id", "current_query_id", "current_transaction_id"}
    assert {name for (name,) in connection.execute(listed).fetchall()} - SESSION_FUNCTIONS - harmless == set()


@pytest.mark.parametrize("where", ["true) OR (true", "true) AS met FROM rows UNION SELECT (true", "true, true"])
def test_a_condition_cannot_leave_its_brackets(connection, where):
    with pytest.raises(UsageError, match="where: "):
        checked_condition(connection, "rows", where, "t")


def test_the_datasets_that_a_query_needs_are_found():
    query = "WITH a AS (FROM data.first) FROM a, rows WHERE n IN (FROM DATA.second) -- data.third"
    assert tables_read(query, schema="data") == ["first", "second"]
