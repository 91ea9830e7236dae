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
from tasks.analysis import AnalysisSettings, AnyAnalysis, Need
from tasks.delinquency.linking import link_loans
from tasks.registry import ANALYSES
from tasks.settings.file import SettingsFile
from tasks.settings.operations import Operations, Schedule, check_operations
from warehouse.findings import Severity
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.settings import SettingsModel, Texts, nearest


class Owner(SettingsModel):
    notify: Texts = Field((), repr=False)
    """Apprise URLs. "env:NAME" takes one from the environment, which keeps secrets out of the file."""
    severity: Severity = "warning"
    """The least grave findings that the owner is told of."""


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


@dataclass(frozen=True)
class Settings:
    top: TopLevel
    owners: dict[str, Owner]
    datasets: dict[str, DatasetSettings]  # by "datasets.NAME"
    analyses: dict[str, AnalysisSettings]  # by "SECTION.NAME", each after those it needs
    schedules: dict[str, Schedule]

    @classmethod
    def parse(cls, file: SettingsFile) -> "Settings":
        document = file.document
        for key in document.keys() - SECTIONS.keys() - TopLevel.model_fields.keys():
            raise file.error(
                (key,),
                f"there is no such section or setting. {nearest(key, [*SECTIONS, *TopLevel.model_fields])}",
            )
        top = file.validate(TopLevel, (), {key: document[key] for key in document.keys() - SECTIONS.keys()})
        entries = {
            f"{section}.{name}": file.validate(model, (section, name), entry)
            for section, model in SECTIONS.items()
            for name, entry in _named_entries(file, section).items()
        }
        owners = {name.partition(".")[2]: entry for name, entry in entries.items() if isinstance(entry, Owner)}
        schedules = {name.partition(".")[2]: entry for name, entry in entries.items() if isinstance(entry, Schedule)}
        datasets = {name: entry for name, entry in entries.items() if isinstance(entry, DatasetSettings)}
        analyses = {name: entry for name, entry in entries.items() if isinstance(entry, AnalysisSettings)}
        datasets, analyses = link_loans(datasets, analyses)
        _check_references(file, owners, datasets, analyses)
        for place, waiver in enumerate(top.waivers):
            if waiver.dataset and (complaint := _complaint(Need(f"datasets.{waiver.dataset}", ""), datasets, {})):
                raise file.error(("waivers", place, "dataset"), complaint)
        datasets = {name: _with_measure(name, dataset, analyses) for name, dataset in datasets.items()}
        check_operations(file, top, schedules, owners, [*datasets, *analyses])
        return cls(top, owners, datasets, _in_running_order(file, analyses), schedules)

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


def analysis_of(name: str) -> AnyAnalysis:
    return ANALYSES[name.partition(".")[0]]


def _named_entries(file: SettingsFile, section: str) -> dict[str, Any]:
    entries = file.document.get(section, {})
    if not isinstance(entries, dict) or not all(isinstance(entry, dict) for entry in entries.values()):
        raise file.error((section,), f"each entry needs a name of its own. Head it [{section}.NAME].")
    for name in entries:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise file.error((section, name), "a name may hold letters, digits, _ and - only. Rename it.")
        if sum(name.lower() == other.lower() for other in entries) > 1:
            raise file.error((section, name), "another name differs from it only in case. Rename one.")
    return entries


def _check_references(
    file: SettingsFile,
    owners: Mapping[str, Owner],
    datasets: Mapping[str, DatasetSettings],
    analyses: Mapping[str, AnalysisSettings],
) -> None:
    for name, dataset in datasets.items():
        if dataset.owner is not None and dataset.owner not in owners:
            problem = f"there is no [owners.{dataset.owner}]. {nearest(dataset.owner, owners)}"
            raise file.error((*name.split("."), "owner"), problem)
        for needed in dataset.needs():
            if complaint := _complaint(Need(needed, ""), datasets, analyses):
                raise file.error(tuple(name.split(".")), complaint)
    for name, analysis in analyses.items():
        for need in analysis.needs():
            if complaint := _complaint(need, datasets, analyses):
                raise file.error((*name.split("."), need.setting), complaint)


def _complaint(
    need: Need, datasets: Mapping[str, DatasetSettings], analyses: Mapping[str, AnalysisSettings]
) -> str | None:
    if need.as_risk:
        risks = [name for name in analyses if analysis_of(name).risk]
        return None if need.name in risks else f'"{need.name}" is not among the risks. {nearest(need.name, risks)}'
    if need.name not in datasets and need.name not in analyses:
        section, _, short_name = need.name.partition(".")
        siblings = [name.partition(".")[2] for name in (*datasets, *analyses) if name.startswith(f"{section}.")]
        return f"there is no [{need.name}]. {nearest(short_name, siblings)}"
    if need.kinds and (kind := datasets[need.name].kind) not in need.kinds:
        return f"[{need.name}] is of kind {kind}. Name a dataset of kind {' or '.join(need.kinds)}."
    return None


def _with_measure(name: str, dataset: DatasetSettings, analyses: Mapping[str, AnalysisSettings]) -> DatasetSettings:
    """A wide triangle does not say what it holds; where every analysis asks it for one measure, it is that."""
    asked = {getattr(entry, "measure", None) for entry in analyses.values() if name in (n.name for n in entry.needs())}
    if (
        dataset.kind != "triangle"
        or dataset.measure
        or len(asked) != 1
        or not asked < set(TRIANGLE_MEASURES) - {"paid"}
    ):
        return dataset
    inferred = dataset.model_copy(update={"measure": asked.pop()})
    inferred.model_fields_set.discard("measure")  # a manifest holds what was given, or `diff` would call this data
    return inferred


def _in_running_order(file: SettingsFile, analyses: dict[str, AnalysisSettings]) -> dict[str, AnalysisSettings]:
    graph = {name: [need.name for need in entry.needs() if need.name in analyses] for name, entry in analyses.items()}
    try:
        return {name: analyses[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        cycle = error.args[1]
        raise file.error(tuple(cycle[0].split(".")), f"it needs itself: {' needs '.join(cycle)}.") from None
