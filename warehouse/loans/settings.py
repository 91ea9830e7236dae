"""How a loan history says what became of each loan."""

import re
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from warehouse.settings import OneOrMore, SettingsModel

# A loan-month's state. One to 99 count the payments behind; foreclosure's stages follow from 100.
CURRENT = 0
CLAIM = -1
PAID_OFF = -2
CANCELLED = -3
NOT_KNOWN = -4
FORECLOSURE = 100

Layout = Literal["all_loans", "delinquent_only"]


def _as_text(code: Any) -> Any:
    return str(code) if type(code) is int else code


Codes = Annotated[tuple[Annotated[str, BeforeValidator(_as_text)], ...], OneOrMore]


def plain_code(code: str) -> str:
    """Spreadsheets and agencies write one code many ways: 3, 03, 3.0; FCL, fcl."""
    number = re.fullmatch(r"0*([0-9]+)(\.0*)?", code.strip())
    return number[1] if number else code.strip().upper()


class CodeLists(SettingsModel):
    def pairs(self) -> list[tuple[str, int]]:
        raise NotImplementedError

    def state_of(self, code: str) -> int | None:
        """None where the code is not listed."""
        code = plain_code(code)
        states = {plain_code(listed): state for listed, state in self.pairs()}
        if code in states:
            return states[code]
        from_number = [(int(listed[:-1]), state) for listed, state in states.items() if re.fullmatch(r"\d+\+", listed)]
        reached = [pair for pair in from_number if code.isdecimal() and int(code) >= pair[0]]
        return max(reached)[1] if reached else None

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        for code, count in Counter(plain_code(code) for code, _ in self.pairs()).items():
            if count > 1:
                raise ValueError(f'the code "{code}" is listed twice, the defaults included. Give it one meaning.')
        return self


class Statuses(CodeLists):
    current: Codes = ("0",)
    """Up to date."""
    delinquent: Codes = Field(default=("30", "60", "90", "120", "150", "180"), min_length=1, max_length=FORECLOSURE - 1)
    """One payment behind, two payments behind, and so on. "6+" takes in every number from 6 up."""
    foreclosure: Codes = ("FCL",)
    """Delinquent, in a stage that any arrears can lead to."""
    claim: Codes = ("CLM",)
    """A claim, which ends the loan."""
    paid_off: Codes = ("PIF",)
    """Paid in full, which ends a trip without a claim."""
    cancelled: Codes = ("CAN",)
    """The cover was cancelled or rescinded, which ends a trip without a claim."""
    unknown: Codes = ()
    """The servicer does not know. It counts as a hole."""

    @property
    def labels(self) -> dict[int, str]:
        """The delinquent statuses by their state, mildest first."""
        return dict(enumerate(self.delinquent, 1)) | dict(enumerate(self.foreclosure, FORECLOSURE))

    def pairs(self) -> list[tuple[str, int]]:
        others = {CURRENT: self.current, CLAIM: self.claim, PAID_OFF: self.paid_off, CANCELLED: self.cancelled}
        listed = [(code, state) for state, codes in (others | {NOT_KNOWN: self.unknown}).items() for code in codes]
        return [*listed, *((code, state) for state, code in self.labels.items())]


class Endings(CodeLists):
    column: str
    """The column that holds a code once the loan has ended, and is empty before. It overrules the status."""
    month: str | None = None
    """The column with the date of the ending, where both are in the `loans` dataset and not in the history."""
    claim: Codes = ()
    """The codes for a claim."""
    paid_off: Codes = ()
    """The codes for payment in full."""
    cancelled: Codes = ()
    """The codes for cancelled cover."""
    in_force: Codes = ()
    """The codes that say the loan has not ended."""

    def pairs(self) -> list[tuple[str, int]]:
        lists = {CLAIM: self.claim, PAID_OFF: self.paid_off, CANCELLED: self.cancelled, CURRENT: self.in_force}
        return [(code, state) for state, codes in lists.items() for code in codes]


class HistorySettings(SettingsModel):
    layout: Layout | None = None
    """Of a loan history: "all_loans" lists every loan each month; in "delinquent_only" a loan that drops out has
    cured. Default: "delinquent_only", with a warning, if no row is current."""
    statuses: Statuses = Statuses()
    """Of a loan history: what the codes in `status` mean. Case and leading zeros do not matter."""
    endings: Endings | None = None
    """Of a loan history: where a column of its own says how a loan ended, such as a zero-balance code."""
