"""Whatever the library exports describes its arguments, its result and its source."""

import inspect
from functools import cached_property
from importlib import import_module

import pytest

from docs import library


def omissions(name, item, *headings):
    parts = library.sections(item)
    yield from (f"{name}: no {heading or 'summary'}" for heading in ("", *headings) if not parts.get(heading))
    if inspect.isroutine(item) and not isinstance(item, cached_property):
        differing = set(library.arguments(item)) ^ library.described_arguments(item).keys()
        yield from (f"{name}: argument {argument}" for argument in sorted(differing))


@pytest.mark.parametrize("subpackage", library.SUBPACKAGES)
def test_everything_exported_is_described(subpackage):
    items = dict(library.exported(import_module(f"keelmark.{subpackage}")))
    lacking = []
    for name, item in items.items():
        if inspect.isfunction(item):
            lacking += omissions(name, item, "Returns", "Source")
            continue
        if not item.__doc__ or item.__doc__.startswith(f"{name}("):  # a dataclass writes its signature there
            lacking.append(f"{name}: no summary")
        lacking += [f"{name}: field {field}" for field, text in library.fields(item).items() if not text]
        for member_name, member in library.members(item, set(items.values())).items():
            lacking += omissions(f"{name}.{member_name}", member)
    assert not lacking, "\n".join(lacking)
    assert sum(">>>" in (inspect.getdoc(item) or "") for item in items.values()) >= min(3, len(items) // 3)
