"""Arithmetic on the values of nodes. The text is parsed into a list of steps, and never reaches Python."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import UsageError

Floats = NDArray[np.float64]
Step = float | str | tuple[Callable[..., Any], int]
"""A number, a node's name, or an operation on so many of the latest results."""

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME})|\*\*|\S")
_SUMS: dict[str, Any] = {"+": np.add, "-": np.subtract}
_PRODUCTS: dict[str, Any] = {"*": np.multiply, "/": np.divide}
_OF_ONE: dict[str, Any] = {"abs": np.abs, "exp": np.exp, "ln": np.log, "sqrt": np.sqrt}
_OF_SEVERAL: dict[str, Any] = {
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
}
_ALLOWED = f"A formula holds numbers, nodes, + - * / ^, brackets and {', '.join([*_OF_SEVERAL, *_OF_ONE])}."
_DEEPEST = 50


@dataclass(frozen=True)
class Formula:
    setting: str
    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str | float, setting: str) -> "Formula":
        """
        >>> float(Formula.parse("max(0, a - 1) * 2 ^ 3", "loss").evaluate({"a": np.array(4.0)}))
        24.0
        """
        return cls(setting, _Parser(text, setting).steps() if isinstance(text, str) else (float(text),))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted({step for step in self.steps if isinstance(step, str)}))

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        """NaN or infinite where the arithmetic fails."""
        results: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, tuple):
                    operation, count = step
                    results[-count:] = [operation(*results[-count:])]
                else:
                    results.append(values[step] if isinstance(step, str) else step)
        return np.asarray(results[0], dtype=np.float64)


class _Parser:
    """Recursive descent. A power binds more tightly than a sign, and from the right, as in mathematics."""

    def __init__(self, text: str, setting: str) -> None:
        self._setting = setting
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._steps: list[Step] = []
        self._depth = 0

    def steps(self) -> tuple[Step, ...]:
        self._sum()
        if self._tokens:
            self._fail("an operator")
        return tuple(self._steps)

    def _sum(self) -> None:
        self._chain(_SUMS, lambda: self._chain(_PRODUCTS, self._signed))

    def _chain(self, operators: Mapping[str, Any], operand: Callable[[], None]) -> None:
        operand()
        while operator := self._take(*operators):
            operand()
            self._steps.append((operators[operator], 2))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise UsageError(f"{self._setting} is nested more than {_DEEPEST} deep. Simplify it.")
        if sign := self._take(*_SUMS):
            self._signed()
            self._steps.append((np.negative if sign == "-" else np.positive, 1))
        else:
            self._operand()
            if self._take("^", "**"):
                self._signed()
                self._steps.append((np.power, 2))
        self._depth -= 1

    def _operand(self) -> None:
        if self._take("("):
            self._sum()
            self._close()
            return
        if not self._tokens or not self._tokens[-1].lastgroup:
            self._fail("a number or a node")
        token = self._tokens.pop()
        if token["name"] and self._take("("):
            self._call(token["name"])
        else:
            self._steps.append(token["name"] or float(token["number"]))

    def _call(self, name: str) -> None:
        if name not in _OF_ONE | _OF_SEVERAL:
            raise UsageError(f'{self._setting} calls "{name}", which is no function. {_ALLOWED}')
        self._sum()
        count = 1
        while self._take(","):
            self._sum()
            count += 1
        self._close()
        if (count == 1) != (name in _OF_ONE):
            raise UsageError(f"{self._setting}: {name} takes {'one value' if count > 1 else 'two values or more'}.")
        self._steps.append(((_OF_ONE | _OF_SEVERAL)[name], count))

    def _close(self) -> None:
        if not self._take(")"):
            self._fail('")"')

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in wanted else None

    def _fail(self, expected: str) -> NoReturn:
        found = f'has "{self._tokens[-1][0]}" at character {self._tokens[-1].start() + 1}' if self._tokens else "ends"
        raise UsageError(f"{self._setting} {found}, where {expected} should be. {_ALLOWED}")
