"""Reading keelmark.toml and its --set overrides, and saying where the mistakes in them are."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from keelmark import UsageError
from tasks.settings.mistakes import Keys, Mistake, mistakes_in
from tasks.settings.toml import DEEPEST, load_toml, require_modest_keys, require_small
from warehouse.reading.text import decode_small

Model = TypeVar("Model", bound=BaseModel)

WINDOWS_PATH = re.compile(r"^([ \t]*path[ \t]*=.*)$", re.MULTILINE)
CURLY_QUOTE = re.compile("=\\s*[\u201c\u201d\u2018]")
MISTAKES_SHOWN = 10


class SettingsFile:
    """Mistakes are noted as they are found, and raised together."""

    def __init__(self, name: str, text: str, overrides: Sequence[str] = ()) -> None:
        self.name = name
        self._text = text
        try:
            # In "inbox\new.csv" the backslash is a Windows folder mark, never an escape.
            self.document = load_toml(WINDOWS_PATH.sub(lambda line: re.sub(r"\\\\?", "/", line[0]), text), name)
        except tomllib.TOMLDecodeError as error:
            is_curly = CURLY_QUOTE.search(text)
            advice = 'Replace the curly quotes with straight ones (").' if is_curly else "Correct that line."
            raise UsageError(f"{name} is not valid TOML: {error}. {advice}") from None
        self._overridden = [assign(self.document, override) for override in overrides]
        self._mistakes: list[Mistake] = []

    @classmethod
    def read(cls, path: Path, overrides: Sequence[str] = ()) -> "SettingsFile":
        require_small(path.stat().st_size, path.name)
        try:
            return cls(path.name, decode_small(path.read_bytes()), overrides)
        except UnicodeDecodeError:
            raise UsageError(f"{path.name} is not readable text. Save it as UTF-8.") from None

    def validate(self, model: type[Model], keys: Keys, given: Any) -> Model | None:
        """None if it has mistakes."""
        try:
            return model.model_validate(given)
        except ValidationError:
            for mistake in mistakes_in(model, given):
                self.note((*keys, *mistake.keys), mistake.problem)
            return None

    def note(self, keys: Keys, problem: str) -> None:
        self._mistakes.append(Mistake(keys, problem))

    def require_no_mistake(self) -> None:
        if self._mistakes:
            in_order = sorted(self._mistakes, key=lambda mistake: self._line(mistake.keys) or 0)
            raise usage_error(f"{self._where(mistake.keys)}: {mistake.problem}" for mistake in in_order)

    def _where(self, keys: Keys) -> str:
        name = dotted(keys)
        line = self._line(keys)
        is_overridden = any(f"{name}.".startswith(f"{key}.") for key in self._overridden)
        if is_overridden or (self._overridden and not line):
            return f"--set {name}"
        return f"{self.name} line {line}, {name}" if line else f"{self.name}, {name}"

    def _line(self, keys: Keys) -> int | None:
        """The line that comes closest to defining `keys`."""
        exactly, within = self._first_lines
        above = (exactly[keys[:depth]] for depth in range(len(keys) - 1, 0, -1) if keys[:depth] in exactly)
        return within.get(keys) or next(above, None)

    @cached_property
    def _first_lines(self) -> tuple[dict[Keys, int], dict[Keys, int]]:
        """The first that defines exactly these keys; and the first that defines them or anything within them."""
        exactly: dict[Keys, int] = {}
        within: dict[Keys, int] = {}
        for number, defined in _definitions(self._text):
            exactly.setdefault(defined, number)
            for depth in range(1, len(defined) + 1):
                within.setdefault(defined[:depth], number)
        return exactly, within


def usage_error(mistakes: Iterable[str]) -> UsageError:
    """A line for each of the first."""
    lines = list(dict.fromkeys(mistakes))
    if len(lines) > MISTAKES_SHOWN:
        lines[MISTAKES_SHOWN:] = [f"... and {len(lines) - MISTAKES_SHOWN:,} more. Mend these, and run again."]
    return UsageError("\n".join(lines))


def dotted(keys: Keys) -> str:
    return ".".join(key for key in keys if isinstance(key, str))


def _parts_of(key: str) -> list[str]:
    """As in TOML, a part may be quoted: a segment's name can hold a space or a dot."""
    parts = [""]
    for place, piece in enumerate(key.split('"')):
        first, *rest = [piece] if place % 2 else piece.split(".")
        parts[-1] += first
        parts += rest
    return parts


def assign(document: dict[str, Any], assignment: str, flag: str = "--set") -> str:
    """Carry out KEY=VALUE, where the value is TOML or bare text, and return the key."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key:
        raise UsageError(f'{flag} takes KEY=VALUE, the name of a setting and its value, not "{assignment}".')
    if key.partition(".")[0] == "owners" and "://" in text:
        raise UsageError(f'{flag} {key}: a URL here would reach the logs. Put it in a variable, and set "env:NAME".')
    place = f"{flag} {key if len(key) <= 60 else key[:57] + '...'}"
    try:
        value = load_toml(f"value = {text}", place)["value"]
    except tomllib.TOMLDecodeError:
        value = text
    *parents, last = _parts_of(key)
    nested = {last: value}
    for parent in reversed(parents):
        nested = {parent: nested}
    require_modest_keys(nested, place)
    table = document
    for parent in parents:
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise UsageError(f"{flag} {key}: {parent} is a value, and has no settings of its own.")
    table[last] = value
    return key


def _definitions(text: str) -> Iterator[tuple[int, Keys]]:
    """The number of each line that is a heading or an assignment, with the keys that it defines."""
    table: Keys = ()
    entries: Counter[Keys] = Counter()  # of each list that is written [[so]]
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[(\[?)([\w\s.\"-]+)\]", line):
            *parents, last = _split(heading[2])
            table = ()
            for key in parents:
                table += (key, entries[*table, key] - 1) if entries[*table, key] else (key,)
            table += (last,)
            if heading[1]:
                entries[table] += 1
                table += (entries[table] - 1,)
            yield number, table
        elif assignment := re.match(r"\s*([\w.\"-]+)\s*=", line):
            yield number, (*table, *_split(assignment[1]))


def _split(name: str) -> list[str]:
    return [key.strip(' "') for key in name.split(".", DEEPEST)]
