"""Charts as inline SVG, in one style."""

import hashlib
import io
import re
import threading
import warnings
from collections.abc import Callable

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from tasks.stages.report.blocks import Chart
from tasks.stages.report.charts.style import STYLE
from tasks.stages.report.charts.ticks import choose_ticks, part_crowded_ticks

WIDTH = 6.0  # inches
POINTS_AN_INCH = 72
_STYLE_IS_GLOBAL = threading.Lock()


def chart(title: str, draw: Callable[[Axes], None], *, caption: str = "", height: float = 3.0) -> Chart:
    """Whatever `draw` gives a `label` goes into a legend above the data."""
    with _STYLE_IS_GLOBAL, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not this font
        figure = Figure(figsize=(WIDTH, height), dpi=POINTS_AN_INCH, frameon=False, layout="constrained")
        canvas = FigureCanvasSVG(figure)
        axes = figure.add_subplot()
        draw(axes)
        if axes.axison:
            _add_legend(figure, axes)
            choose_ticks(axes.xaxis)
            choose_ticks(axes.yaxis)
            _lay_out(figure)
            part_crowded_ticks(axes)
            _lay_out(figure)
        output = io.StringIO()
        canvas.print_svg(output, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))  # type: ignore[no-untyped-call]
    size = f"0 0 {WIDTH * POINTS_AN_INCH:g} {height * POINTS_AN_INCH:g}"
    return Chart(title=title, svg=f'<svg viewBox="{size}">{_contents(output.getvalue())}</svg>', caption=caption)


def write_beside(axes: Axes, x: float, y: float, text: str) -> None:
    """To the right of a point, such as the end of a bar."""
    axes.annotate(text, (x, y), xytext=(3.5, 0), textcoords="offset points", va="center", annotation_clip=False)


def _lay_out(figure: Figure) -> None:
    engine = figure.get_layout_engine()
    assert engine
    engine.execute(figure)


def _add_legend(figure: Figure, axes: Axes) -> None:
    """In as many columns as fit, where it can hide nothing."""
    handles, names = axes.get_legend_handles_labels()
    if own := axes.get_legend():  # a plot of the library's draws one
        own.remove()
    for columns in range(len(names), 0, -1):
        legend = figure.legend(handles, names, loc="outside upper center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()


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
