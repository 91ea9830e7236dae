"""Writing files so that a crash leaves the old one or the new one, never a part."""

import errno
import hashlib
import os
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_and_hash(path: Path, copy: Path) -> str:
    """The hash of the very bytes that were copied, worked out on another core meanwhile."""
    digest = hashlib.sha256()
    with path.open("rb") as source, copy.open("wb") as target, ThreadPoolExecutor(1) as hasher:
        while chunk := source.read(2**22):
            hashing = hasher.submit(digest.update, chunk)
            target.write(chunk)
            hashing.result()
    return digest.hexdigest()


def has_hash(path: Path, sha256: str) -> bool:
    return path.is_file() and sha256_of(path) == sha256


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    """Make the names in it outlast a power cut. Windows and some network drives cannot be asked to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def move_into_place(draft: Path, path: Path) -> None:
    flush_to_disk(draft)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.replace(path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _move_across_disks(draft, path)
    flush_folder(path.parent)


def write_atomically(path: Path, content: str | bytes, *, scratch: Path) -> None:
    """`scratch` is a folder whose debris somebody clears."""
    draft = scratch / f"{uuid.uuid4().hex}.part"
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    move_into_place(draft, path)


def _move_across_disks(draft: Path, path: Path) -> None:
    """For a store on a disk of its own. The copy's name is fixed, so the next one clears what a crash left."""
    beside = path.with_name(f".{path.name}.part")
    try:
        shutil.copyfile(draft, beside)
        flush_to_disk(beside)
        beside.replace(path)
    finally:
        beside.unlink(missing_ok=True)
