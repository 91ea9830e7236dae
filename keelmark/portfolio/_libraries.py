"""The optional libraries, and keeping their arithmetic repeatable."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from types import ModuleType

from threadpoolctl import ThreadpoolController

from keelmark.errors import UsageError

_LIMIT_IS_GLOBAL = threading.RLock()


def optional(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise UsageError(
            f"{purpose} needs glum and scikit-learn ({error}). Install them with: "
            'pip install "keelmark[portfolio]", or from Keelmark\'s source folder: pip install ".[portfolio]"'
        ) from None


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS and OpenMP add up in an order that depends on their number of threads."""
    with _LIMIT_IS_GLOBAL, _thread_pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can add one."""
    return ThreadpoolController()
