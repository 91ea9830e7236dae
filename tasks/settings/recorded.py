"""The settings of a past run, from its manifest."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings


def settings_from(run_id: str, document: Mapping[str, Any]) -> Settings:
    file = SettingsFile(f"The settings of run {run_id}", "")
    # A manifest names owners and holds none of their addresses.
    owners = {entry["owner"] for entry in document.get("datasets", {}).values() if entry.get("owner")}
    file.document = {**deepcopy(dict(document)), "owners": {owner: {} for owner in owners}}
    return Settings.parse(file)
