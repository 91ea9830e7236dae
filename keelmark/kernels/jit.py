"""How a function is compiled: as a kernel called from Python, or as a piece of one."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

__all__ = ["inline", "kernel", "lean_inline", "lean_kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL, and keep it on disk where a folder is writable.

    Division by zero gives inf or NaN as in NumPy, and indices are not checked: callers check their inputs.
    """
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no array, and so need not count references to those that it passes around.

    Each count is an atomic operation on memory that the threads share.
    """
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        # numba raises RuntimeError when it finds no writable folder; each process then compiles for itself.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _PackageCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile `function` into the body of each kernel that calls it."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True)(function))


def lean_inline(function: Function) -> Function:
    """An `inline` that takes arrays and makes none, for a `lean_kernel`."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True, _nrt=False)(function))


class _PackageCache(FunctionCache):  # type: ignore[misc]
    """A disk cache that any change to the kernel's package, or to this one, invalidates.

    numba's own watches only the kernel's file, and would go on running an old copy of a function or a
    constant that came from another. So a kernel takes those from its own package and this one alone.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFile(
            cache_path=self.cache_path,
            filename_base=self._impl.filename_base,
            source_stamp=(
                self._impl.locator.get_source_stamp(),
                _digest(Path(function.__code__.co_filename).parent),
                _digest(Path(__file__).parent),
            ),
        )

    def save_overload(self, signature: object, compiled: object) -> None:
        # A full disk should cost the next run a compilation, not this run its result.
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """Serves machine code only if its own label says that it is the code asked for.

    numba writes the index first and reuses the names of data files. After a failed write, or a race between two
    processes, the index points at other code. What cannot be unpickled is taken as absent too.
    """

    def save(self, key: object, data: object) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: object) -> Any:
        with contextlib.suppress(Exception):
            label, data = super().load(key)
            if label == self._label(key):
                return data
        return None

    def _label(self, key: object) -> object:
        return self._version, self._source_stamp, key

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):
            return super()._load_index()
        return {}


@functools.cache
def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for source in sorted(package.rglob("[!.]*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
