"""What an analysis gives `capital`: simulated losses."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tasks.machinery.progress import Progress


@dataclass(frozen=True)
class Draw:
    """What `capital` asks of a risk."""

    simulations: int
    horizon: Literal["one_year", "ultimate"]  # over which a reserve may change; other risks are a year's losses
    progress: Progress


@dataclass(frozen=True)
class Risk:
    """One segment's equally likely simulated losses, in its own money. `capital` converts them and adds them up."""

    segment: str | None
    losses: NDArray[np.float64]
    basis: str  # what they are, in a few words
    finite_variance: bool = True
    mean: float | None = None  # the exact mean, where it is known; math.inf where it is infinite
    parameter_draws: int = 0  # with parameter uncertainty, simulation i uses draw i % parameter_draws
