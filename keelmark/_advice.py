"""Advice: the changes of settings that would get past a message. It is worded for the way that the user came in."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

ANY = "..."  # a value that only the user knows
_BY_FLAGS = ContextVar("by_flags", default=False)
_BARE_KEY = r"[A-Za-z0-9_-]+"
_OWN_FLAGS = {"sheet": "--sheet", "measure": "--measure", "columns": "--column"}


@dataclass(frozen=True)
class Change:
    of: Literal["dataset", "analysis", "run"]
    setting: str
    value: Any = field(hash=False)  # it may be a list or a table
    key: str | None = None  # within a setting that is a table
    dataset: str | None = None  # where it may not be the analysis's own

    @property
    def assignment(self) -> str:
        """As --set and --assume take it."""
        return f"{self.setting}{f'.{self.key}' if self.key else ''}={as_toml(self.value)}"

    @property
    def flag(self) -> tuple[str, str]:
        """For a command that reads one file."""
        if self.of == "run":
            return f"--{self.setting.replace('_', '-')}", str(self.value)
        if self.of == "dataset" and self.setting in _OWN_FLAGS:
            return _OWN_FLAGS[self.setting], f"{self.key}={self.value}" if self.key else str(self.value)
        return "--set" if self.of == "dataset" else "--assume", self.assignment


@dataclass(frozen=True)
class Advice:
    """Any one of `choices` will do. `a | b` offers both, and `a & b` asks for them together. `str` gives a clause."""

    choices: tuple[tuple[Change, ...], ...]

    def __or__(self, other: "Advice") -> "Advice":
        return Advice(self.choices + other.choices)

    def __and__(self, other: "Advice") -> "Advice":
        return Advice(tuple(own + theirs for own in self.choices for theirs in other.choices))

    def __str__(self) -> str:
        if _BY_FLAGS.get():
            return "add " + " or ".join(" ".join(map(_as_typed, choice)) for choice in self.choices)
        if len({change.of for choice in self.choices for change in choice}) == 1:
            return _clause(self.choices[0][0].of, " or ".join(map(_as_written, self.choices)))
        return ", or ".join(map(_mixed_clause, self.choices))

    @property
    def named(self) -> str:
        """The clause, for a message that speaks of more than one dataset."""
        return str(self).replace("on the dataset", f"on dataset {self.choices[0][0].dataset}")

    def as_arguments(self, dataset: str | None, analysis: str | None) -> str:
        """JSON: for each choice, the arguments that make `keelmark run` follow it."""

        def arguments(change: Change) -> tuple[str, str]:
            sections = {"dataset": f"datasets.{change.dataset or dataset}", "analysis": analysis}
            return change.flag if change.of == "run" else ("--set", f"{sections[change.of]}.{change.assignment}")

        listed = [[word for change in choice for word in arguments(change)] for choice in self.choices]
        return json.dumps(listed, ensure_ascii=False)


def to_set(setting: str, *choices: Any, column: str | None = None, dataset: str | None = None) -> Advice:
    """A setting of the dataset, to one of `choices` or else to what the user knows. A table takes a `column`."""
    return Advice(tuple((Change("dataset", setting, value, column, dataset),) for value in choices or [ANY]))


def to_assume(setting: str, *choices: Any) -> Advice:
    """A setting of the analysis."""
    return Advice(tuple((Change("analysis", setting, value),) for value in choices or [ANY]))


def to_run_as_of(day: date | str = ANY) -> Advice:
    return Advice(((Change("run", "as_of", day),),))


def to_name_measures() -> Advice:
    return to_set("measures", column="paid") & to_set("measures", column="incurred")


def sentence(clause: Advice | str) -> str:
    text = str(clause)
    return f"{text[0].upper()}{text[1:]}."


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


def as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key if re.fullmatch(_BARE_KEY, key) else as_toml(key)} = {as_toml(value[key])}" for key in value)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _clause(of: str, written: str) -> str:
    return {"dataset": f"set {written} on the dataset", "analysis": f"set {written}", "run": f"run with {written}"}[of]


def _mixed_clause(choice: tuple[Change, ...]) -> str:
    kinds = dict.fromkeys(change.of for change in choice)
    return " and ".join(_clause(of, _as_written(tuple(each for each in choice if each.of == of))) for of in kinds)


def _as_written(choice: tuple[Change, ...]) -> str:
    """As in keelmark.toml."""
    if choice[0].of == "run":
        return " ".join(word for change in choice for word in change.flag)
    values: dict[str, Any] = {}
    for each in choice:
        values[each.setting] = values.get(each.setting, {}) | {each.key: each.value} if each.key else each.value
    return " and ".join(name if value == ANY else f"{name} = {as_toml(value)}" for name, value in values.items())


def _as_typed(change: Change) -> str:
    """So that a shell hands it on unchanged. Double quotes are used where they do, since Windows knows no others."""
    flag, argument = change.flag
    value = change.value
    if not isinstance(value, str) or change.of == "run" or re.search(r'["$`\\!]', value):
        return f"{flag} {shlex.quote(argument)}"
    is_toml = flag in ("--set", "--assume")
    if is_toml and re.fullmatch(r"true|false|[-+\d][\d_.:eE+-]*", value):  # unquoted, it would not be text
        return f"{flag} {shlex.quote(argument)}"
    name = argument.removesuffix(as_toml(value) if is_toml else value)
    name = f'"{name[:-1]}"=' if " " in name else name
    return f"{flag} {name}{value if value.isidentifier() else as_toml(value)}"
