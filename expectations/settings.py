"""A dataset's settings: how it is read, and what is expected of it."""

from expectations.loan_settings import LoanSettings
from warehouse.reading.settings import ReadSettings


class DatasetSettings(LoanSettings, ReadSettings):
    owner: str | None = None
    """Who is alerted to its findings: a name under [owners]."""

    def needs(self) -> list[str]:
        """The other datasets that its checks read."""
        return super().needs()
