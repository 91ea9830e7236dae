import duckdb
import pytest

from keelmark import UsageError
from warehouse.database import connect, first_row, working_database


def test_a_working_database_keeps_nothing_of_the_one_before(tmp_path):
    with working_database(tmp_path / "first") as connection:
        connection.execute("CREATE TABLE kept AS SELECT 1; CREATE TEMP TABLE passing AS SELECT 1; SET VARIABLE v = 1")
        connection.execute("CREATE MACRO twice(x) AS 2 * x")
    with working_database(tmp_path / "second") as connection:
        assert first_row(connection, "SELECT count(*), getvariable('v') FROM duckdb_tables()") == (0, None)
        assert first_row(connection, "SELECT current_setting('temp_directory')") == (str(tmp_path / "second"),)
        with pytest.raises(duckdb.CatalogException):
            connection.execute("SELECT twice(1)")


def test_each_spills_into_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KEELMARK_MEMORY_LIMIT", "20MB")
    for folder in (tmp_path / "first", tmp_path / "second"):
        with working_database(folder) as connection:
            connection.execute("CREATE TABLE large AS SELECT hash(range) FROM range(4_000_000)")
            assert any(folder.iterdir())


@pytest.mark.parametrize("limit", ["lots", "4000"])
def test_a_memory_limit_needs_a_number_and_a_unit(monkeypatch, limit):
    monkeypatch.setenv("KEELMARK_MEMORY_LIMIT", limit)
    with pytest.raises(UsageError, match="KEELMARK_MEMORY_LIMIT"):
        connect()


def test_its_file_is_whole_and_free_afterwards(tmp_path):
    with working_database(tmp_path / "spill", tmp_path / "it's.duckdb") as connection:
        connection.execute("CREATE SCHEMA data; CREATE TABLE data.t AS SELECT 7; CREATE VIEW v AS FROM data.t")
    with connect(tmp_path / "it's.duckdb") as connection:
        assert first_row(connection, "FROM v") == (7,)
