"""The dataset settings that only loan histories have."""

from typing import Self

from pydantic import model_validator

from warehouse.appending.settings import AppendSettings
from warehouse.loans.settings import HistorySettings


class LoanSettings(HistorySettings, AppendSettings):
    loans: str | None = None
    """Of a loan history: its master file, a dataset of kind loans. Default: the only one, if this is the only
    history."""
    coverage_in_percent: bool = False
    """Of loans or their history: whether the column `coverage` writes a quarter as 25."""

    @model_validator(mode="after")
    def _only_where_they_apply(self) -> Self:
        given = sorted(self.model_fields_set & {"loans", *HistorySettings.model_fields})
        if given and getattr(self, "kind", None) != "loan_status":
            raise ValueError(f'{given[0]} applies to kind = "loan_status" only. Remove it.')
        if self.coverage_in_percent and getattr(self, "kind", None) not in ("loans", "loan_status"):
            raise ValueError('coverage_in_percent applies to kind = "loans" or "loan_status" only. Remove it.')
        if (self.append_key or self.withdrawn) and getattr(self, "delivery", None) != "append":
            raise ValueError('append_key and withdrawn apply to delivery = "append" only. Set it, or remove them.')
        return self

    def needs(self) -> list[str]:
        """The other datasets that the loan checks read, as datasets.NAME."""
        return [f"datasets.{self.loans}"] if self.loans else []
