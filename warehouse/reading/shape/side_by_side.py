"""Choosing among triangles that stand side by side under one header."""

import re
from collections.abc import Sequence

from keelmark._advice import sentence, to_set
from keelmark._wording import some_of
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.figures import Row, cell_at

TITLE_ROWS = 4


def holds_words(text: str, words: str) -> bool:
    """In any case. "paid" is not in "unpaid"."""
    wanted = re.escape(" ".join(words.lower().split()))
    return re.search(rf"(?<![^\W_]){wanted}", " ".join(text.lower().split())) is not None


def chosen_block(
    blocks: Sequence[dict[int, str]], cells: Row, above: Sequence[Row], place: Place, settings: ReadSettings
) -> tuple[dict[int, str], range, tuple[str, ...]]:
    """The headings of the triangle to read, its columns, and words on the others."""
    spans = [range(max(blocks[at - 1]) + 1 if at else 0, max(block) + 1) for at, block in enumerate(blocks)]
    titles = [_titles(span, block, cells, above) for span, block in zip(spans, blocks, strict=True)]
    measure = settings.measure or "paid"
    wanted = settings.measures.get(measure) or measure
    chosen = _titled(titles, wanted)
    if chosen is None:
        raise _undecided(titles, wanted, place)
    others = [quoted(each[0] if each else "") for at, each in enumerate(titles) if at != chosen]
    words = () if settings.measures else (f"Not read, unless measures names it: the triangle {some_of(others)}.",)
    return blocks[chosen], spans[chosen], words


def _titles(span: range, block: dict[int, str], cells: Row, above: Sequence[Row]) -> list[str]:
    """The nearest first."""
    over = [cell_at(row, at) for row in reversed(above[-TITLE_ROWS:]) for at in span]
    return [title for title in (*over, cell_at(cells, min(block) - 1)) if title]


def _titled(titles: Sequence[Sequence[str]], wanted: str) -> int | None:
    exact = [at for at, own in enumerate(titles) if wanted.lower() in map(str.lower, own)]
    found = exact or [at for at, own in enumerate(titles) if any(holds_words(title, wanted) for title in own)]
    return found[0] if len(found) == 1 else None


def _undecided(titles: Sequence[Sequence[str]], wanted: str, place: Place) -> Unreadable:
    problem = f"{len(titles)} triangles stand side by side, and no one of them alone is titled {quoted(wanted)}."
    own = [each[0] for each in titles if each]
    if len(set(own)) < len(titles):
        return Unreadable(place, f"{problem} Give each a title of its own.", check="ambiguous_format")
    advice = to_set("measures", *own, column="paid")
    return Unreadable(place, f"{problem} {sentence(advice)}", check="ambiguous_format", advice=advice)
