"""What an axis measures: amounts, percentages or names."""

from collections.abc import Iterable
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, Formatter

Direction = Literal["x", "y"]
LONGEST_NAME = 44
_SUFFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


def amounts_on(axes: Axes, direction: Direction, title: str) -> None:
    axis = _axis(axes, direction)
    axis.set_major_formatter(_Amounts(alike=axis.get_scale() == "linear"))
    axis.set_label_text(title)


def percents_on(axes: Axes, direction: Direction, title: str) -> None:
    axis = _axis(axes, direction)
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 10):.6g}%")
    axis.set_label_text(title)


def names_on(axes: Axes, direction: Direction, names: Iterable[str], places: Iterable[float] | None = None) -> None:
    """At 0, 1, 2 and so on, unless `places` are given."""
    axis = _axis(axes, direction)
    shown = [cut(name, LONGEST_NAME) for name in names]
    ticks = sorted(zip(range(len(shown)) if places is None else places, shown, strict=True))
    axis.set_major_locator(FixedLocator([place for place, _ in ticks]))
    axis.set_major_formatter(FixedFormatter([name for _, name in ticks]))


def names_down(axes: Axes, names: Iterable[str]) -> None:
    """For horizontal bars, the first at the top."""
    listed = list(names)
    names_on(axes, "y", listed)
    axes.set_ylim(len(listed) - 0.4, -0.6)


def compact(value: float) -> str:
    """1,500,000 as 1.5m."""
    return _in_units_of(abs(value), value, digits=4)


def cut(name: str, longest: int = 18) -> str:
    """A user's name for an axis or a legend. Its end is kept, which is often all that tells it from the next."""
    if len(name) > longest:
        end = longest // 3
        name = f"{name[: longest - end - 1]}\N{HORIZONTAL ELLIPSIS}{name[-end:]}"
    return f"\N{WORD JOINER}{name}" if name.startswith("_") else name  # or a legend would leave it out


def in_money(title: str, money: str) -> str:
    return f"{title}, {money}" if money else title


class _Amounts(Formatter):
    def __init__(self, *, alike: bool) -> None:
        self._alike = alike

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        """Where they are evenly spaced, 0.5m stands beside 1m."""
        largest = max(map(abs, values), default=0.0)
        return [_in_units_of(largest if self._alike else abs(value), value, digits=7) for value in values]


def _in_units_of(size: float, value: float, digits: int) -> str:
    if abs(value) <= 1e-12 * size:
        return "0"
    for unit, suffix in _SUFFIXES:
        if size >= unit:
            return f"{value / unit:,.{digits}g}{suffix}"
    return f"{value:,.6g}"


def _axis(axes: Axes, direction: Direction) -> Axis:
    return axes.xaxis if direction == "x" else axes.yaxis
