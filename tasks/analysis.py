"""What an analysis is made of. `tasks.registry` lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal

from tasks.job import Job
from tasks.results import Results
from tasks.settings.analysis import S
from warehouse.schema import Table

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from keelmark.kernels.chunks import Progress


@dataclass(frozen=True)
class Step(Generic[S]):
    """One Prefect task, and one stage in the store."""

    name: str  # the task is called "NAME ANALYSIS"
    compute: Callable[[Job[S]], None]
    ignores: frozenset[str] = frozenset()  # settings (or "seed") whose change leaves this stage as it is
    derived: tuple[str, ...] = ()  # properties of the settings that it reads, where it ignores what they come from


@dataclass(frozen=True)
class Draw:
    """What `capital` asks of a risk."""

    simulations: int
    horizon: Literal["one_year", "ultimate"]  # over which a reserve may change; other risks are a year's losses
    progress: "Progress"
    worth: Callable[[str | None], float] = lambda _: 1.0  # of a segment's amount of 1, in the money of the total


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
    risk: Callable[[Results[S], Draw], Risk] | None = None
    """Draws so many simulations from the stored results. It raises Refusal rather than leave a part out."""
    slow_imports: tuple[str, ...] = ()
    """Modules that its steps use, to load while the data is being checked."""


AnyAnalysis = Analysis[Any]
