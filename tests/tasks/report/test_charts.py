"""The frame that is written around Matplotlib's drawing of the data."""

from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from tasks.stages.report.blocks import column, grid
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, cut, names_on
from tasks.stages.report.page import is_wide
from tasks.stages.report.sections.reserving.charts import origins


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


@pytest.mark.parametrize("reserve", [20.0, -20.0])
def test_a_negative_reserve_is_not_drawn_as_a_positive_one(reserve):
    by_origin = [{"origin": "2001", "latest": 100.0, "reserve": reserve}] * 2
    rows = SimpleNamespace(by_method={"mack": by_origin}, lead="mack", unit="", title=str)
    assert ("Negative reserve" in origins(rows).svg) == (reserve < 0)


@pytest.mark.parametrize(("amount", "wide"), [(1e6, False), (1e13, True)])
def test_a_table_of_long_figures_takes_the_whole_width(amount, wide):
    assert is_wide(grid("", [dict.fromkeys("abc", amount)], *(column(key, key, "amount") for key in "abc"))) == wide
