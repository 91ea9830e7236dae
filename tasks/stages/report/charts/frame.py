"""A chart's margins, grid, ticks and titles, written as SVG.

Matplotlib still chooses the ticks. Its own way to lay them out and draw them takes two thirds of a chart's time.
"""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, LogLocator, MaxNLocator

from tasks.stages.report.charts.style import FAINT, FONT_SIZE, INK, LINE_HEIGHT, MUTED, width_of

EDGE, TICK, GAP = 3.0, 3.5, 3.5
SLANT = 35  # degrees
_TO_BASELINE = 0.35  # from the middle of a line of text, as a share of its size


class Label(NamedTuple):
    """Text at a point of the data: centred on it, or to its right."""

    x: float
    y: float
    text: str
    beside: bool = False
    size: float = FONT_SIZE


class Tick(NamedTuple):
    share: float  # of the way along its axis
    text: str


class Frame:
    """Moves the axes to where their text leaves room. `top` and `right` are kept clear besides."""

    def __init__(self, axes: Axes, labels: Sequence[Label], *, top: float, right: float) -> None:
        self._axes, self._labels = axes, labels
        self._width, self._height = axes.figure.bbox.size
        self._top, self._right = top + FONT_SIZE / 2, self._width - right - EDGE

        # How many ticks fit depends on the length of the axis, so each margin is first guessed.
        self._left, self._bottom = 5 * LINE_HEIGHT, self._height - 3 * LINE_HEIGHT
        self._move_axes()
        self._up = _ticks(axes.yaxis)
        widest = max((width_of(tick.text) for tick in self._up), default=0.0)
        self._left = _title_room(axes.yaxis) + widest + GAP + TICK
        self._move_axes()
        self._across, self._is_slanted = _ticks(axes.xaxis), False
        self._part_crowded_ticks()
        self._make_room_across()
        self._move_axes()

    def grid(self) -> str:
        """An axis of names has no grid lines."""
        lines = []
        if not _is_named(self._axes.xaxis):
            lines += [f"M{self._x(tick.share):.1f} {self._top:.1f}V{self._bottom:.1f}" for tick in self._across]
        if not _is_named(self._axes.yaxis):
            lines += [f"M{self._left:.1f} {self._y(tick.share):.1f}H{self._right:.1f}" for tick in self._up]
        return _path(lines, FAINT)

    def lettering(self) -> str:
        text = f'<g font-size="{FONT_SIZE:g}" fill="{INK}" text-anchor="middle">{"".join(self._texts())}</g>'
        if not self._axes.get_frame_on():
            return text
        marks = [f"M{self._x(tick.share):.1f} {self._bottom:.1f}v{TICK}" for tick in self._across]
        marks += [f"M{self._left:.1f} {self._y(tick.share):.1f}h-{TICK}" for tick in self._up]
        corner = f"M{self._left:.1f} {self._top:.1f}V{self._bottom:.1f}H{self._right:.1f}"
        return _path([corner], MUTED) + _path(marks, INK) + text

    def _part_crowded_ticks(self) -> None:
        """Names are slanted, since none can be inferred from its neighbours. Numbers are thinned."""
        while any(
            self._x(other.share) - self._x(one.share) < (width_of(one.text) + width_of(other.text)) / 2 + GAP
            for one, other in pairwise(self._across)
        ):
            if _is_named(self._axes.xaxis):
                self._is_slanted = True
                return
            self._across = self._across[::2]

    def _make_room_across(self) -> None:
        depth = LINE_HEIGHT
        for share, text in self._across:
            if self._is_slanted:
                depth = max(depth, width_of(text) * math.sin(math.radians(SLANT)) + LINE_HEIGHT)
                self._keep_within(share, before=width_of(text) * math.cos(math.radians(SLANT)))
            else:
                depth = max(depth, LINE_HEIGHT * len(text.split("\n")))
                self._keep_within(share, before=width_of(text) / 2, after=width_of(text) / 2)
        for label in self._labels:
            if label.beside:
                self._keep_within(self._shares(label)[0], after=GAP + width_of(label.text))
        self._bottom = self._height - _title_room(self._axes.xaxis) - depth - GAP - TICK

    def _keep_within(self, share: float, *, before: float = 0.0, after: float = 0.0) -> None:
        """Shorten the axis until text that reaches so far from a point on it stays in the picture."""
        if share < 1 and (lacking := before - self._x(share)) > 0:
            self._left += lacking / (1 - share)
        if share > 0 and (lacking := self._x(share) + after - self._width) > 0:
            self._right -= lacking / share

    def _move_axes(self) -> None:
        across, up = (self._right - self._left) / self._width, (self._bottom - self._top) / self._height
        self._axes.set_position((self._left / self._width, 1 - self._bottom / self._height, across, up))

    def _texts(self) -> Iterator[str]:
        below = self._bottom + TICK + GAP + FONT_SIZE / 2
        for share, text in self._across:
            if self._is_slanted:
                yield _text(self._x(share), below, text.replace("\n", " "), anchor="end", turned=SLANT)
            else:
                lines = enumerate(text.split("\n"))
                yield from (_text(self._x(share), below + LINE_HEIGHT * row, line) for row, line in lines)
        size = min(FONT_SIZE, 0.8 * (self._bottom - self._top) / max(len(self._up), 1))
        for share, text in self._up:
            yield _text(self._left - TICK - GAP, self._y(share), text, anchor="end", size=size)
        if title := _title(self._axes.xaxis):
            yield _text(self._x(0.5), self._height - EDGE - FONT_SIZE / 2, title)
        if title := _title(self._axes.yaxis):
            size = min(FONT_SIZE, FONT_SIZE * 2 * self._y(0.5) / width_of(title))
            yield _text(EDGE + FONT_SIZE / 2, self._y(0.5), title, turned=90, size=size)
        for label in self._labels:
            across, up = self._shares(label)
            shift, anchor = (GAP, "start") if label.beside else (0.0, "middle")
            yield _text(self._x(across) + shift, self._y(up), label.text, anchor=anchor, size=label.size)

    def _shares(self, label: Label) -> Sequence[float]:
        return list(self._axes.transLimits.transform(self._axes.transScale.transform((label.x, label.y))))

    def _x(self, share: float) -> float:
        return self._left + share * (self._right - self._left)

    def _y(self, share: float) -> float:
        return self._bottom - share * (self._bottom - self._top)


def _ticks(axis: Axis) -> list[Tick]:
    limits = axis.axes.get_xlim() if axis is axis.axes.xaxis else axis.axes.get_ylim()
    if axis.get_scale() == "log" and (span := max(limits) / min(limits)) < 100:  # too few powers of ten
        axis.set_major_locator(MaxNLocator(5) if span < 4 else LogLocator(subs=(1, 2, 5)))
    scale = axis.get_transform()
    start, end = scale.transform(limits)
    places = list(axis.get_majorticklocs())
    shares = (scale.transform(places) - start) / (end - start)
    seen = [index for index, share in enumerate(shares) if -1e-9 <= share <= 1 + 1e-9]
    formatter = axis.get_major_formatter()
    if isinstance(formatter, FixedFormatter):
        texts = [formatter.seq[index] for index in seen]
    else:
        texts = formatter.format_ticks([places[index] for index in seen])
    return sorted(Tick(shares[index], text) for index, text in zip(seen, texts, strict=True))


def _is_named(axis: Axis) -> bool:
    return isinstance(axis.get_major_formatter(), FixedFormatter)


def _title(axis: Axis) -> str:
    """With any factor that the formatter took out of the ticks."""
    return ", ".join(filter(None, [axis.get_label_text(), axis.get_major_formatter().get_offset()]))


def _title_room(axis: Axis) -> float:
    return EDGE + LINE_HEIGHT + GAP / 2 if _title(axis) else EDGE


def _path(pieces: Sequence[str], colour: str) -> str:
    return f'<path d="{"".join(pieces)}" fill="none" stroke="{colour}" stroke-width="0.8"/>' if pieces else ""


def _text(x: float, y: float, text: str, *, anchor: str = "middle", turned: int = 0, size: float = FONT_SIZE) -> str:
    """`y` is the middle of the line, which is turned anticlockwise about its anchor."""
    attributes = [f'x="{x:.1f}" y="{y + _TO_BASELINE * size:.1f}"']
    if anchor != "middle":
        attributes.append(f'text-anchor="{anchor}"')
    if turned:
        attributes.append(f'transform="rotate(-{turned} {x:.1f} {y:.1f})"')
    if size != FONT_SIZE:
        attributes.append(f'font-size="{size:.1f}"')
    return f"<text {' '.join(attributes)}>{escape(text, quote=False)}</text>"
