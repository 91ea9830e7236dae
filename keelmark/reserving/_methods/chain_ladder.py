"""The chain ladder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.reserving._arrays import quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._ranges.variances import mack_variances
from keelmark.reserving._reserves import Reserves, common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ChainLadder(Reserves):
    """The chain ladder's reserves, with the development pattern behind them."""

    def pattern(self) -> pd.DataFrame:
        """The development pattern, with a row per age.

        Returns:
            A DataFrame with the `age`, how many `ratios` were averaged, their `average`, the `factor` used, its
            `std_error`, and the factor `to_ultimate`. The factor at the last age is the tail.
        """
        return pd.DataFrame(pattern_columns(self._development))


def pattern_columns(development: Projection) -> dict[str, np.ndarray]:
    links = development.links
    columns = {
        "average": np.append(links.averages, np.nan),
        "factor": development.factors,
        "std_error": np.sqrt(np.abs(mack_variances(development).of_factors)),
        "to_ultimate": quotient(1.0, development.pattern[:-1], np.nan),
    }
    return {
        "age": development.layout.ages,
        "ratios": np.append(np.count_nonzero(links.before, axis=0), 0),
        **{name: np.where(np.isfinite(values), values, np.nan) for name, values in columns.items()},
    }


def chain_ladder(triangle: Triangle, factors: Factors | None = None) -> ChainLadder:
    """Project each origin to ultimate, multiplying its latest amount by the development factors still ahead of it.

    By default `f[k] = sum C[i, k + 1] / sum C[i, k]`, over the origins known at both ages. A part-run origin is
    projected for its whole period. A factor that only zeros lie behind is assumed to be 1, and an origin is left out if
    the others grew from nothing at its age: the result's `warnings` say so.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.

    Returns:
        A `ChainLadder`. Its `reserve` is the unpaid on a paid triangle, and the IBNR on an incurred one.

    Raises:
        Refusal: If the triangle has only one age and no stated tail, nothing is known of an origin that has begun, or a
            factor that is needed or a tail curve cannot be estimated.

    Source:
        Standard.

    Example:
        >>> from keelmark.reserving import Factors, Triangle, chain_ladder
        >>> triangle = Triangle([[100, 150], [200, None]], origins=[2023, 2024], ages=[12, 24])
        >>> chain_ladder(triangle).reserve.tolist()
        [0.0, 100.0]
        >>> chain_ladder(triangle, Factors(tail=1.1)).ultimate.round().tolist()
        [165.0, 330.0]
    """
    return chain_ladder_of(develop(triangle, factors))


def chain_ladder_of(development: Projection) -> ChainLadder:
    return ChainLadder(**common_fields(development.checked(), development.reserve(), projection_notes(development)))
