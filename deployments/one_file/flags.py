"""Settings that come as a command's flags."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tasks.settings.file import Model, assign, dotted, usage_error
from tasks.settings.mistakes import Keys, mistakes_in

_FLAGS = {"columns": "--column", "methods": "--method"}  # each of these is given once for every item


def settings_from_flags(
    model: type[Model], flags: Mapping[str, Any], assignments: Sequence[str] = (), by: str = "--set"
) -> Model:
    """`flags` are the settings with a flag of their own, None if it is not given. `by` gives any other as KEY=VALUE."""
    given = {name: value for name, value in flags.items() if value is not None}
    assigned = {assign(given, assignment, by).partition(".")[0] for assignment in assignments}

    def where(keys: Keys) -> str:
        if not keys:
            return "the arguments"
        name = str(keys[0])
        if name in flags and name not in assigned:
            return _FLAGS.get(name, f"--{name.replace('_', '-')}")
        return f"{by} {dotted(keys)}"

    try:
        return model.model_validate(given)
    except ValidationError:
        raise usage_error(f"{where(each.keys)}: {each.problem}" for each in mistakes_in(model, given)) from None


def number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
