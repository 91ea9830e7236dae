"""The ticks, names and legends of the charts."""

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
def test_a_short_axis_has_ticks_that_name_its_amounts(scale):
    def draw(axes):
        axes.plot([2e6], [20], "o")
        axes.set(xscale=scale, yscale=scale, xlim=(4e5, 5e6), ylim=(60, 8))
        amounts_on(axes, "x", "Loss")
        amounts_on(axes, "y", "Years")

    assert texts(drawn(draw)).keys() >= {"1m", "2m", "5m", "10", "20", "50", "Loss", "Years"}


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
