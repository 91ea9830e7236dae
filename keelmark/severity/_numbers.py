"""Arrays of numbers, and arithmetic on their logarithms."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import DataError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def as_numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {name} must be numbers: {error}.") from error


def softplus(x: Floats) -> Floats:
    """ln(1 + e^x), several times faster than `np.logaddexp`."""
    tempered = np.log1p(np.exp(np.minimum(x, 40.0)))
    return np.asarray(np.maximum(tempered, x))


def log_complement(log_probability: Floats | float) -> Floats:
    """ln(1 - p) from ln p, accurate at both ends."""
    return np.where(log_probability > -0.7, np.log(-np.expm1(log_probability)), np.log1p(-np.exp(log_probability)))


def log_expm1(x: Floats) -> Floats:
    """ln(e^x - 1), which undoes `softplus`."""
    return np.asarray(x + np.log(-np.expm1(-x)))


def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
