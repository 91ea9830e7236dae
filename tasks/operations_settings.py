"""The settings of running in production."""

from warehouse.settings import SettingsModel


class Schedule(SettingsModel):
    pass


class Operations(SettingsModel):
    """Top-level settings that change no figure."""
