"""What an analysis is made of. `tasks.registry` lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field

from warehouse.schema import Table
from warehouse.settings import SettingsModel, Texts

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from keelmark.kernels.chunks import Progress
    from tasks.job import Job, Results

Simulations = Annotated[int, Field(ge=100, le=1_000_000_000)]


@dataclass(frozen=True)
class Need:
    """Something that an analysis is computed from."""

    name: str  # SECTION.NAME
    setting: str  # the key that names it
    kinds: tuple[str, ...] = ()  # of a dataset: the kinds that will do; empty for any
    step: str | None = None  # of an analysis: the last step needed; None for all
    as_risk: bool = False  # of an analysis: it must be one that `capital` can list


class AnalysisSettings(SettingsModel):
    def needs(self) -> list[Need]:
        return []


class RowSettings(AnalysisSettings):
    """For an analysis of a dataset's rows."""

    where: str | None = None
    """A SQL condition that picks the rows, such as "line = 'auto'"."""
    segment_by: Texts | None = None
    """Columns to analyse apart. Default: the dataset's; [] joins them all."""


S = TypeVar("S", bound=AnalysisSettings)


@dataclass(frozen=True)
class Step(Generic[S]):
    """One Prefect task, and one stage in the store."""

    name: str  # the task is called "NAME ANALYSIS"
    compute: Callable[["Job[S]"], None]
    ignores: frozenset[str] = frozenset()  # settings (or "seed") whose change leaves this stage as it is


@dataclass(frozen=True)
class Draw:
    """What `capital` asks of a risk."""

    simulations: int
    horizon: Literal["one_year", "ultimate"]  # over which a reserve may change; other risks are a year's losses
    progress: "Progress"


@dataclass(frozen=True)
class Risk:
    """Equally likely simulated losses, for `capital`."""

    losses: "NDArray[np.float64]"
    basis: str  # what they are, in a few words
    finite_variance: bool = True
    mean: float | None = None  # the exact mean, where it is known; math.inf where it is infinite
    parameter_draws: int = 0  # with parameter uncertainty, simulation i uses draw i % parameter_draws


@dataclass(frozen=True)
class Analysis(Generic[S]):
    """A section of keelmark.toml. Its part of the report is `tasks.report.sections.SECTION`."""

    section: str
    settings: type[S]
    steps: tuple[Step[S], ...]
    tables: tuple[Table, ...]
    risk: Callable[["Results[S]", Draw], Risk] | None = None
    """Draws so many simulations from the stored results. It raises Refusal rather than leave a part out."""
    slow_imports: tuple[str, ...] = ()
    """Modules that its steps use, to load while the data is being checked."""


AnyAnalysis = Analysis[Any]
