"""The two ways a function is compiled: as a kernel called from Python, or as a piece of one."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

__all__ = ["inline", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL, and keep it on disk where a folder is writable.

    Division by zero gives inf or NaN as in NumPy, and indices are not checked: callers check their inputs.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        # numba raises RuntimeError when it finds no writable folder; each process then compiles for itself.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _PackageCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile `function` into the body of each kernel that calls it."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True)(function))


class _PackageCache(FunctionCache):  # type: ignore[misc]
    """A disk cache that any change to the kernel's package, or to this one, invalidates.

    numba's own watches only the kernel's file, and would go on running an old copy of a function or a
    constant that came from another. So a kernel takes those from its own package and this one alone.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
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


@functools.cache
def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for source in sorted(package.rglob("[!.]*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
