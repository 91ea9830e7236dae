"""Arrays, and arithmetic in which nothing divided by nothing is nothing."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Amounts that cancel exactly in one unit leave a residue in another. Below this share it counts as zero.
ROUNDING = 1e-13


def quotient(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.not_equal(bottom, 0), np.divide(top, bottom), otherwise)


def over_origins(cells: np.ndarray) -> Floats:
    """The sum down each column, of one triangle or of a stack."""
    return np.asarray(np.einsum("...ij->...j", cells, dtype=np.float64))


def products_after(steps: Floats) -> Floats:
    """For each link, the product of the steps of all later links."""
    products = np.ones_like(steps)
    products[..., :-1] = steps[..., :0:-1].cumprod(axis=-1)[..., ::-1]
    return products
