"""The optional libraries."""

from importlib import import_module
from types import ModuleType

from keelmark.errors import UsageError


def optional(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise UsageError(
            f"{purpose} needs glum and scikit-learn ({error}). Install them with: "
            'pip install "keelmark[portfolio]", or from Keelmark\'s source folder: pip install ".[portfolio]"'
        ) from None
