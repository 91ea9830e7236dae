"""Notes that can move a headline, and whose settings their advice is for."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

from keelmark._advice import Advice

_SEGMENT = ContextVar("segment", default="")


class Caveat(str):
    """A note that a close shows as a warning beside the figure."""

    name: str
    problem: str
    advice: Advice | None
    left_out: tuple[str, ...]
    """The origins that the figure has nothing for."""

    def __new__(
        cls, problem: str, name: str = "", remedy: str = "", advice: Advice | None = None, left_out: Iterable[str] = ()
    ) -> Self:
        caveat = super().__new__(cls, f"{problem} {remedy}".strip())
        vars(caveat).update(name=name, problem=problem, advice=advice, left_out=tuple(left_out))
        return caveat

    def on(self, what: str) -> "Caveat":
        """Of a triangle other than the measure's, which selected factors and a stated tail do not reach."""
        return Caveat(f"On the {what}: {self.problem}", self.name, left_out=self.left_out)


def caveats_in(notes: Iterable[str]) -> list[Caveat]:
    return [note for note in notes if isinstance(note, Caveat)]


@contextmanager
def advising_on(segment: str | None) -> Iterator[None]:
    """A factor that one segment lacks must not be selected for all of them."""
    key = segment if re.fullmatch(r"[A-Za-z0-9_-]*", segment or "") else json.dumps(segment, ensure_ascii=False)
    before = _SEGMENT.set(f"segments.{key}." if segment else "")
    try:
        yield
    finally:
        _SEGMENT.reset(before)


def own_setting(name: str) -> str:
    return _SEGMENT.get() + name
