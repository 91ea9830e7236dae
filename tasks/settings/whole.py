"""keelmark.toml as a whole: its sections, and how they refer to one another."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pydantic import Field

from expectations.rule_settings import Waiver
from expectations.settings import DatasetSettings
from keelmark import UsageError
from keelmark._wording import nearest
from tasks.analyses.delinquency.linking import link_loans
from tasks.analyses.registry import ANALYSES, analysis_of
from tasks.machinery.settings import AnalysisSettings, Need
from tasks.settings.file import SettingsFile
from tasks.settings.mistakes import Keys
from tasks.settings.operations import Operations, Schedule, check_operations
from warehouse.findings import Severity
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.settings import SettingsModel, Texts


class Owner(SettingsModel):
    notify: Texts = Field((), repr=False)
    """Apprise URLs. "env:NAME" takes one from the environment, which keeps secrets out of the file."""
    severity: Severity = "warning"
    """The lowest severity that the owner is alerted to: "warning" sends warnings and errors."""


class TopLevel(Operations):
    seed: int = Field(0, ge=0)
    """The seed that every simulation's own is derived from."""
    waivers: tuple[Waiver, ...] = ()
    """Findings that are let through, each under a heading [[waivers]]."""


SECTIONS: dict[str, type[SettingsModel]] = {
    "owners": Owner,
    "schedules": Schedule,
    "datasets": DatasetSettings,
    **{section: analysis.settings for section, analysis in ANALYSES.items()},
}
Entries = dict[str, SettingsModel | None]  # by SECTION.NAME; None for one that has a mistake


@dataclass(frozen=True)
class Settings:
    top: TopLevel
    owners: dict[str, Owner]
    datasets: dict[str, DatasetSettings]  # by "datasets.NAME"
    analyses: dict[str, AnalysisSettings]  # by "SECTION.NAME", each after those it needs
    schedules: dict[str, Schedule]

    @classmethod
    def parse(cls, file: SettingsFile) -> "Settings":
        """Raises one UsageError for all the mistakes that do not follow from others."""
        document = file.document
        top = file.validate(TopLevel, (), {key: document[key] for key in document if key in TopLevel.model_fields})
        entries, names_are_known = _entries(file)
        owners = {name.partition(".")[2]: entry for name, entry in entries.items() if isinstance(entry, Owner)}
        schedules = {name.partition(".")[2]: entry for name, entry in entries.items() if isinstance(entry, Schedule)}
        datasets, analyses = link_loans(
            {name: entry for name, entry in entries.items() if isinstance(entry, DatasetSettings)},
            {name: entry for name, entry in entries.items() if isinstance(entry, AnalysisSettings)},
        )
        if names_are_known:
            _check_references(file, top or TopLevel.model_validate({}), {**entries, **datasets, **analyses})
        analyses = _in_running_order(file, analyses)
        file.require_no_mistake()
        assert top
        datasets = {name: _with_measure(name, dataset, analyses) for name, dataset in datasets.items()}
        return cls(top, owners, datasets, analyses, schedules)

    def needs(self, name: str) -> list[str]:
        if name in self.datasets:
            return self.datasets[name].needs()
        return [need.name for need in self.analyses[name].needs()]

    def selected(self, only: Sequence[str]) -> list[str]:
        """Those named, by SECTION.NAME or by SECTION, with all they need; everything if none is."""
        names = [*self.datasets, *self.analyses]
        chosen = [] if only else list(names)
        for wanted in only:
            matches = [name for name in names if wanted in (name, name.partition(".")[0])]
            if not matches:
                raise UsageError(f'--only: keelmark.toml has no "{wanted}". {nearest(wanted, names)}')
            chosen += matches
        for name in chosen:  # grows as it goes
            chosen += [needed for needed in self.needs(name) if needed not in chosen]
        return [name for name in names if name in chosen]

    def for_manifest(self) -> dict[str, Any]:
        """The settings as given, in the shape of keelmark.toml. Owners are left out: their URLs are secret."""
        document = self.top.model_dump(mode="json", exclude=set(Operations.model_fields))
        for name, entry in {**self.datasets, **self.analyses}.items():
            section, _, short_name = name.partition(".")
            document.setdefault(section, {})[short_name] = entry.model_dump(
                mode="json", exclude_unset=True, by_alias=True
            )
        return document


def _entries(file: SettingsFile) -> tuple[Entries, bool]:
    """And whether every heading is sound. If not, a reference that leads nowhere may be right."""
    entries: Entries = {}
    unsound: list[tuple[Keys, str]] = []
    known = [*SECTIONS, *TopLevel.model_fields]
    for key in file.document:
        if key not in known:
            unsound.append(((key,), f"there is no such section or setting. {nearest(key, known)}"))
    for section, model in SECTIONS.items():
        named = file.document.get(section, {})
        if not isinstance(named, dict) or not all(isinstance(entry, dict) for entry in named.values()):
            unsound.append(((section,), f"each entry needs a name of its own. Head it [{section}.NAME]."))
            continue
        earlier = set[str]()
        for name, entry in named.items():
            if not re.fullmatch(r"\w[\w-]*", name):
                unsound.append(((section, name), "a name may hold letters, digits, _ and - only. Rename it."))
            elif name.lower() in earlier:
                unsound.append(((section, name), "another name differs from it only in case. Rename one."))
            earlier.add(name.lower())
            entries[f"{section}.{name}"] = file.validate(model, (section, name), entry)
    for keys, problem in unsound:
        file.note(keys, problem)
    return entries, not unsound


def _check_references(file: SettingsFile, top: TopLevel, entries: Entries) -> None:
    owners = _names_in("owners", entries)
    schedules = {}
    for name, entry in entries.items():
        keys = tuple(name.split("."))
        needs = list[tuple[Keys, Need]]()
        if isinstance(entry, DatasetSettings):
            if entry.owner is not None and entry.owner not in owners:
                file.note((*keys, "owner"), f"there is no [owners.{entry.owner}]. {nearest(entry.owner, owners)}")
            needs = [(keys, Need(needed, "")) for needed in entry.needs()]
        elif isinstance(entry, AnalysisSettings):
            needs = [((*keys, need.setting), need) for need in entry.needs()]
        elif isinstance(entry, Schedule):
            schedules[keys[1]] = entry
        for setting, need in needs:
            _check_need(file, setting, need, entries)
    for at, waiver in enumerate(top.waivers):
        if waiver.dataset:
            _check_need(file, ("waivers", at, "dataset"), Need(f"datasets.{waiver.dataset}", ""), entries)
    runnable = [name for name in entries if name.partition(".")[0] in ("datasets", *ANALYSES)]
    check_operations(file, top.operators or (), schedules, owners, runnable)


def _check_need(file: SettingsFile, setting: Keys, need: Need, entries: Entries) -> None:
    section, _, short_name = need.name.partition(".")
    needed = entries.get(need.name)
    if need.as_risk:
        risks = [name for name in entries if name.partition(".")[0] in ANALYSES and analysis_of(name).risk]
        if need.name not in risks:
            file.note(setting, f'"{need.name}" is not among the risks. {nearest(need.name, risks)}')
    elif need.name not in entries:
        file.note(setting, f"there is no [{need.name}]. {nearest(short_name, _names_in(section, entries))}")
    elif need.kinds and isinstance(needed, DatasetSettings) and needed.kind not in need.kinds:
        kinds = " or ".join(need.kinds)
        file.note(setting, f"[{need.name}] is of kind {needed.kind}. Name a dataset of kind {kinds}.")


def _names_in(section: str, entries: Entries) -> list[str]:
    return [name.partition(".")[2] for name in entries if name.startswith(f"{section}.")]


def _with_measure(name: str, dataset: DatasetSettings, analyses: Mapping[str, AnalysisSettings]) -> DatasetSettings:
    """A wide triangle does not say what it holds; where every analysis asks it for one measure, it is that."""
    asked = {getattr(entry, "measure", None) for entry in analyses.values() if name in (n.name for n in entry.needs())}
    measure = asked.pop() if len(asked) == 1 else None
    if dataset.kind != "triangle" or dataset.measure or measure == "paid" or measure not in TRIANGLE_MEASURES:
        return dataset
    inferred = dataset.model_copy(update={"measure": measure})
    inferred.model_fields_set.discard("measure")  # a manifest holds what was given, or `diff` would call this data
    return inferred


def _in_running_order(file: SettingsFile, analyses: dict[str, AnalysisSettings]) -> dict[str, AnalysisSettings]:
    graph = {name: [need.name for need in entry.needs() if need.name in analyses] for name, entry in analyses.items()}
    try:
        return {name: analyses[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        cycle = error.args[1]
        file.note(tuple(cycle[0].split(".")), f"it needs itself: {' needs '.join(cycle)}.")
        return analyses
