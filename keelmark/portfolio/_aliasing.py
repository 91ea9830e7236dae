"""Inverting a matrix of cross-products, or naming the terms that the data cannot tell apart."""

from collections.abc import Sequence

import numpy as np

from keelmark._wording import some_of
from keelmark.errors import Refusal
from keelmark.portfolio._columns import Floats

LEAST_EIGENVALUE = 1e-11  # of the correlations; below it, rounding leaves under five good digits


def inverse_of(products: Floats, terms: Sequence[str], among: str) -> Floats:
    scale = np.sqrt(np.diag(products))
    if not scale.all():
        raise Refusal(f"{terms[int(np.argmin(scale))]} does not vary among {among}. Leave it out.")
    values, vectors = np.linalg.eigh(products / np.outer(scale, scale))
    if values[0] < LEAST_EIGENVALUE:
        part = np.abs(vectors[:, values < LEAST_EIGENVALUE]).max(axis=1)
        tangled = [term for term, size in zip(terms, part, strict=True) if size > 1e-3 * part.max()]
        raise Refusal(
            f"Among {among}, these terms cannot be told apart: {some_of(tangled, 8)}. "
            "Leave out a variable that follows from the others, or join thin levels."
        )
    return np.asarray((vectors / values) @ vectors.T / np.outer(scale, scale))
