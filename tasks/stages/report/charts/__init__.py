"""Charts as inline SVG, in one style. Matplotlib draws the data and the legend, and `frame` what surrounds them."""

import hashlib
import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from tasks.stages.report.blocks import Chart
from tasks.stages.report.charts.frame import EDGE, Frame, Label
from tasks.stages.report.charts.style import FONT_SIZE, LINE_HEIGHT, STYLE, width_of

WIDTH, POINTS_AN_INCH = 6.0, 72
_KEY, _KEY_GAP, _COLUMN_GAP = 1.8, 0.5, 1.4  # of a legend, in font sizes
_COLOUR_BAR = 80.0  # with its ticks and title
_STYLE_IS_GLOBAL = threading.Lock()


def chart(
    title: str, draw: Callable[[Axes], Sequence[Label] | None], *, caption: str = "", height: float = 3.0
) -> Chart:
    """`draw` may return text to write on the data. Whatever it gives a `label` goes into a legend above the data."""
    with _STYLE_IS_GLOBAL, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not this font
        figure = Figure(figsize=(WIDTH, height), dpi=POINTS_AN_INCH, frameon=False)
        canvas, axes = FigureCanvasSVG(figure), figure.add_axes((0, 0, 1, 1))
        labels, behind, in_front = draw(axes) or (), "", ""
        if axes.axison:
            frame = Frame(axes, labels, top=_add_legend(axes), right=_COLOUR_BAR if axes.child_axes else 0.0)
            behind, in_front = frame.grid(), frame.lettering()
            axes.set_axis_off()
        output = io.StringIO()
        canvas.print_svg(output, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))  # type: ignore[no-untyped-call]
    size = f"0 0 {WIDTH * POINTS_AN_INCH:g} {height * POINTS_AN_INCH:g}"
    svg = f'<svg viewBox="{size}">{behind}{_contents(output.getvalue())}{in_front}</svg>'
    return Chart(title=title, svg=svg, caption=caption)


def _add_legend(axes: Axes) -> float:
    """In as few rows as fit, where it can hide nothing. Returns the height that it takes."""
    handles, names = axes.get_legend_handles_labels()
    if not names:
        return EDGE
    widths = [width_of(name) + (_KEY + _KEY_GAP + _COLUMN_GAP) * FONT_SIZE for name in names]
    room = axes.figure.bbox.width + _COLUMN_GAP * FONT_SIZE
    for rows in range(1, len(names) + 1):
        columns = math.ceil(len(names) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            break
    axes.legend(
        handles,
        names,
        loc="upper center",
        bbox_to_anchor=(0.5, 1),
        bbox_transform=axes.figure.transFigure,
        ncols=columns,
        borderaxespad=0,
        borderpad=EDGE / FONT_SIZE,
        labelspacing=LINE_HEIGHT / FONT_SIZE - 1,
        handlelength=_KEY,
        handletextpad=_KEY_GAP,
        columnspacing=_COLUMN_GAP,
    )
    return EDGE + rows * (LINE_HEIGHT + 1)


def _contents(svg: str) -> str:
    """Fit for a page that holds many: no page-wide style rule, ids of its own, and no digits that cannot be seen."""
    inner = svg[svg.index(">", svg.index("<svg")) + 1 : svg.rindex("</svg>")]
    inner = re.sub(r"<style.*?</style>|<!--.*?-->", "", inner, flags=re.S)
    prefix = f"c{hashlib.sha256(inner.encode()).hexdigest()[:6]}-"

    def tidied(found: re.Match[str]) -> str:
        tag = re.sub(r'(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?', "", found[0]).replace("xlink:href", "href")
        if tag.startswith(("<path", "<use")):
            tag = re.sub(r"(?<=\.\d\d)\d+", "", tag).replace(" \n", "")
        return re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}", tag)

    return re.sub(r"<[a-z][^>]*>", tidied, inner)
