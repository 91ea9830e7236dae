"""The colours and type that every chart shares."""

from typing import Any

from matplotlib.rcsetup import cycler

INK = "#1d2b3a"
MUTED = "#b9c4cf"
FAINT = "#e8edf1"
ALARM = "#b3261e"
PALETTE = ("#1f5f8b", "#e08e2b", "#3f8f6b", "#8a5fa8", "#b3261e", "#6b7c8c", "#c2a878", "#4fb0c6")
FONT_SIZE = 9.0  # points
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titley": 1.0,  # or Matplotlib measures the axes to place a title that is not there
    "font.size": FONT_SIZE,
    "grid.color": FAINT,
    "legend.borderaxespad": 0.2,
    "legend.columnspacing": 1.4,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "svg.fonttype": "none",  # text stays text, in the page's font
    "svg.hashsalt": "keelmark",
    "text.color": INK,
    "text.parse_math": False,  # a segment may be called $a$
    "xtick.color": INK,
    "ytick.color": INK,
}
