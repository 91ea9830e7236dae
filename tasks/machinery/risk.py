"""What an analysis gives `capital`: simulated losses."""

from collections.abc import Callable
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
    conversion_factor: Callable[[str | None], float] = lambda _: (
        1.0
    )  # of a segment's amount of 1, in the money of the total


@dataclass(frozen=True)
class Risk:
    """Equally likely simulated losses, for `capital`."""

    losses: NDArray[np.float64]
    basis: str  # what they are, in a few words
    finite_variance: bool = True
    mean: float | None = None  # the exact mean, where it is known; math.inf where it is infinite
    parameter_draws: int = 0  # with parameter uncertainty, simulation i uses draw i % parameter_draws
