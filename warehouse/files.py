"""Writing files so that a crash leaves the old one or the new one, never a part."""

import hashlib
import os
import uuid
from pathlib import Path


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def move_into_place(draft: Path, path: Path) -> None:
    flush_to_disk(draft)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(path)


def write_atomically(path: Path, content: str | bytes, *, scratch: Path) -> None:
    """`scratch` is a folder on the same file system, whose debris somebody clears."""
    draft = scratch / f"{uuid.uuid4().hex}.part"
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    move_into_place(draft, path)
