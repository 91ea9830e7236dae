"""Which code a stage was made with. A change in any of it makes the stage stale."""

import hashlib
import os
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import keelmark

COMPUTING_PACKAGES = ("keelmark", "warehouse", "expectations", "tasks")
LIBRARIES = (
    "duckdb",
    "glum",
    "great-expectations",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "python-calamine",
    "scikit-learn",
    "scipy",
    "statsmodels",
)


@cache
def versions() -> dict[str, str]:
    found = {"keelmark": keelmark.__version__, "keelmark_code": _hash_of_code(), "python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(PackageNotFoundError):  # an extra
            found[library] = version(library)
    return found


def machine() -> str:
    """Recorded with a run, since another kind of processor may round differently. No stage's key holds it."""
    return f"{platform.system()} {platform.machine()}"


def _hash_of_code() -> str:
    root = Path(keelmark.__file__).parent.parent
    digest = hashlib.sha256()
    for package in COMPUTING_PACKAGES:
        for folder, inner, names in os.walk(root / package):
            inner[:] = sorted(name for name in inner if name != "__pycache__")
            place = Path(folder).relative_to(root).as_posix()
            for name in sorted(name for name in names if not name.startswith(".")):
                digest.update(f"{place}/{name}".encode() + Path(folder, name).read_bytes())
    return digest.hexdigest()[:16]
