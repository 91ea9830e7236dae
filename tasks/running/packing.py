"""Turning work into bytes for a cluster's worker, and back."""

import io
import pickle
from typing import Any

from keelmark._imports import import_now


def pack(value: object) -> bytes:
    compiled = import_now("numba.core.dispatcher").Dispatcher

    class Pickler(import_now("cloudpickle").Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            # numba would send a kernel's source, for each worker to compile again.
            if isinstance(item, compiled):
                module, name = item.__module__, item.__name__
                if getattr(import_now(module), name, None) is item:
                    return _named, (module, name)
            return super().reducer_override(item)

    packed = io.BytesIO()
    Pickler(packed).dump(value)
    return packed.getvalue()


def _named(module: str, name: str) -> Any:
    return getattr(import_now(module), name)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        import_now(module)  # a worker's threads would otherwise import at once
        return super().find_class(module, name)


def unpack(packed: bytes) -> Any:
    return _Unpickler(io.BytesIO(packed)).load()
