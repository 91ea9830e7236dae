"""Gathering many small results as arrays, which thousands of segments would make too slow as rows."""

from collections import defaultdict
from typing import Any

from keelmark._imports import import_now
from warehouse.schema import Table
from warehouse.stage import StageWriter


class Collector:
    def __init__(self) -> None:
        self._parts: dict[Table, list[tuple[int, dict[str, Any]]]] = defaultdict(list)

    def add(self, table: Table, **columns: Any) -> None:
        """Arrays or lists of one length, and single values to repeat. NaN and a column left out are null."""
        size = max((len(values) for values in columns.values() if _is_column(values)), default=1)
        self._parts[table].append((size, columns))

    def add_frame(self, table: Table, frame: Any, **constants: Any) -> None:
        self.add(table, **{name: column.to_numpy() for name, column in frame.items()}, **constants)

    def write(self, out: StageWriter) -> None:
        np, arrow = import_now("numpy"), import_now("pyarrow")
        for table, parts in self._parts.items():
            arrays = {}
            for column in table.columns:
                is_number = column.type in ("DOUBLE", "BIGINT")
                values, start = np.empty(sum(size for size, _ in parts), dtype=float if is_number else object), 0
                for size, given in parts:
                    values[start : start + size], start = given.get(column.name), start + size
                arrays[column.name] = arrow.array(values, from_pandas=True)
            out.write_arrays(table, **arrays)


def _is_column(values: Any) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
