"""The store's JSON records. Each carries a seal, the hash of the rest of it, so that any change shows."""

import hashlib
import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from keelmark import KeelmarkError

SEAL = "seal"
Kept = TypeVar("Kept", bound=BaseModel)


class Damaged(KeelmarkError):
    """Something in the store is missing, or is not what was written."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)  # the argument that unpickling passes back
        self.path = path

    def __str__(self) -> str:
        problem = "has changed since it was stored" if self.path.exists() else "is missing"
        return f"{self.path} {problem}. `keelmark verify` lists the damage, and says how to recover."


def sealed(record: BaseModel) -> str:
    document = json.loads(record.model_dump_json(exclude={SEAL}))
    return json.dumps(document | {SEAL: _seal_of(document)}, indent=1)


def read_sealed(kind: type[Kept], path: Path) -> Kept:
    try:
        content = path.read_bytes()
        record = kind.model_validate_json(content)
        document = json.loads(content)
    except (ValueError, FileNotFoundError, NotADirectoryError):
        raise Damaged(path) from None
    if document.pop(SEAL, None) != _seal_of(document):
        raise Damaged(path)
    return record


def _seal_of(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()
