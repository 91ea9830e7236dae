"""A dataset's settings: how it is read, and what is expected of it."""

from pydantic import Field, NonNegativeFloat

from expectations.loan_settings import LoanSettings
from expectations.rule_settings import ControlTotal, Dimension, Expectation, Reference, Rule
from warehouse.periods import Cadence
from warehouse.reading.settings import ReadSettings
from warehouse.settings import Texts


class DatasetSettings(LoanSettings, ReadSettings):
    owner: str | None = None
    """Who is alerted to its findings: a name under [owners]."""
    key: Texts | None = None
    """The columns that name a row, unique within a segment. Default: the kind's; [] for none."""
    every: Cadence | None = None
    """How often a delivery is due."""
    due_days: int = Field(15, ge=0, le=366)
    """How many days after the period's end it is due."""
    expectations: tuple[Expectation, ...] = ()
    """Further checks, from Great Expectations."""
    rules: tuple[Rule, ...] = ()
    """Further checks, in SQL."""
    references: tuple[Reference, ...] = ()
    """Keys that must occur in another dataset."""
    control_totals: tuple[ControlTotal, ...] = ()
    """Totals that must agree with a ledger."""
    quality_weights: dict[Dimension, NonNegativeFloat] = {}
    """The weight of a dimension in the quality index, where it is not 1."""

    def needs(self) -> list[str]:
        """The other datasets that its checks read."""
        named = [name for rule in self.rules for name in rule.datasets]
        named += [name for expectation in self.expectations for name in expectation.datasets]
        named += [name for total in self.control_totals for name in total.datasets]
        named += [reference.dataset for reference in self.references]
        return list(dict.fromkeys([*super().needs(), *(f"datasets.{name}" for name in named)]))
