"""Turning work into bytes for a cluster's worker, and back."""

import io
import pickle
import threading
from importlib import import_module
from typing import Any

import cloudpickle
from numba.core.dispatcher import Dispatcher

_ONE_AT_A_TIME = threading.Lock()  # unpickling imports modules, and a worker has several threads


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        # numba would send a kernel's source, for each worker to compile again.
        if isinstance(item, Dispatcher):
            module = item.py_func.__module__
            name = item.py_func.__name__
            if getattr(import_module(module), name, None) is item:
                return _named, (module, name)
        return super().reducer_override(item)


def pack(value: object) -> bytes:
    packed = io.BytesIO()
    _Pickler(packed).dump(value)
    return packed.getvalue()


def unpack(packed: bytes) -> Any:
    with _ONE_AT_A_TIME:
        return pickle.loads(packed)


def _named(module: str, name: str) -> Any:
    return getattr(import_module(module), name)
