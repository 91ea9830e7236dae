"""The errors Keelmark raises on purpose. Each message says what, where and what to do."""

from keelmark._advice import Advice

__all__ = ["DataError", "KeelmarkError", "Refusal", "UsageError"]


class KeelmarkError(Exception):
    """A problem the user can act on; shown as one plain message."""

    def __init__(self, *message: object, advice: Advice | None = None) -> None:
        super().__init__(*message)
        self.advice = advice  # the changes of settings that the message names


class UsageError(KeelmarkError, ValueError):
    """An argument or a setting is wrong."""


class DataError(KeelmarkError, ValueError):
    """The data is malformed: it cannot be read as what it claims to be."""


class Refusal(KeelmarkError, ValueError):
    """The data is well formed, but the figure cannot be estimated from it."""
