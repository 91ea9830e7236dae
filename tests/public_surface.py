"""The public surface as words, and its pinned copy. `python -m tests.public_surface` pins what has been added."""

import dataclasses
import inspect
import json
import sys
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

import keelmark
from deployments.cli import build_parser
from tasks.analyses.registry import TABLES
from tasks.settings.whole import SECTIONS, TopLevel
from warehouse.catalog.layout import view_columns
from warehouse.catalog.listings import LISTINGS
from warehouse.kinds import KINDS

PINNED = Path(__file__).parent / "data/public_surface.json"


def pinned_surface():
    return json.loads(PINNED.read_text(encoding="utf-8"))


def current_surface():
    views = ((f"view {t.name}", [f"{c.name}:{c.type}" for c in view_columns(t)]) for t in (*TABLES, *LISTINGS))
    kinds = ((f"kind {name}", kind.fields) for name, kind in KINDS.items())
    seen = set()
    settings = (each for name, model in {"top": TopLevel, **SECTIONS}.items() for each in _settings(name, model, seen))
    entries = (*_module(keelmark), *_flows(), *_commands(), *settings, *kinds, *views)
    return {name: " ".join(words) for name, words in entries}


def broken_promises(pinned, now):
    """Whatever is gone or changed; and in a call, an argument that has moved or is newly required."""
    broken = []
    for name, text in pinned.items():
        old, new = text.split(), now.get(name, "").split()
        lost = set(old) - set(new)
        if name.startswith("call "):
            positional = [word for word in old if word[0] != "*"]
            lost |= {word for word, other in zip(positional, new, strict=False) if word != other}
            lost |= {word for word in set(new) - set(old) if "=" not in word}
        if lost or name not in now:
            broken.append(f"{name}: {' '.join(sorted(lost))}")
    return broken


def _module(module):
    yield f"module {module.__name__}", module.__all__
    for name in module.__all__:
        item, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(item):
            yield from _module(item)
        elif inspect.isclass(item):
            yield from _class(path, item)
        elif inspect.isfunction(item):
            yield _call(path, item)


def _class(path, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("keelmark")]
    members = {name: item for base in reversed(ours) for name, item in vars(base).items() if name[0] != "_"}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield f"class {path}", sorted({*members, *(name for name in fields if name[0] != "_")})
    is_made_by_keelmark = any(name[0] == "_" for name in inspect.signature(kind.__init__).parameters)
    if not issubclass(kind, Exception) and not is_made_by_keelmark:
        yield _call(path, kind)
    for name in sorted(members):
        if inspect.isroutine(method := getattr(kind, name)) and callable(method):
            yield _call(f"{path}.{name}", method)


def _call(path, function):
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append(f"*{each.name}=...")
        elif each.name != "self":
            default = "" if each.default is each.empty else f"={_default(each.default)}"
            words.append("*" * (each.kind is each.KEYWORD_ONLY) + each.name + default)
    return f"call {path}", words


def _default(value):
    is_plain = value is None or isinstance(value, int | float | str)
    return repr(value).replace(" ", "_") if is_plain else "..."


def _flows():
    for module in map(import_module, ("flows.close", "flows.deployed")):
        for name in module.__all__:
            flow = getattr(module, name)
            yield _call(f"{module.__name__}.{name}:{getattr(flow, 'name', '')}", getattr(flow, "fn", flow))


def _commands():
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        named = [action.option_strings or [action.dest] for action in parser._actions if action.dest != "help"]
        yield f"command {name}", [word for words in named for word in words]


def _settings(path, model, seen):
    words, inner = [], []
    for name, field in model.model_fields.items():
        name, parts = field.alias or name, list(_parts_of(field.annotation))
        words.append(name if field.is_required() else f"{name}={_default(field.default)}")
        words += [f"{name}:{each}" for part in parts if get_origin(part) is Literal for each in get_args(part)]
        inner += [(name, part) for part in parts if inspect.isclass(part) and issubclass(part, BaseModel)]
    yield f"settings {path}", dict.fromkeys(words)
    for name, part in inner:
        if part not in seen:
            seen.add(part)
            yield from _settings(f"{path}.{name}", part, seen)


def _parts_of(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from _parts_of(argument)


if __name__ == "__main__":
    surface = current_surface()
    if broken := broken_promises(pinned_surface() if PINNED.exists() else {}, surface):
        sys.exit("\n".join(["These would break programs written against a release:", *broken]))
    PINNED.write_text(json.dumps(surface, indent=0) + "\n", encoding="utf-8")
