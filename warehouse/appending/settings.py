"""The dataset settings that go with delivery = "append"."""

from warehouse.settings import SettingsModel, Texts


class AppendSettings(SettingsModel):
    append_key: Texts = ()
    """With delivery = "append": the columns that name a row, so that a later row supersedes the earlier one and
    nothing else does. Default: the rule for the dataset's kind."""
    withdrawn: Texts = ()
    """With delivery = "append": files to leave out of the history, by their name or sha256 in latest.files."""
