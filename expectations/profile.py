"""Describing each column of a dataset."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from expectations.delivery import Delivery
from expectations.failures import Failed
from expectations.tables import FREQUENCIES, HISTOGRAMS, PROFILE
from warehouse.database import Connection, column_types, first_row, identifier, identifiers
from warehouse.storage.stage import StageWriter

SAMPLE_CELLS = 4_000_000
MOST_SAMPLE_ROWS = 250_000
FEW_VALUES = 1_000  # in the sample, below which counting every value of a large dataset is cheap
COMMONEST = 20
BINS = 20
TYPES = {"DOUBLE": "number", "BIGINT": "number", "DATE": "date"}


def create_sample(connection: Connection, table: str, rows: str, columns: Sequence[str]) -> bool:
    """A table of the same rows every time. False if it holds them all."""
    (count,) = first_row(connection, f"SELECT count(*) FROM {rows}")
    one_in = -(-count // min(MOST_SAMPLE_ROWS, SAMPLE_CELLS // len(columns)))
    chosen = f"hash(_row) % {one_in} = 0" if one_in > 1 else "true"
    connection.execute(f"CREATE TEMP TABLE {table} AS SELECT {identifiers(columns)} FROM {rows} WHERE {chosen}")
    return bool(one_in > 1)


def store_profile(delivery: Delivery, failed: Sequence[Failed], out: StageWriter) -> None:
    connection = delivery.connection
    columns = delivery.dataset.schema.columns
    dataset = delivery.dataset.name
    sampled = create_sample(connection, "sample", "rows", columns)
    types = column_types(connection, "sample")
    unread = dict(connection.execute("SELECT name, count(*) FROM unread GROUP BY 1").fetchall())
    rejected = _rejected(connection, failed)
    for name in columns:
        type = TYPES.get(types[name], "text")
        column = identifier(name)
        filled, first, last = first_row(connection, f"SELECT count({column}), min({column}), max({column}) FROM rows")
        row = {
            "type": type,
            "valid": max(filled - rejected[name], 0),
            "invalid": unread.get(name, 0) + min(rejected[name], filled),
            "missing": max(delivery.row_count - filled - unread.get(name, 0), 0),
            "first": _shown(first),
            "last": _shown(last),
            "sampled": sampled,
        }
        row["distinct_values"], commonest = _frequencies(delivery, column, sampled)
        out.add(FREQUENCIES, commonest, dataset=dataset, column_name=name)
        if type != "text" and filled:
            statistics, bins = _distribution(connection, column, type)
            row |= statistics
            out.add(HISTOGRAMS, bins, dataset=dataset, column_name=name)
        out.add(PROFILE, [row], dataset=dataset, column_name=name)


def _rejected(connection: Connection, failed: Sequence[Failed]) -> Counter[str]:
    """By column, the cells that were read and then found invalid."""
    tables = [
        f"SELECT _column, _file, _row, age FROM {each.table} WHERE _row IS NOT NULL"
        for each in failed
        if each.check.dimension == "validity" and each.check.name != "unreadable_value" and not each.crash
    ]
    if not tables:
        return Counter()
    cells = f"SELECT DISTINCT * FROM ({' UNION ALL '.join(tables)})"
    return Counter(dict(connection.execute(f"SELECT _column, count(*) FROM ({cells}) GROUP BY 1").fetchall()))


def _frequencies(delivery: Delivery, column: str, sampled: bool) -> tuple[int | None, list[dict[str, Any]]]:
    def counted(rows: str, condition: str = "true") -> list[tuple[Any, int, int]]:
        return delivery.connection.execute(
            f"SELECT {column}, count(*), count(*) OVER () FROM {rows} WHERE {column} IS NOT NULL AND {condition} "
            f"GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT {COMMONEST}"
        ).fetchall()

    found = counted("sample")
    distinct = found[0][2] if found else 0
    is_exact = not sampled or distinct <= FEW_VALUES
    if sampled and is_exact:
        found = counted("rows")
        distinct = found[0][2] if found else 0
    elif sampled:  # only values that are common in the sample are worth an exact count
        common = f"SELECT {column} FROM sample GROUP BY 1 HAVING count(*) >= 0.002 * (SELECT count(*) FROM sample)"
        found = counted("rows", f"{column} IN ({common})") if found[0][1] >= 20 else []
    rows = [
        {"value": _shown(value), "rows": count, "share": count / delivery.row_count}
        for value, count, _ in found
        if count > 1 or distinct <= COMMONEST
    ]
    return distinct if is_exact else None, rows


def _distribution(connection: Connection, column: str, type: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    value = f"1970 + ({column} - DATE '1970-01-01') / 365.2425" if type == "date" else f"{column}::DOUBLE"
    some, every = (f"(SELECT {value} AS value FROM {rows} WHERE {column} IS NOT NULL)" for rows in ("sample", "rows"))
    values = connection.execute(f"FROM {some}").fetchnumpy()["value"]
    if not len(values):
        values = connection.execute(f"FROM {every}").fetchnumpy()["value"]
    low, lower, middle, upper, high = np.quantile(values, [0.005, 0.25, 0.5, 0.75, 0.995])
    inside = values[np.abs(values - (lower + upper) / 2) <= 2 * (upper - lower)]
    inner = np.unique(np.linspace(low, high, BINS + 1)[1:-1]).tolist()
    scale = float(np.abs(values).max()) or 1.0  # so that no square overflows
    moments = f"favg(value), stddev_samp(value / {scale!r}::DOUBLE)" if type == "number" else "NULL, NULL"
    least, most, mean, spread, counts = first_row(
        connection,
        f"SELECT min(value), max(value), {moments}, histogram(value, {list(map(repr, inner))}::DOUBLE[]) FROM {every}",
    )
    statistics = {
        "minimum": least,
        "low_whisker": inside.min(initial=lower),
        "lower_quartile": lower,
        "median": middle,
        "upper_quartile": upper,
        "high_whisker": inside.max(initial=upper),
        "maximum": most,
    }
    if type == "number":  # the last digits of a parallel sum depend on the threads
        statistics |= {"mean": float(f"{mean:.10g}"), "std_dev": spread and float(f"{spread * scale:.8g}")}
    edges = [least, *inner, most]
    bins = zip(edges, edges[1:], [*counts.values(), 0], strict=False)
    return statistics, [
        {"lower": start, "upper": end, "rows": rows} for start, end, rows in bins if rows or start < end
    ]


def _shown(value: object) -> str | None:
    return None if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)[:200]
