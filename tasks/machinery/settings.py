"""What the settings of every analysis have in common."""

from dataclasses import dataclass
from typing import Annotated, TypeVar

from pydantic import Field

from warehouse.settings import SettingsModel, Texts

Simulations = Annotated[int, Field(ge=100, le=1_000_000_000)]


@dataclass(frozen=True)
class Need:
    """Something that an analysis is computed from."""

    name: str  # SECTION.NAME
    setting: str  # the key that names it
    kinds: tuple[str, ...] = ()  # of a dataset: the kinds that will do; empty for any
    step: str | None = None  # of an analysis: the last step needed; None for all
    as_risk: bool = False  # of an analysis: it must be one that `capital` can list


class AnalysisSettings(SettingsModel):
    def needs(self) -> list[Need]:
        return []


class RowSettings(AnalysisSettings):
    """For an analysis of a dataset's rows."""

    where: str | None = None
    """A SQL condition that picks the rows, such as "line = 'auto'"."""
    segment_by: Texts | None = None
    """Columns to analyse apart. Default: the dataset's; [] joins them all."""


S = TypeVar("S", bound=AnalysisSettings)
