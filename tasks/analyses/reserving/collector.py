"""Gathering many small results as arrays, which thousands of segments would make too slow as rows."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from warehouse.schema import Table
from warehouse.storage.stage import StageWriter

Packed = dict[Table, Any]  # an Arrow table for each


class Collector:
    def __init__(self) -> None:
        self._parts: dict[Table, list[tuple[int, dict[str, Any]]]] = defaultdict(list)

    def add(self, table: Table, **columns: Any) -> None:
        """Arrays or lists of one length, and single values to repeat. NaN and a column left out are null."""
        size = max((len(values) for values in columns.values() if _is_column(values)), default=1)
        self._parts[table].append((size, columns))

    def add_frame(self, table: Table, frame: Any, **constants: Any) -> None:
        self.add(table, **{name: column.to_numpy() for name, column in frame.items()}, **constants)

    def packed(self) -> Packed:
        others = {"VARCHAR": pa.string(), "DATE": pa.date32(), "BOOLEAN": pa.bool_()}
        tables = {}
        for table, parts in self._parts.items():
            arrays = {}
            for column in table.columns:
                kind = others.get(column.type)
                values = np.empty(sum(size for size, _ in parts), dtype=object if kind else float)
                start = 0
                for size, given in parts:
                    values[start : start + size] = given.get(column.name)
                    start = start + size
                arrays[column.name] = pa.array(values, type=kind, from_pandas=True)
            tables[table] = pa.table(arrays)
        return tables


def write_packed(out: StageWriter, batches: Iterable[Packed]) -> Packed:
    """Returns the whole tables."""
    parts = defaultdict(list)
    for batch in batches:
        for table, rows in batch.items():
            parts[table].append(rows)
    whole = {table: pa.concat_tables(pieces) for table, pieces in parts.items()}
    for table, rows in whole.items():
        out.write_arrays(table, **dict(zip(rows.column_names, rows.columns, strict=True)))
    return whole


def _is_column(values: Any) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
