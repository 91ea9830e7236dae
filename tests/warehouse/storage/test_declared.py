import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from warehouse.database import borrow, column_types, parquet, records
from warehouse.schema import day, flag, integer, number, table, text
from warehouse.storage.declared import columns_of, declared_query, write_columns

TABLE = table("t", "", text("name", ""), number("amount", ""), integer("count", ""), flag("is", ""), day("on", ""))


def test_rows_are_stored_in_the_declared_types(tmp_path):
    rows = [
        {"name": 1990, "amount": 2**60 + 1, "count": 2.9999999999, "on": pd.Timestamp("2020-02-29")},
        {"name": None, "amount": np.int64(3), "count": math.nan},
    ]
    write_columns(tmp_path / "t.parquet", TABLE, columns_of(rows), "key")
    with borrow() as connection:
        stored = parquet(tmp_path / "t.parquet")
        assert list(column_types(connection, stored).values()) == [*(c.type for c in TABLE.columns), "VARCHAR"]
        assert records(connection, f"FROM {stored}") == [
            {"name": "1990", "amount": 2.0**60, "count": 3, "is": None, "on": date(2020, 2, 29), "stage": "key"},
            {"name": None, "amount": 3.0, "count": None, "is": None, "on": None, "stage": "key"},
        ]


@pytest.mark.parametrize("size", [0, 2])
def test_a_column_with_no_value_takes_any_type(tmp_path, size):
    blank = pd.Series([math.nan] * size, dtype=float)
    write_columns(tmp_path / "t.parquet", TABLE, {column.name: blank for column in TABLE.columns}, "key")
    with borrow() as connection:
        rows = connection.execute(f"FROM {parquet(tmp_path / 't.parquet')}").fetchall()
    assert rows == [(None, None, None, None, None, "key")] * size


def test_a_column_that_is_not_declared_is_not_dropped_in_silence(tmp_path):
    with pytest.raises(KeyError, match="amuont"):
        write_columns(tmp_path / "t.parquet", TABLE, {"amuont": [1.0]}, "key")
    with pytest.raises(KeyError, match="amuont"):
        declared_query(TABLE, "SELECT 1 AS amuont", {"amuont": "INTEGER"}, "key")
