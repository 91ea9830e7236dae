"""The standard stable law for 1 < alpha <= 2, in the parameters of Samorodnitsky and Taqqu.

It has no closed form. Zolotarev's integrals (Nolan, 1997) give it on a fixed lattice, in logarithms so that both tails
keep their digits, and six-point interpolation gives it in between.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_ndtr

from keelmark.severity._numbers import Floats, log_complement

_STEP = 0.03  # of the lattice, in asinh(z / 2)
_BLOCK = 64  # lattice points computed together
_FARTHEST = 12.0  # in the same measure; z is then 160,000, and a tail is a plain power or nothing
_NODE_STEP = 0.5  # of the integrals, in ln g
_NEGLIGIBLE = 100.0  # as a value of g
_OFFSETS = np.arange(-2, 4)
_TO_POWERS = np.linalg.inv(np.vander(_OFFSETS.astype(float)))


def log_density(z: Floats, alpha: float, beta: float) -> Floats:
    if alpha == 2:
        return np.asarray(-(z**2) / 4 - 0.5 * math.log(4 * math.pi))
    return _interpolated(z, lambda block: _block(alpha, beta, block)[0], alpha + 1)


def log_survival(z: Floats, alpha: float, beta: float) -> Floats:
    if alpha == 2:
        return np.asarray(log_ndtr(-z / math.sqrt(2)))
    upper = z >= 0
    result = np.empty(np.shape(z))
    result[upper] = _interpolated(z[upper], lambda block: _block(alpha, beta, block)[1], alpha)
    result[~upper] = log_complement(_interpolated(z[~upper], lambda block: _block(alpha, beta, block)[2], alpha))
    return result


def inverse_log_survival(log_tail: Floats, alpha: float, beta: float) -> Floats:
    """By Newton's method on ln(-ln S), which is close to linear in asinh z, from a table."""

    def level(position: Floats) -> Floats:
        return np.asarray(np.log(-log_survival(2 * np.sinh(position), alpha, beta)))

    table = np.arange(-_FARTHEST, _FARTHEST, _STEP)
    levels = level(table)
    wanted = np.log(-log_tail)
    known = levels > -700
    position = np.interp(wanted, levels[known], table[known], left=-np.inf, right=np.inf)
    inside = np.isfinite(position)
    found = np.asarray(position)[inside]
    target = np.asarray(wanted)[inside]
    for _ in range(3):
        here = level(found)
        found = found + (target - here) * 1e-6 / (level(found + 1e-6) - here)
    position = np.array(position)
    position[inside] = found
    return np.asarray(2 * np.sinh(position))


def _interpolated(z: Floats, block: Callable[[int], Floats], power: float) -> Floats:
    if not np.size(z):
        return z
    position = np.arcsinh(np.where(np.isnan(z), 0.0, z) / 2)
    inside = np.clip(position, -_FARTHEST, _FARTHEST)
    steps = inside / _STEP - 0.5
    cell = np.floor(steps).astype(np.intp)
    first = (int(cell.min()) - 2) // _BLOCK
    last = (int(cell.max()) + 3) // _BLOCK
    lattice = np.concatenate([block(index) for index in range(first, last + 1)])
    polynomials = np.einsum("kj,jc->kc", _TO_POWERS, lattice[_OFFSETS[:, None] + np.arange(2, lattice.size - 3)])
    index = cell - 2 - first * _BLOCK
    fraction = steps - cell
    value = polynomials[0][index]
    for coefficients in polynomials[1:]:
        value *= fraction
        value += coefficients[index]
    return np.asarray(value - power * np.abs(position - inside))


@functools.lru_cache(maxsize=4096)
def _block(alpha: float, beta: float, index: int) -> Floats:
    """ln f, ln S and ln F at one block of the lattice, which is shifted by half a step to miss z = 0."""
    z = 2 * np.sinh((index * _BLOCK + np.arange(_BLOCK) + 0.5) * _STEP)
    density, beyond = _zolotarev(np.abs(z), alpha, beta if index >= 0 else -beta)
    within = log_complement(beyond)
    return np.array([density, beyond, within] if index >= 0 else [density, within, beyond])


def _zolotarev(z: Floats, alpha: float, beta: float) -> tuple[Floats, Floats]:
    """ln f and ln S for positive z: the integrals of g e^-g and of e^-g over an angle, on which g is monotone.

    The angle's logit makes ln g linear at both ends, and the trapezium rule then converges geometrically.
    """
    power = alpha / (alpha - 1)
    tangent = math.tan(math.pi * (2 - alpha) / 2)
    span = math.pi / 2 - math.atan(beta * tangent) / alpha
    # pi - alpha span, in a form that is exactly zero where beta = -1 makes this tail light.
    gap = math.atan2((1 + beta) * tangent, 1 - beta * tangent**2)
    step = _NODE_STEP / power
    reach = 13 + alpha * max(math.log(z.max()), 0) - math.log(min(gap, 1) or 1)
    logits = np.arange(min(math.log(z.min()), 0) - 5, reach, step)
    from_start = span * expit(logits)
    to_end = span * expit(-logits)
    weights = from_start * to_end * (step / (span * math.pi))
    weights[-1] /= -math.expm1(-step)  # the rest of the nodes are a geometric series
    cosine = np.sin(np.minimum(to_end, math.pi - span + from_start))
    sine = np.sin(np.minimum(alpha * from_start, gap + alpha * to_end))
    shape = power * np.log(cosine / sine) + np.log(np.sin(gap + (alpha - 1) * to_end) / cosine)
    # g is the product of a factor for z and one for the angle. Its least value is taken out, or a light tail would
    # underflow.
    of_z = z**power
    of_angle = np.exp(np.minimum(shape - math.log1p((beta * tangent) ** 2) / (2 * (alpha - 1)), 500))
    least = of_angle.min()
    terms = np.multiply.outer(of_z, least - of_angle)
    np.exp(np.maximum(terms, -_NEGLIGIBLE, out=terms), out=terms)  # exp is slow where it underflows
    terms -= np.exp(-_NEGLIGIBLE)
    density = np.einsum("zn,n->z", terms, weights * of_angle)
    beyond = np.einsum("zn,n->z", terms, weights)
    return np.log(density * of_z * power / z) - of_z * least, np.log(beyond) - of_z * least
