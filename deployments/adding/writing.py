"""Putting the file in the inbox and its sections into keelmark.toml. What the user has written there stays as it is."""

import filecmp
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item

from keelmark import UsageError
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from warehouse.reading.text import decode_small
from warehouse.storage.files import write_atomically
from warehouse.workspace import SETTINGS_FILE, Workspace

Sections = Mapping[str, Mapping[str, Any]]  # by SECTION.NAME


def place_of(workspace: Workspace, file: Path) -> Path:
    """Where the close will read it: where it lies, if that is within the workspace, or else in the inbox."""
    if file.resolve().is_relative_to(workspace.root):
        return file.resolve()
    place = workspace.root / "inbox" / file.name
    if place.exists() and not filecmp.cmp(file, place, shallow=False):
        raise UsageError(f"{place} exists already, and holds something else. Give {file} another name.")
    return place


def as_text(sections: Sections) -> str:
    document = tomlkit.document()
    for name, settings in sections.items():
        section, _, short_name = name.partition(".")
        table = tomlkit.table()
        for key, value in settings.items():
            table.add(key, _inline(value))
        document.add(section, tomlkit.table(is_super_table=True).add(short_name, table))
    return tomlkit.dumps(document).strip() + "\n"


def with_text(present: bytes, text: str) -> bytes:
    """keelmark.toml with `text` at its end. Raises UsageError unless the whole is sound."""
    try:
        before = present.decode("utf-8")
    except UnicodeDecodeError:  # its own encoding may lack the letters of the new text
        before = decode_small(present)
    ending = "\r\n" if "\r\n" in before else "\n"
    gap = ending * (1 if before.endswith("\n") else 2) if before else ""
    whole = (before + gap + text.replace("\n", ending)).encode("utf-8")
    Settings.parse(SettingsFile(SETTINGS_FILE, decode_small(whole)))
    return whole


def write(workspace: Workspace, settings: bytes, copies: Mapping[Path, Path]) -> None:
    (workspace.root / "inbox").mkdir(parents=True, exist_ok=True)
    for file, place in copies.items():
        if not place.exists():
            shutil.copyfile(file, place)
    write_atomically(workspace.settings_path.resolve(), settings, scratch=workspace.root)


def _inline(value: Any) -> Item:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    item: Item = tomlkit.item(value)
    return item
