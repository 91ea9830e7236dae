"""The dataset settings that only loan histories have."""

from warehouse.settings import SettingsModel


class LoanSettings(SettingsModel):
    def needs(self) -> list[str]:
        """The other datasets that the loan checks read, as datasets.NAME."""
        return []
