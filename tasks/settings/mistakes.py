"""What is wrong with a table of settings, in plain words: each mistake once, and none that follows from another."""

import re
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from keelmark._wording import nearest
from warehouse.settings import UnknownKey

Keys = tuple[str | int, ...]  # the way to a setting, with its place in any list

REQUIRED = "this setting is required. Add it."
_MOST_SOUGHT = 200  # in one table: sorting them out takes time as the square of their number


@dataclass(frozen=True)
class Mistake:
    keys: Keys
    problem: str


def mistakes_in(model: type[BaseModel], given: Any) -> list[Mistake]:
    """An unknown key hides the rest of its table from Pydantic, so it is taken out and the table tried again."""
    given = deepcopy(given)
    unknown = list[Mistake]()
    while True:
        details = _one_for_each_setting(model, given)
        strays = [_explained(detail, given) for detail in details if isinstance(_cause(detail), UnknownKey)]
        removed = [stray for stray in strays if _remove(given, stray.keys)]
        if not removed or len(unknown) >= _MOST_SOUGHT:
            break
        unknown += removed
    others = [_explained(detail, given) for detail in details]
    return unknown + [mistake for mistake in others if not any(_may_follow(mistake, stray) for stray in unknown)]


def _one_for_each_setting(model: type[BaseModel], given: Any) -> list[ErrorDetails]:
    try:
        model.model_validate(given)
    except ValidationError as error:
        by_setting: dict[Keys, list[ErrorDetails]] = {}
        details = error.errors()[:_MOST_SOUGHT]
        for detail in details:
            if not any(_is_inherited(detail, other) for other in details):
                by_setting.setdefault(_setting_of(detail, given), []).append(detail)
        # Of a union's complaints, the one that got furthest is about what the user meant.
        return [
            max(complaints, key=lambda detail: len(_present(given, detail["loc"])))
            for keys, complaints in by_setting.items()
            if not any(other != keys and other[: len(keys)] == keys for other in by_setting)
        ]
    return []


def _is_inherited(detail: ErrorDetails, other: ErrorDetails) -> bool:
    """A segment takes its analysis's settings, and with them their mistakes."""
    inner = detail["loc"]
    outer = other["loc"]
    return len(inner) > len(outer) and inner[-len(outer) :] == outer and detail["input"] is other["input"]


def _setting_of(detail: ErrorDetails, given: Any) -> Keys:
    """As far as the first union, whose members all complain of the one value."""
    keys = detail["loc"]
    present = _present(given, detail["loc"])
    if detail["type"] == "missing" and present == keys[:-1]:
        return keys
    return next(keys[:length] for length in range(len(present), -1, -1) if keys[:length] == present[:length])


def _present(given: Any, keys: tuple[Any, ...]) -> Keys:
    """`keys` without the names that Pydantic gives to the members of a union."""
    found = []
    for key in keys:
        if (isinstance(given, dict) and key in given) or (isinstance(given, list) and isinstance(key, int)):
            given = given[key]
            found.append(key)
    return tuple(found)


def _remove(given: Any, keys: Keys) -> bool:
    """Whether it was there. A validator may have moved it."""
    table = given
    for key in keys[:-1]:
        table = table[key]
    return isinstance(table, dict) and table.pop(keys[-1], None) is not None


def _may_follow(mistake: Mistake, stray: Mistake) -> bool:
    """With a misspelt key, its table lacks a setting, and may make no sense as a whole."""
    table = stray.keys[:-1]
    return mistake.keys == table[: len(mistake.keys)] or (mistake.problem == REQUIRED and mistake.keys[:-1] == table)


def _cause(detail: ErrorDetails) -> Exception | None:
    """What one of Keelmark's own validators raised."""
    cause = detail.get("ctx", {}).get("error")
    return cause if isinstance(cause, Exception) else None


def _explained(detail: ErrorDetails, given: Any) -> Mistake:
    keys = _present(given, detail["loc"])
    context = detail.get("ctx", {})
    cause = _cause(detail)
    if cause:
        return Mistake((*keys, cause.key) if isinstance(cause, UnknownKey) else keys, str(cause))
    if detail["type"] == "missing":
        return Mistake((*keys, detail["loc"][-1]), REQUIRED)
    if detail["type"] == "literal_error":
        word = str(detail["input"])
        choices = re.findall(r"'([^']*)'", context["expected"])
        return Mistake(keys, f'"{word}" is not one of the choices. {nearest(word, choices)}')
    wanted = detail["msg"].replace("Input should", "it should").replace("tuple", "list").replace("Tuple", "list")
    if detail["type"].startswith("date_"):
        wanted = "it should be a date like 2027-03-31"
    if context.get("lt") == 1:
        wanted += " (write 99.5% as 0.995)"
    shown = "" if "notify" in keys else f", and is {detail['input']!r}"  # an alert URL is a secret
    return Mistake(keys, f"{wanted[0].lower()}{wanted[1:]}{shown}. Correct it.")
