"""Which code a stage was made with. A change in any of it makes the stage stale."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import keelmark

COMPUTING_PACKAGES = ("keelmark", "warehouse", "expectations", "tasks")
LIBRARIES = ("duckdb", "great-expectations", "numba", "numpy", "pandas", "scipy")


@cache
def versions() -> dict[str, str]:
    return {
        "keelmark": keelmark.__version__,
        "keelmark_code": _hash_of_code(),
        "python": platform.python_version(),
        **{library: version(library) for library in LIBRARIES},
    }


def _hash_of_code() -> str:
    root = Path(keelmark.__file__).parent.parent
    digest = hashlib.sha256()
    for package in COMPUTING_PACKAGES:
        for path in sorted((root / package).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]
