"""The library's reference, from the docstrings of what each subpackage exports."""

import ast
import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from itertools import pairwise
from textwrap import dedent
from types import ModuleType
from typing import Any

import keelmark

SUBPACKAGES = tuple(name for name in keelmark.__all__ if name.islower())
_HEADING = re.compile(r"^(Args|Returns|Raises|Source|Example):$", re.MULTILINE)
_ENTRY = re.compile(r"^(\*{0,2}\w+): ", re.MULTILINE)


def pages() -> dict[str, list[str]]:
    return {f"library/{name}.md": list(_page(import_module(f"keelmark.{name}"))) for name in SUBPACKAGES}


def exported(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Its functions and classes, and those of any module that it exports."""
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from ((f"{name}.{inner}", each) for inner, each in exported(item))
        elif inspect.isclass(item) or inspect.isfunction(item):
            yield name, item


def sections(item: Any) -> dict[str, str]:
    """A docstring by its headings. What precedes the first is under ""."""
    opening, *rest = _HEADING.split(inspect.getdoc(item) or "")
    return {"": opening.strip()} | {
        name: dedent(text).strip() for name, text in zip(rest[::2], rest[1::2], strict=True)
    }


def described_arguments(item: Any) -> dict[str, str]:
    return _entries(sections(item).get("Args", ""))


def _entries(section: str) -> dict[str, str]:
    _, *rest = _ENTRY.split(section)
    return {name.lstrip("*"): " ".join(text.split()) for name, text in zip(rest[::2], rest[1::2], strict=True)}


def arguments(function: Any) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls") and name[0] != "_"]


def fields(kind: type) -> dict[str, str]:
    """A class's public fields, each with the string under it or its entry under Args; "" if it has neither."""
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    elif hasattr(kind, "_fields"):
        names = list(kind._fields)
    elif getattr(kind, "_is_protocol", False):
        names = []
    else:
        names = arguments(kind.__init__) if inspect.isfunction(kind.__init__) else []
    described: dict[str, str] = {}
    for base in _own_bases(kind)[::-1]:
        described |= _field_docstrings(base) | described_arguments(base)
    return {name: described.get(name, "") for name in names if name[0] != "_"}


def members(kind: type, others: set[Any]) -> dict[str, Any]:
    """Its public methods and properties, but for those that another exported class, one of `others`, describes."""
    inherited = {name for base in _own_bases(kind)[1:] if base in others for name in dir(base)}
    found = {}
    for base in _own_bases(kind)[::-1]:
        for name, member in vars(base).items():
            is_member = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if is_member and name[0] != "_" and name not in inherited:
                found[name] = getattr(kind, name)
    return dict(sorted(found.items()))


def _own_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__ if base.__module__.startswith("keelmark")]


@cache
def _field_docstrings(kind: type) -> dict[str, str]:
    (declaration,) = ast.parse(dedent(inspect.getsource(kind))).body
    found = {}
    for line, following in pairwise(declaration.body):
        match line, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def _page(module: ModuleType) -> Iterator[str]:
    yield f"# `{module.__name__}`"
    yield from _prose(module)
    items = dict(exported(module))
    for name, item in sorted(items.items(), key=lambda each: (inspect.isclass(each[1]), each[0])):
        yield f"## `{name}`"
        if inspect.isclass(item):
            yield from _class(item, set(items.values()))
        else:
            yield f"```text\n{name}{_signature(item)}\n```"
            yield from _prose(item, described_arguments(item))


def _class(kind: type, others: set[Any]) -> Iterator[str]:
    if bases := [f"`{base.__name__}`" for base in _own_bases(kind)[1:] if base in others]:
        yield f"It has the methods of {' and '.join(bases)}."
    yield from _prose(kind, fields(kind))
    for name, member in members(kind, others).items():
        is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
        yield f"### `{kind.__name__}.{name}{_signature(member) if is_method else ''}`"
        yield from _prose(member, described_arguments(member))


def _prose(item: Any, named: dict[str, str] | None = None) -> Iterator[str]:
    parts = sections(item)
    yield from _paragraphs(parts[""])
    if named:
        yield "\n".join(f"- `{name}`: {text}" for name, text in named.items())
    if "Returns" in parts:
        yield f"**Returns:** {' '.join(parts['Returns'].split())}"
    for error, text in _entries(parts.get("Raises", "")).items():
        yield f"**Raises `{error}`:** {text}"
    if "Source" in parts:
        yield f"**Source:** {' '.join(parts['Source'].split())}"
    yield from _paragraphs(parts.get("Example", ""))


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.split("\n\n")):
        yield f"```pycon\n{dedent(paragraph)}\n```" if paragraph.lstrip().startswith(">>>") else paragraph


def _signature(function: Any) -> str:
    """Without types, which the entries give in words."""
    signature = inspect.signature(function)
    kept = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return str(signature.replace(parameters=kept, return_annotation=signature.empty))
