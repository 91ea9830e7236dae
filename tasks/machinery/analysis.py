"""What an analysis is made of. `tasks.analyses.registry` lists them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic

from tasks.machinery.figures import Tracked
from tasks.machinery.job import Job
from tasks.machinery.results import Results
from tasks.machinery.risk import Draw, Risk
from tasks.machinery.settings import S
from warehouse.schema import Table


@dataclass(frozen=True)
class Step(Generic[S]):
    """One run of the Prefect task `analyse`, and one stage in the store."""

    name: str  # the task run is called "NAME ANALYSIS"
    compute: Callable[[Job[S]], None]
    ignores: frozenset[str] = frozenset()  # settings (or "seed") whose change leaves this stage as it is
    derived: tuple[str, ...] = ()  # properties of the settings that it reads, where it ignores what they come from


@dataclass(frozen=True)
class Analysis(Generic[S]):
    """A section of keelmark.toml. Its part of the report is `tasks.stages.report.sections.SECTION`."""

    section: str
    settings: type[S]
    steps: tuple[Step[S], ...]
    tables: tuple[Table, ...]
    risk: Callable[[Results[S], Draw], Iterable[Risk]] | None = None
    """Simulates each segment from the stored results. It raises Refusal rather than leave a part out."""
    figures: tuple[Tracked, ...] = ()
    """Its headline figures: those that `keelmark diff` and the report follow from one close to the next."""
    extras: tuple[str, ...] = ()
    """Optional packages that its steps import, to load before any thread starts."""

    def step(self, name: str) -> Step[S]:
        return next(step for step in self.steps if step.name == name)


AnyAnalysis = Analysis[Any]
