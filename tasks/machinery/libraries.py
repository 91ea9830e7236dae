"""Loading the library before threads use it. Two threads that import at once can each see a half-made module."""

import pkgutil
import threading
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module

import keelmark

_ONE_AT_A_TIME = threading.Lock()  # a cluster's worker calls this from each of its threads


def load_libraries(extras: Iterable[str] = ()) -> None:
    """All of `keelmark`, which otherwise loads each subpackage on first use; and those `extras` that are installed."""
    with _ONE_AT_A_TIME:
        for module in pkgutil.walk_packages(keelmark.__path__, "keelmark."):
            import_module(module.name)
        for name in extras:
            with suppress(ImportError):  # the step that needs it says how to install it
                import_module(name)
