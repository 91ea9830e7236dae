"""The colours and type that every chart shares."""

from functools import lru_cache
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler
from matplotlib.textpath import text_to_path

INK, MUTED, FAINT, ALARM = "#1d2b3a", "#b9c4cf", "#e8edf1", "#b3261e"
PALETTE = ("#1f5f8b", "#e08e2b", "#3f8f6b", "#8a5fa8", "#b3261e", "#6b7c8c", "#c2a878", "#4fb0c6")
FONT_SIZE, LINE_HEIGHT = 9.0, 12.0  # lengths on a chart are in points
STYLE: dict[Any, Any] = {
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titley": 1.0,  # or Matplotlib measures the axes to place a title that is not there
    "font.size": FONT_SIZE,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, in the page's font
    "svg.hashsalt": "keelmark",
    "text.color": INK,
    "text.parse_math": False,  # a segment may be called $a$
    "xtick.color": INK,
    "ytick.color": INK,
}
_MEASURED_IN = FontProperties(family=["DejaVu Sans"], size=FONT_SIZE)  # as wide as any that a browser will choose


def width_of(text: str) -> float:
    """Of its longest line."""
    return max(sum(map(_advance, line)) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    between, without = (
        text_to_path.get_text_width_height_descent(text, _MEASURED_IN, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return between - without
