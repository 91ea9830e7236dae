"""The frame that is written around Matplotlib's drawing of the data."""

from xml.etree import ElementTree

import pytest

from tasks.report.charts import chart
from tasks.report.charts.scales import amounts_on, cut, names_on


def drawn(draw):
    return ElementTree.fromstring(chart("", draw).svg)


def texts(svg):
    return {text.text: text for text in svg.iter("text")}


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_point_lies_at_the_ticks_that_name_its_value(scale):
    def draw(axes):
        axes.plot([2e6], [20], "o")
        axes.set(xscale=scale, yscale=scale, xlim=(4e5, 5e6), ylim=(60, 8))
        amounts_on(axes, "x", "Loss")
        amounts_on(axes, "y", "Years")

    svg = drawn(draw)
    (point,) = svg.iter("use")
    assert float(point.get("x")) == pytest.approx(float(texts(svg)["2m"].get("x")), abs=0.1)
    assert float(point.get("y")) == pytest.approx(float(texts(svg)["20"].get("y")) - 0.35 * 9, abs=0.1)


def test_crowded_names_are_slanted_and_no_name_is_lost():
    names = [f"<b>a long name {number}" for number in range(12)]

    def draw(axes):
        axes.plot(range(12), label=cut("_hidden"))
        names_on(axes, "x", names)

    found = texts(drawn(draw))
    assert all("rotate(-35" in found[name].get("transform") for name in names)
    assert any(text.endswith("_hidden") for text in found)
