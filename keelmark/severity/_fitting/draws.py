"""Severities drawn from a fit's sampling distribution."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from keelmark.kernels.seeds import derive_seed
from keelmark.severity._families.base import Severity
from keelmark.severity._families.truncated import truncated
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._fitting.information import Uncertainty
from keelmark.severity._fitting.reporting import ReportingCurve
from keelmark.severity._fitting.sample import RecordingTerms, representatives
from keelmark.severity._numbers import Indices

_MOST_TERMS = 200


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """A fit's sampling distribution: what parameter uncertainty needs of the fit, without its losses.

    Make one with `ParameterDraws.of(fit)`.
    """

    _uncertainty: Uncertainty
    _terms: RecordingTerms
    _counts: Indices
    _above: float = 0.0

    @classmethod
    def of(cls, fit: SeverityFit) -> Self:
        """Take the sampling distribution from a fit.

        Args:
            fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.

        Raises:
            Refusal: If the fit found no severity.
        """
        problem, uncertainty, _ = fit._settled()
        return cls(uncertainty, *representatives(problem.sample.terms_of(0, scaled=False), _MOST_TERMS), fit._above)

    def draw(self, count: int, seed: int) -> list[tuple[Severity, float]]:
        """Draw severities, each with the factor by which it changes the number of losses of all sizes.

        They are normal in the coordinates of the search, in which the likelihood's ridge is straight. The number of
        losses that the first source records is the same under each.

        Args:
            count: The number of severities to draw.
            seed: A whole number that fixes the random draws.

        Returns:
            A list of (severity, factor) pairs. `(frequency.scaled(factor), severity)` is then one of the models for
            `keelmark.simulation.simulate_years`.

        Raises:
            Refusal: If the fit is so uncertain that nearly every draw falls outside the family.
        """
        random = np.random.default_rng(derive_seed(seed, "parameters"))
        fitted = self._uncertainty
        losses = self._losses(truncated(fitted.form.severity(fitted.point, fitted.unit), self._above))
        drawn = (truncated(fitted.draw(random), self._above) for _ in range(count))
        return [(severity, self._losses(severity) / losses) for severity in drawn]

    def describe(self) -> dict[str, Any]:
        """Plain values, fit for JSON, from which `restored` builds this again."""
        return {
            **self._uncertainty.describe(),
            "thresholds": self._terms.thresholds.tolist(),
            "above": self._above,
            "counts": self._counts.tolist(),
            "kinds": self._terms.kinds.tolist(),
            "curves": [asdict(curve) if curve else None for curve in self._terms.curves],
        }

    @classmethod
    def restored(cls, described: Mapping[str, Any]) -> Self:
        """Build the sampling distribution again from stored values.

        Args:
            described: The mapping that `describe` returned.
        """
        thresholds = np.array(described["thresholds"])
        curves = tuple(ReportingCurve(**curve) if curve else None for curve in described["curves"])
        limits = np.full(thresholds.size, np.inf)
        factors = np.ones(thresholds.size)
        terms = RecordingTerms(thresholds, limits, factors, np.array(described["kinds"]), curves)
        return cls(Uncertainty.restored(described), terms, np.array(described["counts"]), described.get("above", 0.0))

    def _losses(self, severity: Severity) -> float:
        with np.errstate(all="ignore"):
            return float(np.sum(self._counts * np.exp(np.minimum(-self._terms.log_recorded(severity), 600))))
