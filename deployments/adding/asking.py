"""Questions to the user at a terminal. A script gets the same question as an error, which names the flags."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from deployments.printing.rows import printable
from keelmark import DataError, UsageError
from keelmark._advice import ANY, Advice, Change
from tasks.settings.file import assign


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def choose(question: str, choices: Sequence[str]) -> int | None:
    """The place of the answer; None for none of them."""
    print(f"\n{printable(question)}", file=sys.stderr)
    for number, choice in enumerate(choices, 1):
        print(f"  {number}. {printable(choice)}", file=sys.stderr)
    numbers = [str(number) for number in range(1, len(choices) + 1)]
    while (answer := _typed("Type its number, or nothing to stop")) and answer not in numbers:
        pass
    return numbers.index(answer) if answer else None


def follow(question: str, advice: Advice) -> list[Change]:
    """The changes that the user picks from a message's advice. Raises DataError if there are none."""
    choices = [choice for choice in advice.choices if all(change.of == "dataset" for change in choice)]
    labels = [" and ".join(change.assignment for change in choice) for choice in choices]
    picked = choose(question, labels) if choices and can_ask() else None
    if picked is None:
        raise DataError(printable(question), advice=advice)
    return [replace(change, value=_value_of(change)) if change.value == ANY else change for change in choices[picked]]


def _value_of(change: Change) -> object:
    text = _typed(change.assignment.partition("=")[0])
    if not text:
        raise UsageError("No value was given, so nothing was added.")
    if change.setting in ("sheet", "columns", "measures"):  # names, though they may look like numbers
        return text
    given: dict[str, object] = {}
    assign(given, f"value={text}")
    return given["value"]


def _typed(prompt: str) -> str:
    print(f"{prompt}: ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip()
