"""Sahasrabuddhe's (2008) regression on retrospective ultimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from keelmark.reserving._arguments import checked_levels, require_whole
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._reserves import Reserves, common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Retrospective(Reserves):
    """Reserves whose ultimates are the retrospective regression's, at each origin's latest age.

    An origin with fewer than three points has no regression and keeps the chain ladder's ultimate. One with nothing
    left to develop keeps its latest amount.
    """

    ultimates: Triangle
    """Every cell times the factor to ultimate of its age."""
    fitted: Floats
    """Each origin's line at its latest age; NaN where there is no regression."""
    slopes: Floats
    """Each origin's change in the projected ultimate per year of age."""
    slope_errors: Floats
    """The standard error of each slope."""
    p_values: Floats
    """The two-sided p-value of each slope. The points are not independent, so read it as a screen."""
    signs: Floats
    """+1 where an origin develops significantly longer than the pattern, -1 where shorter, and else 0."""

    @property
    def net_bias(self) -> int:
        """The sum of the signs. Above zero, the pattern is too short for this portfolio."""
        return int(self.signs.sum())

    def to_frame(self) -> pd.DataFrame:
        figures = {
            "fitted": self.fitted,
            "slope": self.slopes,
            "slope_error": self.slope_errors,
            "p_value": self.p_values,
        }
        frame = super().to_frame().assign(**{name: np.append(values, np.nan) for name, values in figures.items()})
        return frame.assign(sign=np.append(self.signs, self.net_bias).astype(int))


def retrospective(
    triangle: Triangle, factors: Factors | None = None, *, points: int = 5, significance: float = 0.05
) -> Retrospective:
    """Adjust the chain ladder for origins whose projected ultimate has drifted as they aged.

    Every cell is projected to ultimate, and a line is fitted through each origin's last projections against age. If the
    pattern suits an origin the line is flat. The slope is tested by a two-sided t test.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        points: How many of each origin's last projections to fit, at least 3. The default is 5.
        significance: The p-value below which a slope counts towards `net_bias`, by default 0.05. It does not change the
            reserves.

    Returns:
        A `Retrospective`, with the reserves, the slopes and the net-bias statistic.

    Raises:
        Refusal: Where `chain_ladder` refuses.

    Source:
        Sahasrabuddhe (2008).
    """
    return retrospective_of(develop(triangle, factors), points, significance)


def retrospective_of(development: Projection, points: int, significance: float) -> Retrospective:
    require_whole("points", points, least=3)
    checked_levels(significance)
    layout = development.checked().layout
    ages = np.array(layout.triangle.ages)
    ultimates = quotient(layout.triangle.values, development.developed(development.position(ages)), np.nan)
    ultimates[:, ages < layout.ages[0]] = np.nan
    known = ~np.isnan(ultimates)
    used = known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] <= points)
    counts = used.sum(axis=1)

    def centred(cells: Floats) -> tuple[Floats, Floats]:
        means = quotient(np.where(used, cells, 0.0).sum(axis=1), counts)
        return means, np.where(used, cells - means[:, None], 0.0)

    (mean_years, years) = centred(ages / 12)
    (mean_amounts, amounts) = centred(ultimates)
    amounts[np.abs(amounts) <= 1e-12 * np.abs(mean_amounts)[:, None]] = 0.0
    spread = np.where(counts >= 3, (years**2).sum(axis=1), np.nan)
    slopes = (years * amounts).sum(axis=1) / spread
    errors = np.sqrt(((amounts - slopes[:, None] * years) ** 2).sum(axis=1) / np.maximum(counts - 2, 1) / spread)
    scores = np.where(slopes == 0, 0.0, quotient(np.abs(slopes), errors, np.inf))
    p_values = 2 * special.stdtr(np.maximum(counts - 2, 1), -scores)

    fitted = mean_amounts + slopes * (layout.latest_age / 12 - mean_years)
    adjusted = ~np.isnan(fitted) & (development.remaining @ np.abs(development.factor_less_one) > 0)
    adjusted &= ~development.unprojected
    reserve = np.where(adjusted, fitted - development.latest, development.reserve())
    return Retrospective(
        **common_fields(development, reserve, projection_notes(development)),
        ultimates=layout.triangle.with_values(ultimates),
        fitted=fitted,
        slopes=slopes,
        slope_errors=errors,
        p_values=p_values,
        signs=np.where(p_values < significance, np.sign(slopes), 0.0),
    )
