"""Keeping a chart's ticks legible, once Matplotlib has laid it out."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, LogLocator, MaxNLocator, NullLocator

from tasks.stages.report.charts.style import FONT_SIZE

SLANT = 35  # degrees
_GAP = 3.5  # points between two labels


def choose_ticks(axis: Axis) -> None:
    """An axis of names has no grid lines, and a short logarithmic one has too few powers of ten."""
    axis.grid(not _is_named(axis))
    axis.set_minor_locator(NullLocator())
    limits = axis.get_view_interval()
    if axis.get_scale() == "log" and max(limits) < 100 * min(limits):
        is_short = max(limits) < 4 * min(limits)
        axis.set_major_locator(MaxNLocator(5) if is_short else LogLocator(subs=(1, 2, 5)))


def part_crowded_ticks(axes: Axes) -> None:
    """Names are slanted or set smaller, since none can be inferred from its neighbours. Numbers are thinned."""
    if _is_named(axes.yaxis):
        room = axes.bbox.height / max(len(axes.get_yticks()), 1)
        axes.tick_params("y", labelsize=min(FONT_SIZE, 0.8 * room))
    low, high = sorted(axes.get_xlim())
    while _is_crowded(axes):
        if _is_named(axes.xaxis):
            for label in axes.get_xticklabels():
                label.set(rotation=SLANT, horizontalalignment="right", rotation_mode="anchor")
            return
        axes.set_xticks([place for place in axes.get_xticks() if low <= place <= high][::2])


def _is_crowded(axes: Axes) -> bool:
    low, high = sorted(axes.get_xlim())
    shown = (label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high)
    boxes = sorted((label.get_window_extent() for label in shown), key=lambda box: box.x0)
    return any(right.x0 - left.x1 < _GAP for left, right in pairwise(boxes))


def _is_named(axis: Axis) -> bool:
    return isinstance(axis.get_major_formatter(), FixedFormatter)
