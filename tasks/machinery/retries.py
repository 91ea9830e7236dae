"""Trying again after a fault that may pass. Bad data, wrong settings and a full disk do not pass by themselves."""

import errno
import os
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import duckdb

from keelmark import KeelmarkError
from tasks.machinery.progress import log

Result = TypeVar("Result")

PAUSES_IN_SECONDS = (1.0, 5.0, 25.0)
# What a network drive or a busy machine reports.
_PASSING = (
    errno.EAGAIN,
    errno.EBUSY,
    errno.ECONNABORTED,
    errno.ECONNRESET,
    errno.EHOSTDOWN,
    errno.EHOSTUNREACH,
    errno.EIO,
    errno.ENETDOWN,
    errno.ENETRESET,
    errno.ENETUNREACH,
    errno.ENFILE,
    errno.ESTALE,
    errno.ETIMEDOUT,
)
# A file held by a virus scanner or a backup; a share that is gone for the moment.
_PASSING_ON_WINDOWS = (5, 32, 33, 53, 59, 64, 121)
_HELD_IN_WINDOWS_WORDS = ("being used by another process", "has locked a portion of the file", "Access is denied")


class Fault(KeelmarkError):
    """A fault of the machine or the cluster, in words that a user can act on."""


class TransientFault(Fault):
    """One that may pass."""


def is_transient(error: BaseException) -> bool:
    if isinstance(error, duckdb.IOException):  # it gives the system's words, and not its number
        return any(words in str(error) for words in (*map(os.strerror, _PASSING), *_HELD_IN_WINDOWS_WORDS))
    if isinstance(error, PermissionError) and sys.platform == "win32":  # `open` gives a held file no number of its own
        return True
    if isinstance(error, OSError) and (error.errno in _PASSING or getattr(error, "winerror", 0) in _PASSING_ON_WINDOWS):
        return True
    return isinstance(error, TransientFault | TimeoutError)


def will_retry(title: str, error: BaseException) -> bool:
    """Say so in the log, if the fault may pass."""
    if is_transient(error):
        log.warning("%s: %s. Trying again.", title, str(error.__cause__ or error).rstrip("."))
    return is_transient(error)


def retrying(title: str, work: Callable[[], Result]) -> Result:
    """For work that Prefect does not run. It must be safe to start again from wherever it stopped."""
    for pause in PAUSES_IN_SECONDS:
        try:
            return work()
        except Exception as error:
            if not will_retry(title, error):
                raise
        time.sleep(pause)
    return work()
