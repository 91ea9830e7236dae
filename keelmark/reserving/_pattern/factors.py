"""The actuary's choices for a development pattern."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, get_args

from keelmark.errors import UsageError
from keelmark.reserving._arguments import require_choice, require_number, require_whole

Average = Literal["volume", "simple", "regression"]
Curve = Literal["exponential", "inverse_power"]

# The standard error of a factor that no ratio supports, as a share of its distance from 1. It is the share in
# the example of Mack (1999): 0.02 on a tail of 1.05.
JUDGEMENT_ERROR = 0.4


@dataclass(frozen=True, kw_only=True)
class Tail:
    """Development beyond the last age: either a stated `factor`, or a `curve` fitted to the factors before it.

    A curve leaves factors at or below 1 out of its fit. A method refuses it if fewer than two remain, if it does not
    converge, or if it gives a tail factor above 100.
    """

    factor: float | None = None
    """The factor from the last age to ultimate, such as 1.05."""
    curve: Curve | None = None
    """"exponential" fits a line to `ln(f - 1)` against age, and "inverse_power" against the logarithm of age."""
    from_age: int | None = None
    """The first age, in months, whose factor the curve is fitted to. Default: the triangle's first."""
    to_age: int | None = None
    """The age in months where development ends. Default: a curve runs for 100 years, and a stated factor for 10."""
    std_error: float | None = None
    """The standard error of the tail factor. Default: 40% of its distance from 1."""
    sigma: float | None = None
    """Mack's sigma for the tail. Default: as much variance per unit of movement as the later links have."""

    def __post_init__(self) -> None:
        if (self.factor is None) == (self.curve is None):
            raise UsageError('A tail takes either a factor, such as 1.05, or a curve, such as "exponential".')
        if self.factor is not None:
            require_number("The tail factor", self.factor, above=0)
        else:
            require_choice("curve", self.curve, get_args(Curve))
        for name in ("from_age", "to_age"):
            if getattr(self, name) is not None:
                require_whole(name, getattr(self, name), least=1)
        for name in ("std_error", "sigma"):
            if getattr(self, name) not in (None, 0):
                require_number(name, getattr(self, name), above=0)

    def _for_another_measure(self) -> "Tail | None":
        """A curve is fitted to any triangle afresh, but a stated factor belongs to one."""
        return self if self.curve else None


@dataclass(frozen=True, kw_only=True)
class BridgedTail(Tail):
    """A curve across ages that the triangle has lost, and then the factor that was stated beyond them."""

    beyond: float

    def _for_another_measure(self) -> Tail:
        return replace(self, beyond=1.0)


@dataclass(frozen=True, kw_only=True)
class Factors:
    """The actuary's choices of how link ratios become development factors.

    The window of `latest` is taken first, then exclusions, then extremes. Ages are in months.
    """

    average: Average = "volume"
    """"volume", the default, weights each ratio by its starting amount; "simple" equally; "regression" by its square.
    """
    latest: int | None = None
    """Use only so many of the newest ratios at each age. Default: all."""
    drop_high: int = 0
    """Leave out so many of the highest ratios, at each age where one would remain. Default: none."""
    drop_low: int = 0
    """Leave out so many of the lowest ratios, at each age where one would remain. Default: none."""
    exclude: Sequence[tuple[str | int, int | None]] = ()
    """Pairs of (origin, age): leave out the ratio from that age, or with None all the origin's ratios."""
    exclude_valuations: Sequence[date | str | int] = ()
    """Leave out the ratios that end on these diagonals, each a date or a period that stands for its end."""
    selected: Mapping[int, float] = field(default_factory=dict)
    """The factor to use from an age, in place of the average, such as `{12: 2.5}`."""
    tail: Tail | float | None = None
    """A `Tail`, or a number for a stated tail factor. Default: no development beyond the last age."""

    def __post_init__(self) -> None:
        require_choice("average", self.average, get_args(Average))
        if self.latest is not None:
            require_whole("latest", self.latest, least=1)
        require_whole("drop_high", self.drop_high, least=0)
        require_whole("drop_low", self.drop_low, least=0)
        for age, factor in self.selected.items():
            require_whole("The age of a selected factor", age, least=1)
            require_number(f"The factor selected at age {age}", factor, above=0)
        for cell in self.exclude:
            if not isinstance(cell, tuple | list) or len(cell) != 2:
                raise UsageError(f"exclude takes a list of (origin, age), such as [(1988, 12)], not {cell!r}.")
        if self.tail is not None and not isinstance(self.tail, Tail):
            object.__setattr__(self, "tail", Tail(factor=self.tail))

    @property
    def _tail(self) -> Tail:
        return self.tail if isinstance(self.tail, Tail) else _NO_TAIL

    @property
    def _power(self) -> int:
        """The power of its starting amount by which a ratio is weighted."""
        return {"simple": 0, "volume": 1, "regression": 2}[self.average]


_NO_TAIL = Tail(factor=1.0)
