"""A synthetic book of mortgages that roll between statuses with known probabilities."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CODES = np.array(["0", "30", "60", "90", "120", "FCL", "CLM"])
CLAIM = 6
GONE = -1
ROLL_RATES = np.array(
    [
        [0.988, 0.012, 0.00, 0.00, 0.00, 0.000, 0.00],
        [0.400, 0.300, 0.30, 0.00, 0.00, 0.000, 0.00],
        [0.180, 0.120, 0.25, 0.45, 0.00, 0.000, 0.00],
        [0.100, 0.030, 0.07, 0.20, 0.55, 0.050, 0.00],
        [0.060, 0.010, 0.01, 0.03, 0.71, 0.180, 0.00],
        [0.025, 0.000, 0.00, 0.00, 0.02, 0.845, 0.11],
    ]
)


def roll(loans: int, months: int, *, seed: int, cure_odds: ArrayLike = 1.0, notices: float = 0.012) -> NDArray[np.int8]:
    """Places in CODES by month and loan, with GONE after a claim. Every loan starts current.

    `cure_odds` multiplies the odds of a cure, by loan or by month and loan. `notices` is the monthly chance
    that a current loan falls behind.
    """
    random = np.random.default_rng(seed)
    odds = np.broadcast_to(np.asarray(cure_odds, dtype=float), (months, loans))
    states = np.zeros((months, loans), dtype=np.int8)
    for month in range(1, months):
        before = states[month - 1]
        chance = random.random(loans)
        states[month] = np.where(before == 0, chance < notices, GONE)
        (behind,) = np.nonzero((before > 0) & (before < CLAIM))
        weights = ROLL_RATES[before[behind]]
        weights[:, 0] *= odds[month, behind]
        bounds = weights.cumsum(axis=1)
        states[month, behind] = (chance[behind, None] * bounds[:, -1:] >= bounds).sum(axis=1)
    return states


def true_claim_rates(cure_odds: float = 1.0) -> dict[str, float]:
    """The chance that a trip ends in a claim, from each delinquent status."""
    weights = ROLL_RATES[1:] * [cure_odds, *np.ones(CLAIM)]
    rates = weights / weights.sum(axis=1, keepdims=True)
    solved = np.linalg.solve(np.eye(CLAIM - 1) - rates[:, 1:CLAIM], rates[:, CLAIM])
    return dict(zip(CODES[1:CLAIM].tolist(), solved.tolist(), strict=True))
