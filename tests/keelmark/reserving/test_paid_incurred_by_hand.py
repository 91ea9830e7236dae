"""The method against the formulas of its manual page, written out in plain loops."""

from math import hypot, log, prod, sqrt

import pytest

from keelmark.reserving import Book, paid_incurred
from keelmark.reserving._paid_incurred.blend import CONSTANTS

PREMIUM = [3000, 3500, 6000, 7000, 6500, 6000, 9000]
ORIGINS = range(7)
LINKS = range(6)


def recent(rows, link, amount):
    return sum(2 ** (origin / 2) * amount(origin) for origin in ORIGINS if len(rows[origin]) > link + 1)


def nearby(origin, amounts):
    return sum(0.5 ** (abs(origin - other) / 2) * amounts[other] for other in ORIGINS)


def pattern(rows):
    """By age: the share developed, and the process and parameter variance still to come for an ultimate of 1."""
    factors, sigmas, volumes = [], [], []
    for k in LINKS:
        factors.append(recent(rows, k, lambda i, k=k: rows[i][k + 1]) / recent(rows, k, lambda i, k=k: rows[i][k]))
        pairs = [row[k : k + 2] for row in rows if len(row) > k + 1]
        volumes.append(sum(before for before, _ in pairs))
        mean = sum(after for _, after in pairs) / volumes[k]
        squares = [(b - mean * a) ** 2 * 1.1 / (a + 0.1 * volumes[k] / len(pairs)) for a, b in pairs]
        mack = None if len(pairs) > 1 else min(sigmas[-1] ** 2 / sigmas[-2], *sigmas[-2:])
        sigmas.append(mack or sum(squares) / (len(pairs) - 1))
    shares = [1 / prod(factors[age:]) for age in ORIGINS]
    process = [sum(sigmas[k] * shares[k] / shares[k + 1] ** 2 for k in LINKS[age:]) for age in ORIGINS]
    parameter = [sum(sigmas[k] / volumes[k] / factors[k] ** 2 for k in LINKS[age:]) for age in ORIGINS]
    return shares, process, parameter


def test_the_median_and_the_scale(sample):
    book = Book.from_frame(sample("mcl"), valuation="development").triangles
    paid, incurred = ([list(book[name].values[i, : 7 - i]) for i in ORIGINS] for name in ("paid", "incurred"))
    by_age = pattern(incurred)[0]
    p, p_process, p_parameter = (part[::-1] for part in pattern(paid))
    r, r_process, r_parameter = (part[::-1] for part in pattern(incurred))
    latest = [row[-1] for row in incurred]

    r = [1, *(r[i] ** (log(p[i]) ** 2 / (log(p[i]) ** 2 + CONSTANTS.doubt * r_parameter[i])) for i in ORIGINS[1:])]
    priors = [PREMIUM[i] * nearby(i, latest) / nearby(i, [PREMIUM[j] * r[j] for j in ORIGINS]) for i in ORIGINS]
    misses = [r[i] * (latest[i] / r[i] / priors[i] - 1) ** 2 for i in ORIGINS]
    levels = []
    for i, prior in enumerate(priors):
        spread = nearby(i, misses) / nearby(i, r) * prior**2
        noise = r_process[i] * prior + r_parameter[i] * prior**2
        levels.append(prior + spread / (spread + 16 * noise) * (latest[i] / r[i] - prior))

    kept = []
    for k in LINKS:
        owed = abs(recent(paid, k, lambda i, k=k: incurred[i][k + 1] / by_age[k + 1] - paid[i][k + 1]))
        kept.append(owed / (owed + recent(paid, k, lambda i, k=k: paid[i][k + 1] - paid[i][k])))
    unpaid = [latest[i] - paid[i][-1] + (1 - r[i]) * levels[i] for i in ORIGINS]
    still_open = [unpaid[i] * prod(kept[6 - i :]) for i in ORIGINS]

    median = gap = process = of_paid = of_incurred = 0.0
    for i in ORIGINS[1:]:
        level = levels[i]
        from_incurred = unpaid[i] - still_open[i]
        from_paid = (1 - p[i]) * level * (1 - sum(still_open) / sum(levels))
        noise = r_process[i] + r_parameter[i] * level
        weight = (1 - p[i]) * noise / (noise + CONSTANTS.paid_noise * (p_process[i] + p_parameter[i] * level))
        median += weight * from_paid + (1 - weight) * from_incurred
        gap += from_paid - from_incurred
        process += (weight**2 * p_process[i] + (1 - weight) ** 2 * r_process[i]) * level
        of_paid += weight * sqrt(p_parameter[i]) * level
        of_incurred += (1 - weight) * sqrt(r_parameter[i]) * level
    error = sqrt(process + of_paid**2 + of_incurred**2)
    movement = sum((1 - p[i]) * levels[i] for i in ORIGINS)
    scale = hypot(CONSTANTS.random * error, CONSTANTS.systemic * sqrt(error * movement), CONSTANTS.disagreement * gap)
    scale *= (9 / 6) ** CONSTANTS.short_history
    scale /= hypot(1, 2 * scale / (sum(row[-1] for row in paid) + median))

    result = paid_incurred(book["paid"], book["incurred"], premium=PREMIUM)
    assert result.still_open == pytest.approx(still_open)
    assert (result.median, result.scale) == pytest.approx((median, scale))
