"""Sizing a simulation before it starts."""

from numbers import Integral

from keelmark.errors import Refusal, UsageError

MOST_SIMULATIONS = 10**9
MOST_LOSSES = 1e12
# Well inside the stretch of the generator that each path owns.
MOST_LOSSES_PER_PATH = 1e9

_DRAWS_PER_CHUNK = 2**21
_DRAWS_TO_START_A_PATH = 8


def paths_per_chunk(simulations: int, losses_per_path: float) -> int:
    """How many paths make a few milliseconds of work; refuses a request too large to finish."""
    if isinstance(simulations, bool) or not isinstance(simulations, Integral):
        raise UsageError(f"simulations must be a whole number, not {simulations!r}.")
    if not 1 <= simulations <= MOST_SIMULATIONS:
        raise UsageError(f"simulations must be from 1 to {MOST_SIMULATIONS:,}, not {simulations:,}.")
    if losses_per_path > MOST_LOSSES_PER_PATH:
        raise Refusal(
            f"Each simulation would draw about {losses_per_path:.2g} losses, and the limit is "
            f"{MOST_LOSSES_PER_PATH:.0g}. Check the frequency, and the share of losses below the threshold."
        )
    if simulations * losses_per_path > MOST_LOSSES:
        raise Refusal(
            f"{simulations:,} simulations would draw about {simulations * losses_per_path:.2g} losses, and "
            f"the limit is {MOST_LOSSES:.0g}. Check the frequency, or ask for at most "
            f"{int(MOST_LOSSES / losses_per_path):,} simulations."
        )
    return max(1, int(_DRAWS_PER_CHUNK / (losses_per_path + _DRAWS_TO_START_A_PATH)))
