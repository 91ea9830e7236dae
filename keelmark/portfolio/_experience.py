"""Policies' exposure and claims, checked and capped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.portfolio._columns import Floats, amounts, require


@dataclass(frozen=True)
class PolicyExperience:
    exposure: Floats
    offset: Floats
    claims: Floats  # those that cost something; without counts, 1 for a row with losses
    losses: Floats
    capped: Floats
    nil_claims: float

    def load(self) -> tuple[float, float]:
        """All losses over capped losses, and its standard error."""
        load = float(self.losses.sum() / self.capped.sum())
        return load, float(np.sqrt(((self.losses - load * self.capped) ** 2).sum()) / self.capped.sum())


def experience_of(
    policies: pd.DataFrame, exposure: str, losses: str, claims: str | None, offsets: Sequence[str], cap: float | None
) -> PolicyExperience:
    if cap is not None and not cap > 0:
        raise UsageError(f"The cap must be above zero, not {cap}.")
    exposed = amounts(policies, exposure)
    cost = amounts(policies, losses)
    counts = amounts(policies, claims) if claims else (cost > 0).astype(np.float64)
    require(policies, (counts > 0) | (cost == 0), f"{losses} is above zero but {claims} is zero")
    require(policies, (exposed > 0) | (cost == 0), f"{losses} is above zero but {exposure} is zero")
    if not cost.any():
        raise Refusal(f"No policy has {losses} above zero, so there is nothing to fit.")
    offset = np.ones(len(policies))
    for name in offsets:
        offset *= amounts(policies, name, positive=True)
    capped = cost if cap is None else np.minimum(cost, cap * np.maximum(counts, 1))
    return PolicyExperience(exposed, offset, counts * (cost > 0), cost, capped, float(counts[cost == 0].sum()))
