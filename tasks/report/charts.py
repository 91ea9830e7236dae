"""Charts as inline SVG, in one style."""

import hashlib
import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, NullFormatter

from tasks.report.blocks import Chart

INK, MUTED, ALARM = "#1d2b3a", "#b9c4cf", "#b3261e"
PALETTE = ("#1f5f8b", "#e08e2b", "#3f8f6b", "#8a5fa8", "#b3261e", "#6b7c8c", "#c2a878", "#4fb0c6")
STYLE: dict[Any, Any] = {
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e8edf1",
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, in the page's font
    "svg.hashsalt": "keelmark",
    "text.color": INK,
    "text.parse_math": False,  # a segment may be called $a$
    "xtick.color": INK,
    "ytick.color": INK,
}
_STYLE_IS_GLOBAL = threading.Lock()


def chart(title: str, draw: Callable[[Axes], None], *, caption: str = "", height: float = 3.0) -> Chart:
    with _STYLE_IS_GLOBAL, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not this font
        figure = Figure(figsize=(6.0, height), dpi=72, layout="constrained")
        FigureCanvasSVG(figure)
        draw(figure.add_subplot())
        ConstrainedLayoutEngine().execute(figure)  # as the figure's own engine, it would draw it all once more
        figure.set_layout_engine(None)
        output = io.StringIO()
        figure.savefig(output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Chart(title=title, svg=_inline(output.getvalue()), caption=caption)


def compact(value: float, _position: object = None) -> str:
    """An axis label: 1,500,000 as 1.5m."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:,.4g}{suffix}"
    return f"{value:,.6g}"


def cut(name: str, longest: int = 18) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1]}\N{HORIZONTAL ELLIPSIS}"


def in_money(label: str, money: str) -> str:
    return f"{label}, {money}" if money else label


def amounts_on(axes: Axes, which: str, label: str) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(compact))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def percents_on(axes: Axes, which: str, label: str) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 10):.6g}%")
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def _inline(svg: str) -> str:
    """Fit for a page that holds many: no prologue, no page-wide style rule, and ids of its own."""
    svg = re.sub(r"<style.*?</style>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.S)
    prefix = f"c{hashlib.sha256(svg.encode()).hexdigest()[:6]}-"

    def own_ids(tag: re.Match[str]) -> str:
        kept = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", tag[0]).replace("xlink:href", "href")
        return re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}", re.sub(r"font-family: [^;\"]*;? ?", "", kept))

    return re.sub(r"<[a-z][^>]*>", own_ids, svg)
