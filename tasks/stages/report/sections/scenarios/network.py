"""A scenario's network, drawn from causes on the left to the annual loss on the right."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG

import keelmark as km
from tasks.stages.report.charts.style import MUTED, PALETTE

_BENDS = (0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.45, -0.45)


def draw_network(scenario: "km.scenarios.Scenario", yearly: set[str], axes: Axes) -> None:
    end = "annual loss"
    parents = scenario.parents | {end: ("exposure", "occurrence", *scenario.loss_nodes)}
    depth: dict[str, int] = {}
    for name, own in parents.items():
        depth[name] = 1 + max((depth[parent] for parent in own), default=-1)
    places: dict[str, tuple[float, float]] = {}
    for level in sorted(set(depth.values())):
        names = [name for name in depth if depth[name] == level]
        names.sort(key=lambda name: sum(places[parent][1] for parent in parents[name]) / max(len(parents[name]), 1))
        places |= {name: (level, (row + 0.5) / len(names)) for row, name in enumerate(names)}
    axes.set(xlim=(-0.5, depth[end] + 0.5), ylim=(0, 1))
    inches = {name: complex(x * 6 / (depth[end] + 1), y * 3) for name, (x, y) in places.items()}
    boxes = {}
    ruler = RendererSVG(*axes.figure.bbox.size, io.StringIO())  # type: ignore[no-untyped-call]
    for name, (x, y) in places.items():
        style = {"boxstyle": "round,pad=0.45", "fc": "#fbe9d0" if name in yearly else "white"}
        edge = PALETTE[0] if name == end else MUTED
        text = axes.text(x, y, name, ha="center", va="center", bbox=style | {"ec": edge}, zorder=4)
        text.update_bbox_position_size(ruler)  # the arrows, drawn first, must stop at it
        boxes[name] = text.get_bbox_patch()
    for name, own in parents.items():
        for parent in own:
            bend = _bend(inches, parent, name)
            arrow = {"arrowstyle": "-|>", "color": PALETTE[5], "patchA": boxes[parent], "patchB": boxes[name]}
            axes.annotate("", places[name], places[parent], arrowprops=arrow | {"connectionstyle": f"arc3,rad={bend}"})
    axes.set_axis_off()


def _bend(inches: dict[str, complex], parent: str, child: str) -> float:
    """The slightest curve that keeps the arrow clear of the other nodes."""
    start = inches[parent]
    end = inches[child]
    along = np.linspace(0, 1, 40)[:, None]
    others = np.array([place for name, place in inches.items() if name not in (parent, child)])

    def clearance(bend: float) -> float:
        gaps = start + (end - start) * (along - 2j * bend * along * (1 - along)) - others
        return min(float(np.maximum(np.abs(gaps.real) / 0.5, np.abs(gaps.imag) / 0.2).min()), 1.0)

    return max(_BENDS, key=clearance)
