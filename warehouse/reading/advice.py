"""Telling a user to change a dataset's setting, in the words of the way they came in."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ANY = "..."  # a value that only the user knows
_BY_FLAGS = ContextVar("by_flags", default=False)
_OWN_FLAGS = {"sheet": "--sheet", "measure": "--measure", "columns": "--column"}

Value = str | int | bool


@contextmanager
def advising_flags() -> Iterator[None]:
    """For a command that reads one file, and has no keelmark.toml."""
    before = _BY_FLAGS.set(True)
    try:
        yield
    finally:
        _BY_FLAGS.reset(before)


def is_in_workspace() -> bool:
    return not _BY_FLAGS.get()


def to_set(setting: str, *choices: Value, column: str | None = None) -> str:
    """A clause that asks for one of `choices`. A setting that is a table takes a `column`.

    In a workspace: set types = { size = "number" } on the dataset. By flags: add --set types.size=number.
    """
    if _BY_FLAGS.get():
        return "add " + " or ".join(_as_flag(setting, value, column) for value in choices or [ANY])
    values = [json.dumps(value) if column is None else f"{{ {column} = {json.dumps(value)} }}" for value in choices]
    return f"set {' or '.join(f'{setting} = {value}' for value in values) or setting} on the dataset"


def to_name_measures() -> str:
    if _BY_FLAGS.get():
        return 'add --set measures.paid="..." --set measures.incurred="..."'
    return 'set measures = { paid = "...", incurred = "..." } on the dataset'


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _as_flag(setting: str, value: Value, column: str | None) -> str:
    text = value if isinstance(value, str) and value.isidentifier() else json.dumps(value)
    if flag := _OWN_FLAGS.get(setting):
        return f"{flag} {column}={text}" if column else f"{flag} {text}"
    return f"--set {setting}.{column}={text}" if column else f"--set {setting}={text}"
