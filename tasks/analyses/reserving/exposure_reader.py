"""Premium and exposure in a triangle's own rows, and what reading them has in common with reading a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from keelmark._advice import sentence, to_assume
from keelmark.calendar import Calendar, Period, month_index, share_of_month
from tasks.analyses.reserving.settings import ReservingSettings
from warehouse.findings import Finding
from warehouse.scope.scope import Scope, Segment
from warehouse.triangles.exposures import (
    delivered_exposures,
    total_losses,
)

EXPOSURES = ("premium", "exposure")
_USUAL_LOSS_RATIO = 0.7
_HIGHEST_LOSS_RATIO = 5.0  # an expected loss above it is a cost for each unit of exposure
FAR_OFF = 30.0  # times: about halfway, in proportion, to the next unit
_NEARLY_OVER = 0.85  # of a period: then premium to date and for the whole of it are too alike to tell apart


@dataclass
class Exposures:
    rows: list[dict[str, Any]] = field(default_factory=list)
    """For the view `origin_exposures`."""
    named: str | None = None
    premium: str | None = None
    warnings: list[Finding] = field(default_factory=list)
    missing_segments: list[Finding] = field(default_factory=list)


class ExposureReader:
    def __init__(self, settings: ReservingSettings, losses: Scope, calendar: Calendar, measure: str) -> None:
        assert losses.coverage.valued_at
        self.settings = settings
        self.losses = losses
        self.calendar = calendar
        self.measure = measure
        self.last_month = month_index(losses.coverage.valued_at)
        self.now = self.last_month + share_of_month(losses.coverage.valued_at)  # in months
        self.found = Exposures()

    def of_triangle(self) -> Exposures:
        for column in self.columns_of(self.losses):
            by_segment = delivered_exposures(self.losses, column, as_money=False)
            total = math.fsum(value or 0 for values in by_segment.values() for value in values.values())
            if self.is_money(self.losses, column, total, 1.0):
                by_segment = delivered_exposures(self.losses, column, as_money=True)
            for segment, values in by_segment.items():
                for origin, value in values.items():
                    known_to = self.known_to(segment, column, origin, values)
                    whole = None if value is None or known_to is None else value * gross_up(origin, known_to)
                    self.add(segment, column, origin, whole)
        return self.found

    def columns_of(self, scope: Scope) -> list[str]:
        schema = scope.schema
        if self.settings.exposure:
            self.found.named = schema.number_column(self.settings.exposure, "exposure")
            return [self.found.named]
        return [schema.number_column(name, "exposure") for name in EXPOSURES if name in schema.columns]

    def is_money(self, scope: Scope, column: str, total: float, factor: float) -> bool:
        """By its role. Failing that, by whether the losses make a loss ratio of it, once it is converted."""
        role = "money" if column == "premium" and column not in scope.schema.roles else scope.schema.role(column)
        expected = self.settings.expected_magnitude
        if role == "number" and (expected or 0) <= _HIGHEST_LOSS_RATIO:
            converted = self.distance(total * factor)
            is_money = converted < FAR_OFF and converted <= self.distance(total)
            role = "money" if is_money and (column != "exposure" or (factor != 1 and expected)) else "count"
        if role == "money":
            self.found.premium = self.found.premium or column
        return role == "money"

    def distance(self, premium: float) -> float:
        """How many times the losses are above or below what this premium would lead one to expect."""
        expected = (self.settings.expected_magnitude or _USUAL_LOSS_RATIO) * premium
        actual = total_losses(self.losses, self.measure)
        return max(actual / expected, expected / actual) if actual > 0 and expected > 0 else 1.0

    def known_to(
        self, segment: Segment, column: str, period: Period, values: Mapping[Period, float | None]
    ) -> float | None:
        """The time, in months, up to which a period's amount runs. None where that is in doubt."""
        end = period.last_month + 1
        stated = self.settings.running_exposure
        if not period.first_month < self.now < end or stated == "whole":
            return end
        if stated == "to_date":
            return min(self.delivered_to(period), end)
        elapsed = (self.now - period.first_month) / period.months
        own = values[period]
        before = values.get(Period.from_month(period.first_month - period.months, period.months))
        past = [values.get(Period.from_month(period.first_month - n * period.months, period.months)) for n in (3, 2, 1)]
        growth = max(min(new / old if old and new else 1.0 for old, new in pairwise(past)), 1.0)  # if it is steady
        if not (own and before and elapsed < _NEARLY_OVER and own / (before * min(growth, 1.5)) < math.sqrt(elapsed)):
            return end
        advice = to_assume("running_exposure", "to_date", "whole")
        message = (
            f"The {column} of {period} is {own / before:.0%} of the period before's, and {elapsed:.0%} of {period} has "
            "run. It may be what is earned so far, or a forecast for the whole period, so it is not used. "
            + sentence(advice)
        )
        self.found.warnings.append(
            Finding("running_exposure", "warning", message, segment=segment, origin=str(period), advice=advice)
        )
        return None

    def delivered_to(self, period: Period) -> float:
        """The time, in months, up to which an amount "to date" runs. A triangle's is cut with its cells."""
        return self.now

    def add(self, segment: Segment, column: str, origin: Period, value: float | None) -> None:
        self.found.rows.append({"segment": segment, "measure": column, "origin": str(origin), "value": value})


def gross_up(origin: Period, known_to: float) -> float:
    return origin.months / min(known_to - origin.first_month, origin.months)
