"""Checking the files that a query reads against their hashes. The rest of the store costs it nothing."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from warehouse.database import Connection
from warehouse.storage.files import has_hash
from warehouse.storage.records import Damaged
from warehouse.storage.stage import Artifact
from warehouse.storage.store import Store


def files_named_in(statement: str, catalog: Connection, store: Store) -> dict[Path, Artifact]:
    """Those behind the views whose names occur in it."""
    text = statement.lower()
    words = set(re.findall(r"\w+", text))
    files: dict[Path, Artifact] = {}
    for schema in ("latest", "history") if "history" in words else ("latest",):
        for key, name in _stages(catalog, schema):
            stage = store.stage(key)
            is_data = schema == "latest" and "data" in words and name.lower() in text
            for table in stage.tables:
                if is_data if table == "rows" else table in words:
                    files |= stage.files(table)
    return files


def every_file(catalog: Connection, store: Store) -> dict[Path, Artifact]:
    return {
        path: item for key, _ in _stages(catalog, "history") for path, item in store.stage(key).every_file().items()
    }


def require_sound(files: dict[Path, Artifact]) -> None:
    with ThreadPoolExecutor() as threads:
        verdicts = threads.map(has_hash, files, (item.sha256 for item in files.values()))
        for path, is_sound in zip(files, verdicts, strict=True):
            if not is_sound:
                raise Damaged(path)


def _stages(catalog: Connection, schema: str) -> Iterator[tuple[str, str]]:
    yield from catalog.execute(f"SELECT DISTINCT stage, analysis FROM catalog.{schema}_stages ORDER BY 1").fetchall()
