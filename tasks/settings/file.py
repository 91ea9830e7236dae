"""Reading keelmark.toml and its --set overrides, and saying where a mistake in them is."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from keelmark import UsageError
from warehouse.reading.text import decode_small
from warehouse.settings import UnknownKey, nearest

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

WINDOWS_PATH = re.compile(r"^(\s*path\s*=.*)$", re.MULTILINE)


class SettingsFile:
    def __init__(self, name: str, text: str, overrides: Sequence[str] = ()) -> None:
        self.name = name
        self._text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
        try:
            # In "inbox\new.csv" the backslash is a Windows folder mark, never an escape.
            self.document = tomllib.loads(WINDOWS_PATH.sub(lambda line: re.sub(r"\\\\?", "/", line[0]), self._text))
        except tomllib.TOMLDecodeError as error:
            curly = (
                ' Replace the curly quotes with straight ones (").'
                if re.search("=\\s*[\u201c\u201d\u2018]", text)
                else ""
            )
            raise UsageError(f"{name} is not valid TOML: {error}.{curly or ' Correct that line.'}") from None
        self._overridden = [self._override(override) for override in overrides]

    @classmethod
    def read(cls, path: Path, overrides: Sequence[str] = ()) -> "SettingsFile":
        try:
            return cls(path.name, decode_small(path.read_bytes()), overrides)
        except UnicodeDecodeError:
            raise UsageError(f"{path.name} is not readable text. Save it as UTF-8.") from None

    def validate(self, model: type[Model], place: Place, given: Any) -> Model:
        try:
            return model.model_validate(given)
        except ValidationError as error:
            # Of a union's complaints, the one that got furthest is about what the user meant.
            detail = max(error.errors(), key=lambda detail: len(_present(given, detail["loc"])))
            inner, problem = _explain(detail, given)
            raise self.error((*place, *inner), problem) from None

    def error(self, place: Place, problem: str) -> UsageError:
        keys = [key for key in place if isinstance(key, str)]
        dotted = ".".join(keys)
        line = self._line(keys)
        overridden = any(f"{dotted}.".startswith(f"{key}.") for key in self._overridden)
        if overridden or (self._overridden and not line):
            return UsageError(f"--set {dotted}: {problem}")
        return UsageError(f"{self.name}{f' line {line}' if line else ''}, {dotted}: {problem}")

    def _line(self, keys: list[str]) -> int | None:
        """The line that comes closest to defining `keys`."""
        best, depth, section = None, 0, list[str]()
        for number, line in enumerate(self._text.split("\n"), 1):
            if heading := re.match(r"\s*\[\[?([\w\s.\"-]+)\]", line):
                defined = section = _split(heading[1])
            elif assignment := re.match(r"\s*([\w.\"-]+)\s*=", line):
                defined = section + _split(assignment[1])
            else:
                continue
            shared = min(len(defined), len(keys))
            if defined[:shared] == keys[:shared] and shared > depth:
                best, depth = number, shared
        return best

    def _override(self, override: str) -> str:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals or not key:
            raise UsageError(f'--set takes KEY=VALUE, such as capital.group.level=0.99, not "{override}".')
        if key.partition(".")[0] == "owners" and "://" in text:
            raise UsageError(f'--set {key}: a URL here would reach the logs. Put it in a variable, and set "env:NAME".')
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        *parents, last = key.split(".")
        table = self.document
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise UsageError(f"--set {key}: {parent} is a value, and has no settings of its own.")
        table[last] = value
        return key


def _split(dotted: str) -> list[str]:
    return [key.strip(' "') for key in dotted.split(".")]


def _present(given: Any, place: tuple[Any, ...]) -> Place:
    """`place` without the names that Pydantic gives to the members of a union."""
    found = []
    for key in place:
        if (isinstance(given, dict) and key in given) or (isinstance(given, list) and isinstance(key, int)):
            given = given[key]
            found.append(key)
    return tuple(found)


def _explain(detail: ErrorDetails, given: Any) -> tuple[Place, str]:
    place, context = _present(given, detail["loc"]), detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, UnknownKey):
        return (*place, cause.key), str(cause)
    if cause is not None:
        return place, str(cause)
    if detail["type"] == "missing":
        return (*place, detail["loc"][-1]), "this setting is required. Add it."
    if detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return (
            place,
            f'"{detail["input"]}" is not one of the choices. {nearest(str(detail["input"]), choices)}',
        )
    wanted = detail["msg"].replace("Input should", "it should").replace("tuple", "list").replace("Tuple", "list")
    if detail["type"].startswith("date_"):
        wanted = "it should be a date like 2027-03-31"
    if context.get("lt") == 1:
        wanted += " (write 99.5% as 0.995)"
    shown = "" if "notify" in place else f", and is {detail['input']!r}"  # an alert URL is a secret
    return place, f"{wanted[0].lower()}{wanted[1:]}{shown}. Correct it."
