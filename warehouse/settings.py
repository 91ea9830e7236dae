"""The base of every settings model, and the types they share."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from keelmark._limits import LAST_YEAR, TOO_LATE
from keelmark._wording import nearest


class UnknownKey(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(f"there is no such setting. {nearest(key, known)}")
        self.key = key


class SettingsModel(BaseModel):
    # The settings' docstrings are for docs/generate.py. Having Pydantic read them would slow every command's start.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") != "allow":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise UnknownKey(str(key), known)
        return given


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _within_calendar(given: date | int) -> date | int:
    if (given if isinstance(given, int) else given.year) > LAST_YEAR:
        raise ValueError(f"{given} {TOO_LATE}. Give the real date, or leave the setting out.")
    return given


Day = Annotated[date, AfterValidator(_within_calendar)]
YearOrDay = Annotated[Annotated[int, Field(ge=1000)] | date, AfterValidator(_within_calendar)]
OneOrMore = BeforeValidator(_as_list)
Texts = Annotated[tuple[str, ...], OneOrMore]
Level = Annotated[float, Field(gt=0, lt=1)]
Currency = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, min_length=1)]

UNIT_SIZES = {"ones": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
Unit = Literal["ones", "thousands", "millions", "billions"]


class Money(SettingsModel):
    """What amounts are counted in."""

    currency: Currency | None = None
    """The currency of the amounts, such as "USD"."""
    unit: Unit | None = None
    """What an amount of 1 stands for. Where amounts are combined, none means "ones"."""

    @property
    def unit_size(self) -> float:
        return UNIT_SIZES[self.unit or "ones"]

    @property
    def money(self) -> "Money":
        """Without the other settings of a model that has these."""
        return Money(currency=self.currency, unit=self.unit)

    def describe(self) -> str:
        return describe_money(self.currency, self.unit)


def describe_money(currency: str | None, unit: str | None) -> str:
    return " ".join(part for part in (currency, None if unit == "ones" else unit) if part)
