"""Tables that grow from close to close are cut into parts. The store keeps a part once, for all its stages."""

from pathlib import Path

import pyarrow.parquet as pq

from warehouse.database import Connection, identifier, literal, parquet
from warehouse.storage.files import sha256_of

PARTS = "parts"  # the store's folder for them, and an unfinished stage's
SMALLEST_SHARED_BYTES = 2**15  # below it, the parts' own footers would take more than sharing saves
ROWS_IN_A_GROUP = 122_880


def part_name(sha256: str) -> str:
    return f"{sha256}.parquet"


def cut_into_parts(connection: Connection, table: Path, by: str, columns: str, folder: Path) -> list[Path]:
    """A part for each value of `by`, named by its hash, in the order in which the values first come."""
    numbered = f"SELECT {identifier(by)} AS value, row_number() OVER () AS place FROM {parquet(table)}"
    values = connection.execute(f"SELECT value FROM ({numbered}) GROUP BY 1 ORDER BY min(place)").fetchall()
    folder.mkdir(exist_ok=True)
    parts = []
    for (value,) in values:
        test = "IS NULL" if value is None else f"= {literal(value)}"
        draft = folder / "draft"
        _write(connection, f"SELECT {columns} FROM {parquet(table)} WHERE {identifier(by)} {test}", draft)
        parts.append(draft.replace(folder / part_name(sha256_of(draft))))
    return parts


def _write(connection: Connection, query: str, path: Path) -> None:
    """Through Arrow, whose bytes depend on the rows alone. DuckDB's also depend on where in a table they lay."""
    batches = connection.sql(query).to_arrow_reader(ROWS_IN_A_GROUP)
    with path.open("wb") as file, pq.ParquetWriter(file, batches.schema, store_schema=False, compression="zstd") as out:
        for batch in batches:
            out.write_batch(batch)
